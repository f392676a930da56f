"""The rows that are added to the model once a solution breaks them. Written out in advance they would be too many."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from commonwatt_services.market_clearing.market import changes
from commonwatt_services.market_clearing.model import NOISE_KWH, Model
from commonwatt_services.market_clearing.pricing import Conflict, Margins
from commonwatt_services.market_clearing.rules import Term, matrix_of

#: Up to this many steps, the first crossing is answered for all periods and prices at once.
_FEW_STEPS = 20_000


def _add(model: Model, upper: np.ndarray, *terms: Term) -> None:
    model.program = model.program.with_rows(matrix_of((len(upper), len(model.program.lower)), *terms), upper)


def forbid_crossing(model: Model, margins: Margins) -> None:
    """Between each bid and the next dearer offer, a binary says on which side the price lies.

    An offer then needs the price above the boundary below it, and a bid needs it below the boundary above it.
    """
    column, period, price, is_offer = model.steps
    wanted = model.program.upper[column] > 0
    if wanted.sum() > _FEW_STEPS:
        overlap = np.maximum(margins.offer - margins.bid, 0)[period]
        wanted &= (overlap > 0) & (price >= margins.bid[period] - overlap) & (price <= margins.offer[period] + overlap)
    order = np.flatnonzero(wanted)[np.lexsort((~is_offer[wanted], price[wanted], period[wanted]))]
    column, period, is_offer = column[order], period[order], is_offer[order]
    follows_a_boundary = is_offer & changes(is_offer) & ~changes(period)
    is_above = model.add_binaries(int(follows_a_boundary.sum()))
    model.boundaries += len(is_above)

    boundary = np.cumsum(follows_a_boundary) - is_offer
    period_of_boundary = period[follows_a_boundary]
    bounded = np.append(period_of_boundary, -1)[boundary] == period
    column, is_offer, boundary = column[bounded], is_offer[bounded], boundary[bounded]
    kwh, row = model.program.upper[column], np.arange(len(column))
    _add(model, kwh * ~is_offer, (row, column, 1.0), (row, is_above[boundary], np.where(is_offer, -kwh, kwh)))
    higher = np.flatnonzero(~changes(period_of_boundary))
    row = np.arange(len(higher))
    _add(model, np.zeros(len(row)), (row, is_above[higher], 1.0), (row, is_above[higher - 1], -1.0))


def touch_squares(model: Model, x: np.ndarray) -> None:
    """HiGHS takes no squares with integers. So each has a column, held up by a tangent wherever it is too low."""
    if not (deviation := model.deviation):
        return
    now_kw = deviation.fixed_kw + deviation.by_gate @ x[model.columns.gate]
    low = np.flatnonzero(x[deviation.squares] < now_kw**2 * (1 - 1e-9) - 1e-6)
    slopes = (sparse.diags_array(2 * now_kw[low]) @ deviation.by_gate[low]).tocoo()
    upper = (now_kw * (now_kw - 2 * deviation.fixed_kw))[low]
    gates = slopes.row, model.columns.gate[slopes.col], slopes.data
    _add(model, upper, gates, (np.arange(len(low)), deviation.squares[low], -1.0))


def exclude(model: Model, x: np.ndarray, conflicts: list[Conflict], *, parts_are_independent: bool) -> None:
    """Rules out the selection of `x`, and with it all that would fail for the same reasons."""
    lots, columns = model.lots, model.columns
    first_row = len(model.program.row_upper)
    is_open = x[columns.gate] > 0.5
    # An open gate through which nothing clears could be shut without any change.
    counts = lots.is_selected & ~(is_open & (x[columns.lot[lots.gates]] == 0))
    scopes = [counts]
    if conflicts and parts_are_independent:
        part = _independent_parts(model)[columns.gate]
        failed = {frozenset(part[np.isin(lots.block[lots.gates], each.heads)].tolist()) for each in conflicts}
        scopes = [counts & np.isin(part, parts) for parts in sorted(map(sorted, failed))]
    for scope in scopes:
        _require_a_change(model, columns.gate[scope], is_open[scope])
    for conflict in conflicts:
        _require_better_prices(model, x, conflict)
    model.exclusions += range(first_row, len(model.program.row_upper))


def _independent_parts(model: Model) -> np.ndarray:
    """A label for each column. No row joins two labels."""
    matrix = model.program.matrix
    graph = sparse.block_array([[None, matrix.T], [matrix, None]], format="csr")
    return connected_components(graph, directed=False)[1][: matrix.shape[1]]


def _require_a_change(model: Model, binaries: np.ndarray, now: np.ndarray) -> None:
    _add(model, np.array([now.sum() - 1.0]), (0, binaries, np.where(now, 1.0, -1.0)))


def _require_better_prices(model: Model, x: np.ndarray, conflict: Conflict) -> None:
    """Either the losing families change, or the lots' net supply moves some period's margin by its share of the loss.

    That needs periods in merit order, where the margins follow from the net supply alone, and families whose surplus
    per kWh follows from their gates alone.
    """
    lots, links, levels, columns = model.lots, model.market.links, model.levels, model.columns
    periods, taken = np.flatnonzero(conflict.slope), x[columns.lot] > 0
    if not conflict.deficit > 0 or not model.is_sorted[periods].all():
        return
    involved = np.zeros(len(lots), dtype=bool)
    for head in conflict.heads:
        family = np.isin(lots.block, links.family(head))
        has_one_ratio = (family & taken).sum() == len(links.unit(head))
        if not lots.is_gate[family].all() or not (
            has_one_ratio or (lots.min_kwh == lots.max_kwh)[family & taken].all()
        ):
            return
        involved |= family

    share = (1 - 1e-6) * conflict.deficit / (np.abs(conflict.slope).sum() or 1.0)
    has_moved = model.add_binaries(len(periods))
    for period, binary in zip(periods, has_moved, strict=True):
        own = slice(*np.searchsorted(levels.period, [period, period + 1]))
        price, is_offer, shortage_kwh = levels.price[own], levels.is_offer[own], levels.shortage_kwh[own]
        if conflict.slope[period] > 0:  # so little supply that the cheap bids drop out
            in_the_way = ~is_offer & (price <= conflict.margins.bid[period] + share)
            side, limit_kwh = 1.0, (shortage_kwh - levels.kwh[own])[in_the_way].min()
        else:  # so much that the dear offers do
            in_the_way = is_offer & (price >= conflict.margins.offer[period] - share)
            side, limit_kwh = -1.0, -shortage_kwh[in_the_way].max()
        supply = side * lots.supply[[period]]
        most_kwh = float(np.maximum(supply.data, 0) @ lots.max_kwh[supply.indices])
        terms = (0, columns.lot[supply.indices], supply.data), (0, binary, most_kwh - limit_kwh - NOISE_KWH)
        _add(model, np.array([most_kwh]), *terms)
    binaries = np.append(columns.gate[lots.gate_before[involved]], has_moved)
    _require_a_change(model, binaries, np.append(taken[involved], np.zeros(len(periods), dtype=bool)))
