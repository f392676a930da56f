"""Units, and how a column's name gives one away."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Unit:
    name: str
    kind: Literal["energy", "power", "price", "capacity", "share", "other"]
    #: To kWh, kW, EUR/kWh, EUR/kW/h or a fraction.
    factor: float

    @property
    def is_metered(self) -> bool:
        return self.kind in ("energy", "power")

    def kwh_per_step(self, step_seconds: int) -> float:
        return self.factor * (step_seconds / 3600 if self.kind == "power" else 1)


UNITS = {
    unit.name: unit
    for unit in (
        Unit("Wh", "energy", 1e-3),
        Unit("kWh", "energy", 1),
        Unit("MWh", "energy", 1e3),
        Unit("W", "power", 1e-3),
        Unit("kW", "power", 1),
        Unit("MW", "power", 1e3),
        Unit("EUR/kWh", "price", 1),
        Unit("ct/kWh", "price", 1e-2),
        Unit("EUR/MWh", "price", 1e-3),
        Unit("EUR/MW/h", "capacity", 1e-3),
        Unit("%", "share", 1e-2),
        Unit("none", "other", 1),
    )
}
_BY_WORD = {name.lower(): unit for name, unit in UNITS.items() if unit.is_metered}
_PRICE = re.compile(r"\b(?:(c|ct|cents?|eurocents?|c eur|eur cents?|eur ct)|euros?|eur) (?:per )?([km]wh)\b")
_CAPACITY = re.compile(r"(eur|euro|€)[ _]?(/|per)?[ _]?mw(\)? ?/ ?|_|[ _]per[ _])h(our)?(?![a-z])", re.IGNORECASE)
#: Written for kW and for kWh alike.
_PER_HOUR = re.compile(r"w\s*/\s*h\b", re.IGNORECASE)
#: As in "K W" and "kW h".
_SPACED = re.compile(r"(?<![^\W_])(?:([km])[ _]?)?(w)(?:[ _.·]?(h))?(?![^\W_])", re.IGNORECASE)
#: As in a member's name, "Anna W."
_INITIAL = re.compile(r"\bW\.(?!h)")
_NOT_METERED = re.compile(r"\b(price|prijs|prix|preis|cost|eur|per [km]?wh?|m2|[km]?wh h|[km]?varh?|kva|kwp|soc)\b")


def words(text: object) -> str:
    """Lower case, without accents or punctuation, so that names compare however they were typed."""
    plain = unicodedata.normalize("NFKD", str(text).replace("€", " eur ")).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(char for char in plain if not unicodedata.combining(char))))


def unit_in(name: str) -> Unit | None:
    """None if the name gives no unit, or several."""
    if _CAPACITY.search(name):
        return UNITS["EUR/MW/h"]
    if _PER_HOUR.search(name):
        return None
    name = _SPACED.sub(lambda match: "".join(match.groups("")), _INITIAL.sub("", name))
    text = words(re.sub(r"/(?=\s*[kKmM]Wh)", " per ", name, flags=re.I) if re.search(r"\S/", name) else name)
    if price := _PRICE.search(text):
        return UNITS.get(f"{'ct' if price[1] else 'EUR'}/{_BY_WORD[price[2]].name}")
    found = {_BY_WORD[word] for word in text.split() if word in _BY_WORD}
    return found.pop() if len(found) == 1 and not is_other_quantity(text) else None


def is_other_quantity(name: str) -> bool:
    return bool(_NOT_METERED.search(words(name)))
