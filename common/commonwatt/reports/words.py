"""Numbers and times, as a report prints them."""

from datetime import date, datetime, tzinfo

SMALLEST_PRINTED = 0.01


def number(value: float, decimals: int = 1) -> str:
    return f"{value:z,.{decimals}f}"


def euros(amount_eur: float) -> str:
    return f"{number(amount_eur, 2)} EUR"


def unit_price(eur_per_kwh: float) -> str:
    return number(eur_per_kwh, 4)


def percent(fraction: float, decimals: int = 0) -> str:
    return f"{number(100 * fraction, decimals)} %"


def quantity(amount: float, unit: str) -> str:
    """With two decimals at most, unless that would make a small amount look like none."""
    if 0 < abs(amount) < SMALLEST_PRINTED:
        return f"less than {SMALLEST_PRINTED} {unit}"
    return f"{number(amount, 2).rstrip('0').rstrip('.')} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def month_in_words(month: str) -> str:
    """From 2026-05 to `May 2026`, with three letters."""
    return f"{date.fromisoformat(f'{month}-01'):%b %Y}"


def day_in_full(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def moment(seconds: float, zone: tzinfo, *, with_year: bool = False) -> str:
    """Like `Sun 25 Oct 02:00 CET`. The zone's short name tells the autumn's two hours apart."""
    local = datetime.fromtimestamp(seconds, zone)
    year = f" {local.year}" if with_year else ""
    return f"{local:%a} {local.day} {local:%b}{year} {local:%H:%M %Z}"


def span(first_seconds: float, last_seconds: float, zone: tzinfo) -> str:
    """Like `from Mon 1 Jun 03:15 to 11:30 CEST`: a day and a zone that both ends share are given once."""
    first, last = (datetime.fromtimestamp(seconds, zone) for seconds in (first_seconds, last_seconds))
    start = moment(first_seconds, zone)
    if first.tzname() == last.tzname():
        start = start.removesuffix(f" {first:%Z}")
    return f"from {start} to {f'{last:%H:%M %Z}' if first.date() == last.date() else moment(last_seconds, zone)}"
