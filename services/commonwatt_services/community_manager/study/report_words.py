"""The models and the amounts of a study, in a member's words."""

from collections.abc import Iterator, Sequence
from datetime import date

from commonwatt.reports.content import Table
from commonwatt.reports.words import counted, euros, number, percent

#: An amount under this prints as none.
HALF_CENT_EUR = 0.005
NOT_KNOWN = "\N{EN DASH}"

_TITLES = {
    "no-community": "No community",
    "decentralised": "Decentralised",
    "centralised": "Centralised",
    "internal-pricing": "Internal pricing",
    "auction": "Auction",
    "p2p": "Peer to peer",
}
#: Columns of amounts that fit across a sheet of paper.
_MOST_COLUMNS = 6


def title(name: str, label: str) -> str:
    return _TITLES[name] if label == name else label


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        names = [*names[: most - 1], counted(len(names) - most + 1, "other")]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def day_in_words(day: str) -> str:
    parsed = date.fromisoformat(day)
    return f"{parsed.day} {parsed:%b %Y}"


def period(days: Sequence[str]) -> str:
    """Like `on 1 Jun 2026`, or `over 30 days from 1 Jun 2026 to 30 Jun 2026`."""
    if len(days) == 1:
        return f"on {day_in_words(days[0])}"
    return f"over {counted(len(days), 'day')} from {day_in_words(days[0])} to {day_in_words(days[-1])}"


def amount(amount_eur: float) -> str:
    return number(amount_eur, 2)


def against_alone(saving_eur: float) -> str:
    if abs(saving_eur) < HALF_CENT_EUR:
        return "the same as with no community"
    return f"{euros(abs(saving_eur))} {'less' if saving_eur > 0 else 'more'} than with no community"


def part_saved(saving_eur: float, bill_alone_eur: float) -> str:
    """A part of an income, or of next to nothing, would mislead."""
    return percent(saving_eur / bill_alone_eur, 1) if bill_alone_eur >= max(abs(saving_eur) / 2, 0.01) else NOT_KNOWN


def tables_that_fit(
    headings: Sequence[str], rows: Sequence[Sequence[str]], total: Sequence[str] = (), *, scrolls: bool = True
) -> Iterator[Table]:
    """One table, or several side by side on paper's terms: each repeats the first column."""
    columns = len(headings) - 1
    width = -(-columns // -(-columns // _MOST_COLUMNS))
    for first in range(1, len(headings), width):
        head, *body = ([row[0], *row[first : first + width]] for row in (headings, *rows))
        yield Table(head, body, [total[0], *total[first : first + width]] if total else (), scrolls=scrolls)
