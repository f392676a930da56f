"""A result's shortfalls as plain sentences: one for each asset and limit."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from commonwatt.reports.words import SMALLEST_PRINTED, moment, quantity, span

Entry = dict[str, Any]


@dataclass(frozen=True)
class Wording:
    #: With `{name}`, `{amount}` and `{limit}`. The time follows it.
    sentence: str
    #: Energy that is not delivered adds up. A distance from a bound does not, so its worst case is given.
    adds_up: bool = False
    #: What several entries are.
    occasions: str = "steps"

    def amount_of(self, entries: list[Entry]) -> float:
        amounts: list[float] = [entry["amount"] for entry in entries]
        return sum(amounts) if self.adds_up else max(amounts)


_UNSERVED = Wording("{name} goes without {amount} of its demand", adds_up=True)

#: By the request field that was missed, the gravest first. An operation adds a line for each limit of its own.
WORDINGS = {
    "max_power_consumed_kw": Wording("The offtake limit of the contract {name} is exceeded by {amount}"),
    "max_power_injected_kw": Wording("The injection limit of the contract {name} is exceeded by {amount}"),
    "ramp_rate_kw_per_step": Wording("{name} must change its power by {amount} more than its ramp allows"),
    "min_on_duration": Wording("{name} must stop before its least run time is over, and lacks {amount}"),
    "load": _UNSERVED,
    "forecasted_profile": _UNSERVED,
    "min_temp": Wording("{name} leaves its home {amount} colder than the lowest temperature allowed"),
    "max_temp": Wording("{name} leaves its home {amount} warmer than the highest temperature allowed"),
    "energy_kwh": Wording("{name} runs empty on the road and lacks {amount}", adds_up=True),
    "draw_kw": Wording("{name} runs cold and lacks {amount} of heat", adds_up=True),
    "latest_end": Wording("{name} has yet to take {amount} when it should have finished"),
    "trips": Wording("{name} is {amount} short of the charge wanted for a trip", occasions="cases"),
    "soc_target": Wording("{name} is {amount} short of its charge target"),
    "soc_min": Wording("{name} is {amount} below its lowest allowed charge"),
    "soc_max": Wording("{name} is {amount} above its highest allowed charge"),
    "soc_init": Wording("{name} is {amount} short of the charge that it should end with"),
    "total_expected_energy_consumption": Wording("{name} has had {amount} less than it needs", adds_up=True),
    "request_kw": Wording("The portfolio is {amount} short of the request", occasions="slots"),
    "limit_kw": Wording(
        "Units that may not switch back yet take the site {name} {amount} past its limit", occasions="slots"
    ),
    "min_off_slots": Wording("Units that must stay off deliver {amount} more than is asked", occasions="slots"),
    "min_on_slots": Wording("Units that must stay on deliver {amount} more than is asked", occasions="slots"),
    "max_import_kw": Wording("The house takes {amount} more from the grid than its limit"),
    "speed_km_per_h": Wording("The vehicle runs empty on the road and lacks {amount}", adds_up=True),
    "hot_water_kw": Wording("The hot water lacks {amount} of heat", adds_up=True),
    "min_c": Wording("{name} is {amount} colder than the lowest temperature allowed"),
    "max_c": Wording("{name} is {amount} warmer than the highest temperature allowed"),
    "away_min_c": Wording("{name} is {amount} colder than is allowed while nobody is in"),
    "away_max_c": Wording("{name} is {amount} warmer than is allowed while nobody is in"),
}
_ANY_OTHER = Wording("{name} misses `{limit}` by {amount}")


def in_words(result: dict[str, Any], zone: tzinfo = UTC) -> list[str]:
    """The largest miss of every limit comes first, so that a list which is cut short hides no kind of miss."""
    by_limit: dict[str, dict[str, list[Entry]]] = {limit: {} for limit in WORDINGS}
    for entry in result.get("shortfalls", ()):
        by_limit.setdefault(entry["limit"], {}).setdefault(entry["asset_id"], []).append(entry)
    largest, others = [], []
    for limit, by_asset in by_limit.items():
        wording = WORDINGS.get(limit, _ANY_OTHER)
        groups = sorted(by_asset.values(), key=wording.amount_of, reverse=True)
        sentences = [_sentence(entries, wording, zone) for entries in groups]
        largest += sentences[:1]
        others += sentences[1:]
    return largest + others


def _sentence(entries: list[Entry], wording: Wording, zone: tzinfo) -> str:
    first, amount = entries[0], wording.amount_of(entries)
    size = quantity(amount, first["unit"])
    if len(entries) > 1 and not wording.adds_up and amount >= SMALLEST_PRINTED:
        size = f"up to {size}"
    what = wording.sentence.format(name=f"“{first['asset_id']}”", amount=size, limit=first["limit"])
    seconds = {datetime.fromisoformat(entry["time"]).timestamp() for entry in entries}
    if len(seconds) == 1:
        return f"{what} on {moment(min(seconds), zone)}."
    return f"{what}, in {len(seconds):,} {wording.occasions} {span(min(seconds), max(seconds), zone)}."
