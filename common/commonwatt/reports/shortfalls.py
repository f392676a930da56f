"""A result's shortfalls as plain sentences: one for each asset and limit."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from commonwatt.reports.words import moment, quantity


@dataclass(frozen=True)
class Wording:
    #: With `{name}`, `{amount}` and `{limit}`. The time follows it.
    sentence: str
    #: Energy that is not delivered adds up. A distance from a bound does not, so its worst case is given.
    adds_up: bool = False
    #: What several entries are.
    occasions: str = "steps"


_UNSERVED = Wording("{name} goes without {amount} of its demand", adds_up=True)

#: By the request field that was missed, the gravest first. An operation adds a line for each limit of its own.
WORDINGS = {
    "max_power_consumed_kw": Wording("The offtake limit of the contract {name} is exceeded by {amount}"),
    "max_power_injected_kw": Wording("The injection limit of the contract {name} is exceeded by {amount}"),
    "load": _UNSERVED,
    "forecasted_profile": _UNSERVED,
    "min_temp": Wording("{name} leaves its home {amount} colder than the lowest temperature allowed"),
    "max_temp": Wording("{name} leaves its home {amount} warmer than the highest temperature allowed"),
    "energy_kwh": Wording("{name} runs empty on the road and lacks {amount}", adds_up=True),
    "trips": Wording("{name} is {amount} short of the charge wanted for a trip", occasions="cases"),
    "soc_target": Wording("{name} is {amount} short of its charge target"),
    "soc_min": Wording("{name} is {amount} below its lowest allowed charge"),
    "soc_max": Wording("{name} is {amount} above its highest allowed charge"),
    "soc_init": Wording("{name} is {amount} short of the charge that it should end with"),
    "total_expected_energy_consumption": Wording("{name} has had {amount} less than it needs", adds_up=True),
}
_ANY_OTHER = Wording("{name} misses `{limit}` by {amount}")


def in_words(result: dict[str, Any], zone: tzinfo = UTC) -> list[str]:
    """The gravest limit first, and within a limit the largest miss."""
    groups: dict[tuple[str, str, str], list[dict[str, Any]]] = defaultdict(list)
    for entry in result.get("shortfalls", ()):
        groups[entry["limit"], entry["unit"], entry["asset_id"]].append(entry)
    gravity = {limit: rank for rank, limit in enumerate(WORDINGS)}
    ranked = []
    for (limit, unit, asset_id), entries in groups.items():
        wording = WORDINGS.get(limit, _ANY_OTHER)
        amounts = [entry["amount"] for entry in entries]
        amount = sum(amounts) if wording.adds_up else max(amounts)
        size = quantity(amount, unit)
        if not wording.adds_up and len(entries) > 1 and amount >= 0.01:
            size = f"up to {size}"
        what = wording.sentence.format(name=f"“{asset_id}”", amount=size, limit=limit)
        ranked.append(((gravity.get(limit, len(gravity)), limit, -amount), f"{what}{_when(entries, wording, zone)}."))
    return [sentence for _, sentence in sorted(ranked, key=lambda each: each[0])]


def _when(entries: list[dict[str, Any]], wording: Wording, zone: tzinfo) -> str:
    seconds = [datetime.fromisoformat(entry["time"]).timestamp() for entry in entries]
    first, last = moment(min(seconds), zone), moment(max(seconds), zone)
    if first == last:
        return f" on {first}"
    return f", in {len(entries):,} {wording.occasions} from {first} to {last}"
