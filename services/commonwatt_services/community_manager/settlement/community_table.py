"""The community table: a setting and its value on each row."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from commonwatt.errors import shown
from commonwatt.files.options import Options, Unreadable, naming
from commonwatt.files.records import Record, known_name, read_records
from commonwatt_services.community_manager.settlement.prices import MOST_EUR_PER_KWH, price_in
from commonwatt_services.community_manager.settlement.terms import METHODS, Community, Unsettled


def _timezone(record: Record, name: str) -> str | None:
    try:
        return Options(timezone=record.text(name)).timezone
    except Unreadable:
        raise record.fault(name, "is not a time zone. Give an IANA name, like Europe/Brussels.") from None


_READERS: dict[str, Callable[[Record, str], Any]] = {
    "name": Record.text,
    "timezone": _timezone,
    "method": lambda record, name: record.choice(name, METHODS),
    "internal_price_eur_per_kwh": price_in,
    "vat_on_shared_energy": lambda record, name: record.choice(name, ("yes", "no", "true", "false")),
    "step_minutes": lambda record, name: record.choice(name, ("15", "30", "60")),
    "mid_market_weight": lambda record, name: record.number(name, 0, 1),
    "compensation_eur_per_kwh": lambda record, name: record.number(name, 0, MOST_EUR_PER_KWH),
    "payment_note": Record.text,
}
_SETTING_OF_FLAG = {
    "timezone": "timezone",
    "method": "method",
    "price": "internal_price_eur_per_kwh",
    "step-minutes": "step_minutes",
}


def read_community(path: Path | None, flags: Mapping[str, str], *, has_keys: bool) -> Community:
    """A flag takes the place of its setting."""
    settings = _settings(path) if path else {}
    for flag, given in flags.items():
        name = _SETTING_OF_FLAG[flag]
        try:
            settings[name] = _READERS[name](Record(0, {name: given}), name)
        except Unreadable as error:
            raise Unsettled(f"`--{flag}`: {str(error).partition(': ')[2]}") from None
    if not settings.get("timezone"):
        raise Unsettled(
            "The community's time zone is not given, and it tells where a month begins. Add the row "
            "`timezone,Europe/Brussels` under the header `setting,value` in community.csv, or give `--timezone`."
        )
    settings["internal_price"] = settings.pop("internal_price_eur_per_kwh", None)
    given_settings = {name: value for name, value in settings.items() if value is not None}
    return Community(**{"method": "fixed_keys" if has_keys else "pro_rata"} | given_settings)


def _settings(path: Path) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    with naming(path.name, Unsettled):
        for record in read_records(path, ("setting", "value"), []):
            given = record.text("setting") or ""
            if (name := known_name(given, list(_READERS))) is None:
                raise record.fault("setting", f"is not known. Use one of: {', '.join(_READERS)}.")
            if name in settings:
                raise Unreadable(f"Line {record.line}: {shown(given)} is set twice. Keep one.")
            settings[name] = _READERS[name](Record(record.line, {name: record.cells.get("value", "")}), name)
    return settings
