"""What each member bought and sold."""

import numpy as np

from commonwatt.reports.content import Area, Block, Colour, Picker, Table, Text, TimeChart
from commonwatt.reports.words import euros, number, quantity, unit_price
from commonwatt_services.market_clearing.report_arrays import ResultArrays, grouped, largest
from commonwatt_services.market_clearing.report_rejections import Rejections

_MOST_ROWS, _MOST_PICKED = 5_000, 1_500
#: Members times periods: for their trades, and for what was left of their orders too.
_MOST_VALUES, _MOST_VALUES_WITH_UNMATCHED = 150_000, 30_000


def each_member(arrays: ResultArrays, rejections: Rejections) -> Picker:
    steps, everyone = arrays.horizon.steps, len(arrays.members)
    members = largest(arrays.by_member(arrays.kwh), min(_MOST_PICKED, _MOST_VALUES // steps))
    limit = f" Only the {len(members):,} largest traders can be picked." if len(members) < everyone else ""
    entries_by_member = grouped(arrays.member, everyone)
    with_unmatched = len(members) * steps <= _MOST_VALUES_WITH_UNMATCHED
    charts = []
    for member in members.tolist():
        entries = entries_by_member[member]
        caption = f"{_trades_in_words(arrays, entries)} {rejections.of_member(member)}{limit}"
        charts.append(volumes(arrays, entries, arrays.members[member], caption, with_unmatched=with_unmatched))
    return Picker("A member's trades", "Member", charts)


def volumes(arrays: ResultArrays, entries: np.ndarray, title: str, caption: str, *, with_unmatched: bool) -> TimeChart:
    is_offer, kwh = arrays.is_offer[entries], arrays.kwh[entries]
    left_kwh = (arrays.most_kwh[entries] - kwh).round(6).clip(0) * with_unmatched
    areas = [
        Area(name, np.bincount(arrays.period[entries], signed_kwh, arrays.horizon.steps), colour)
        for name, signed_kwh, colour in (
            ("Bought", kwh * ~is_offer, Colour.BLUE),
            ("Bid, but not bought", left_kwh * ~is_offer, Colour.PALE_BLUE),
            ("Sold", -kwh * is_offer, Colour.ORANGE),
            ("Offered, but not sold", -left_kwh * is_offer, Colour.PALE_ORANGE),
        )
    ]
    used = [area for area in areas if area.values.any()]
    return TimeChart(title, "kWh per period", arrays.horizon, used or areas[:1], caption, includes=(0,))


def _trades_in_words(arrays: ResultArrays, entries: np.ndarray) -> str:
    sentences = []
    for verb, on_side in (("Bought", entries[~arrays.is_offer[entries]]), ("Sold", entries[arrays.is_offer[entries]])):
        if kwh := float(arrays.kwh[on_side].sum()):
            eur = float(arrays.kwh[on_side] @ arrays.price[on_side])
            sentences.append(f"{verb} {quantity(kwh, 'kWh')} for {euros(eur)}, or {unit_price(eur / kwh)} EUR/kWh.")
    return " ".join(sentences) or "Traded nothing."


def accounts(arrays: ResultArrays) -> list[Block]:
    sign, eur = np.where(arrays.is_offer, -1, 1), arrays.kwh * arrays.price
    of_entries = {
        "Bought, kWh": arrays.kwh * ~arrays.is_offer,
        "Paid, EUR": eur * ~arrays.is_offer,
        "Sold, kWh": arrays.kwh * arrays.is_offer,
        "Earned, EUR": eur * arrays.is_offer,
        "To pay, EUR": sign * eur,
    }
    explanation = "To pay is purchases less sales, so a negative amount is an income. Each is rounded on its own."
    if arrays.request.offer_weight is not None:
        of_entries["Gain, EUR"] = sign * (arrays.by_entry(arrays.step_kwh * arrays.step_price) - eur)
        explanation += " The gain is how much better a member did than its own prices asked for."
    columns = [arrays.by_member(each) for each in of_entries.values()]
    members = largest(arrays.by_member(arrays.kwh), _MOST_ROWS)
    if len(members) < len(arrays.members):
        explanation += f" These are the {len(members):,} largest traders, and the total is of all members."
    rows = [[arrays.members[member], *(number(each[member], 2) for each in columns)] for member in members.tolist()]
    total = ["Total", *(number(each.sum(), 2) for each in columns)]
    return [Text(explanation), Table(["Member", *of_entries], rows, total)]
