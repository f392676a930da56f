"""Bidding zones by their codes and names, and the choice of one among a file's prices."""

import re
from collections.abc import Sequence

from commonwatt.errors import shown
from commonwatt.files.options import Unreadable
from commonwatt.files.units import words

#: The code, then other ways to write it.
_ZONES = (
    "DE-LU, DE, LU, Germany/Luxembourg, Germany, Luxembourg, Deutschland/Luxemburg, Deutschland, Luxemburg",
    "AT, Austria, Österreich, Oesterreich",
    "BE, Belgium, Belgien, België, Belgique",
    "CH, Switzerland, Schweiz, Suisse",
    "CZ, Czechia, Czech Republic, Tschechien",
    "ES, Spain, Spanien, España",
    "FR, France, Frankreich",
    "HU, Hungary, Ungarn",
    "IT-North, IT-Nord, Italy (North), Northern Italy, Italien (Nord)",
    "NL, Netherlands, Niederlande, Nederland",
    "PL, Poland, Polen",
    "PT, Portugal",
    "SI, Slovenia, Slowenien, Slovenija",
    *(f"DK{at}, Denmark {at}, Dänemark {at}" for at in range(1, 3)),
    *(f"NO{at}, Norway {at}, Norwegen {at}" for at in range(1, 6)),
    *(f"SE{at}, Sweden {at}, Schweden {at}" for at in range(1, 5)),
)
_AROUND_A_ZONE = re.compile(r"\b(bzn|prices?|spot|day ahead|eur|ct|per|[km]wh)\b")
_MOST_LISTED = 60


def _key(name: str) -> str:
    return _AROUND_A_ZONE.sub("", words(name)).replace(" ", "")


_CODES = {_key(name): zone.partition(",")[0] for zone in _ZONES for name in zone.split(", ")}


def pick(names: Sequence[str], wanted: str | None) -> int:
    """The place of the zone or column that is wanted. A word like `price` picks none in particular."""
    found = [at for at, name in enumerate(names) if name == wanted]
    found = found or [at for at, name in enumerate(names) if words(name) == words(wanted or "")]
    if not found and (key := _key(wanted or "")):
        found = [at for at, name in enumerate(names) if _CODES.get(_key(name), _key(name)) == _CODES.get(key, key)]
        found = found or [at for at, name in enumerate(names) if _is_country_of(key, name)]
        if not found:
            raise Unreadable(f"It has no prices for {shown(wanted)}. It has: {_listed(names)}. Correct `--column`.")
    found = found or list(range(len(names)))
    if len(found) > 1:
        among = [names[at] for at in found]
        example = _CODES.get(_key(among[0]), among[0][:60])
        raise Unreadable(f"It has several prices: {_listed(among)}. Pick one, like `--column {example}`.")
    return found[0]


def _is_country_of(key: str, name: str) -> bool:
    """As DK and Denmark are of DK1."""
    code = _CODES.get(_key(name))
    return any(re.fullmatch(rf"{re.escape(key)}(\d|north|nord)", each) for each in _CODES if _CODES[each] == code)


def _listed(names: Sequence[str]) -> str:
    codes = [_CODES.get(_key(name)) for name in names[:_MOST_LISTED]]
    return ", ".join(
        f"{shown(name)} ({code})" if code and code not in name else shown(name)
        for name, code in zip(names, codes, strict=False)
    )
