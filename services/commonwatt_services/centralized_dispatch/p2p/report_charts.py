"""The charts of a peer-to-peer report. Each has a limit to its size, and says when it is reached."""

import numpy as np

from commonwatt.reports.content import Area, Colour, GridChart, Line, Picker, TimeChart, Trace
from commonwatt.reports.words import quantity, unit_price
from commonwatt_services.centralized_dispatch.p2p.report_arrays import ResultArrays

_MOST_GRID_NAMES = 60
#: Peers times steps.
_MOST_PICKED_VALUES = 100_000
_NAMED_PARTNERS = 3
_NOISE_KW = 1e-6


def pairs(arrays: ResultArrays) -> GridChart:
    sold_kwh, bought_kwh = arrays.pair_kwh.sum(axis=1), arrays.pair_kwh.sum(axis=0)
    sellers, buyers = (_largest(kwh)[:_MOST_GRID_NAMES] for kwh in (sold_kwh, bought_kwh))
    kwh, eur = (each[np.ix_(sellers, buyers)] for each in (arrays.pair_kwh, arrays.pair_eur))
    notes = {
        (row, column): _at_price(kwh[row, column], eur[row, column]) for row, column in np.argwhere(kwh > 0).tolist()
    }
    caption = "The darker a cell, the more its row's peer sold to its column's. The largest traders come first."
    if max(np.count_nonzero(sold_kwh), np.count_nonzero(bought_kwh)) > _MOST_GRID_NAMES:
        caption += f" At most {_MOST_GRID_NAMES} sellers and as many buyers are drawn."
    rows, columns = ([arrays.names[peer] for peer in side] for side in (sellers, buyers))
    return GridChart(
        "Energy sold by each peer to each other", "kWh", "Seller", rows, "Buyer", columns, kwh, notes, caption
    )


def prices(arrays: ResultArrays) -> TimeChart:
    steps, market = arrays.horizon.steps, arrays.market
    traces: list[Trace] = []
    for name, side, colour in (
        ("Suppliers' mean supply price", -1, Colour.BLUE),
        ("Suppliers' mean resale price", 1, Colour.YELLOW),
    ):
        known = (market.side == side) & ~np.isnan(market.supplier_price)
        if known.any():
            means = _ratio(np.where(known, market.supplier_price, 0).sum(axis=0), known.sum(axis=0))
            traces.append(Line(name, means, colour, dashed=True))
    cheapest, dearest = np.full((2, steps), np.nan)
    np.fmin.at(cheapest, arrays.step, arrays.price)
    np.fmax.at(dearest, arrays.step, arrays.price)
    caption = "The mean weighs each trade by its volume."
    if np.nanmax(dearest - cheapest) >= 1e-4:
        traces += [Line("Dearest trade", dearest, Colour.ORANGE), Line("Cheapest trade", cheapest, Colour.GREEN)]
        caption += " Prices within a step differ where peers prefer some partners, or cannot trade with all."
    step_eur, step_kwh = (np.bincount(arrays.step, each, steps) for each in (arrays.kwh * arrays.price, arrays.kwh))
    traces.append(Line("Mean price", _ratio(step_eur, step_kwh), Colour.INK))
    if not step_kwh.all():
        caption += " A step without a trade has no price."
    return TimeChart("Price of the trades", "EUR per kWh", arrays.horizon, traces, caption, decimals=4, includes=(0,))


def flows(arrays: ResultArrays) -> TimeChart:
    caption = "Above zero is what all peers together bought; below zero, what they sold."
    return _flows(arrays, slice(None), "Power bought and sold", caption)


def each_peer(arrays: ResultArrays) -> Picker:
    count = max(1, _MOST_PICKED_VALUES // arrays.horizon.steps)
    peers = np.sort(np.argsort(-(arrays.sold_kw + arrays.bought_kw).sum(axis=1), kind="stable")[:count])
    limit = f" Only the {count:,} largest traders can be picked." if count < len(arrays.names) else ""
    charts = [
        _flows(arrays, slice(peer, peer + 1), arrays.names[peer], _partners_in_words(arrays, peer) + limit)
        for peer in peers
    ]
    return Picker("Power that a peer bought and sold", "Peer", charts)


def _flows(arrays: ResultArrays, peers: slice, title: str, caption: str) -> TimeChart:
    areas = [
        Area("Bought from peers", arrays.bought_kw[peers].sum(axis=0), Colour.GREEN),
        Area("Bought from the supplier", arrays.offtake_kw[peers].sum(axis=0), Colour.BLUE),
        Area("Sold to peers", -arrays.sold_kw[peers].sum(axis=0), Colour.PURPLE),
        Area("Sold to the supplier", -arrays.injection_kw[peers].sum(axis=0), Colour.YELLOW),
    ]
    used = [area for area in areas if np.abs(area.values).max() > _NOISE_KW]
    return TimeChart(title, "kW", arrays.horizon, used or areas[:1], caption, includes=(0,))


def _partners_in_words(arrays: ResultArrays, peer: int) -> str:
    sentences = []
    for verb, towards, kwh, eur in (
        ("Bought", "from", arrays.pair_kwh[:, peer], arrays.pair_eur[:, peer]),
        ("Sold", "to", arrays.pair_kwh[peer], arrays.pair_eur[peer]),
    ):
        partners = _largest(kwh)
        parts = [
            _at_price(kwh[other], eur[other], f" {towards} {arrays.names[other]}")
            for other in partners[:_NAMED_PARTNERS].tolist()
        ]
        if len(rest := partners[_NAMED_PARTNERS:]):
            parts.append(_at_price(kwh[rest].sum(), eur[rest].sum(), f" {towards} {len(rest):,} more"))
        if parts:
            sentences.append(f"{verb} {'; '.join(parts)}.")
    return " ".join(sentences) or "Traded with no other peer."


def _largest(kwh: np.ndarray) -> np.ndarray:
    return np.argsort(-kwh, kind="stable")[: np.count_nonzero(kwh)]


def _at_price(kwh: float, eur: float, partner: str = "") -> str:
    return f"{quantity(kwh, 'kWh')}{partner} at {unit_price(eur / kwh)} EUR/kWh"


def _ratio(amounts: np.ndarray, divisors: np.ndarray) -> np.ndarray:
    return amounts / np.where(divisors > 0, divisors, np.nan)
