"""Numbers and times, as a report prints them."""

from datetime import datetime, tzinfo


def number(value: float, decimals: int = 1) -> str:
    return f"{value:z,.{decimals}f}"


def euros(amount_eur: float) -> str:
    return f"{number(amount_eur, 2)} EUR"


def percent(fraction: float, decimals: int = 0) -> str:
    return f"{number(100 * fraction, decimals)} %"


def quantity(amount: float, unit: str) -> str:
    """With two decimals at most, unless that would make a small amount look like none."""
    if 0 < abs(amount) < 0.01:
        return f"less than 0.01 {unit}"
    return f"{number(amount, 2).rstrip('0').rstrip('.')} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def moment(seconds: float, zone: tzinfo, *, with_year: bool = False) -> str:
    """Like `Sun 25 Oct 02:00 CET`. The zone's short name tells the autumn's two hours apart."""
    local = datetime.fromtimestamp(seconds, zone)
    year = f" {local.year}" if with_year else ""
    return f"{local:%a} {local.day} {local:%b}{year} {local:%H:%M %Z}"
