"""The audit: the matrix against the cells, and the largest cell against one unbroken replay of its signals.

Each other cell was the largest of its own job, and was replayed there. The replay shares the simulator and the
placed series with the model, and nothing of its loop or its books.
"""

from itertools import product

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.value.audit_replay import audit_replay
from commonwatt_services.dso_flexibility.value.request import ValueRequest
from commonwatt_services.dso_flexibility.value.result import Cell, ValueResult

_AMOUNTS = ("energy_cost_eur", "peak_cost_eur", "cost_eur", "co2_kg")


def audit(request: ValueRequest, result: ValueResult, auditor: Auditor) -> None:
    matrix, asked = result.matrix, list(product(request.heat_pumps or [], request.boilers or []))
    valued = [(cell.heat_pumps, cell.boilers) for cell in result.cells]
    listed = sorted(valued + [(cell.heat_pumps, cell.boilers) for cell in result.failed_cells])
    is_whole = (
        bool(valued)
        and valued == sorted(valued)
        and listed == [pair for pair in asked if any(pair)]
        and (matrix.heat_pumps, matrix.boilers, matrix.days) == (request.heat_pumps, request.boilers, request.days)
    )
    if not auditor.holds("cells", "The list of cells", is_whole):
        return
    finished = {(cell.heat_pumps, cell.boilers): cell.avoided for cell in result.cells if not cell.stopped_early}
    for name in _AMOUNTS:
        grid = getattr(matrix, f"avoided_{name}")
        expected = [getattr(finished.get(pair), name, None) if any(pair) else 0 for pair in asked]
        is_unknown = name == "co2_kg" and request.co2_kg_per_kwh is None
        amounts = grid and [amount for row in grid for amount in row]
        auditor.holds("matrix", f"avoided_{name}", amounts == (None if is_unknown else expected))
    auditor.equal(
        "matrix", "The objective", result.objective_values["avoided_cost_eur"], result.cells[-1].avoided.cost_eur
    )
    for cell in result.cells:
        _audit_sums(cell, auditor)
    audit_replay(request, result, auditor)


def _audit_sums(cell: Cell, auditor: Auditor) -> None:
    name = f"the cell with {cell.heat_pumps} heat pumps and {cell.boilers} boilers"
    for field, total in cell.avoided:
        by_month = [getattr(month.avoided, field) or 0 for month in cell.months]
        auditor.equal("sums", f"{field} of {name}", total or 0, sum(by_month))
    for avoided in (month.avoided for month in cell.months):
        auditor.equal("sums", f"A month of {name}", avoided.cost_eur, avoided.energy_cost_eur + avoided.peak_cost_eur)
    costs, true_eur = cell.oracle_cost, cell.oracle_cost.simulated.total_eur
    for cost in (costs.simulated, costs.day_ahead, costs.closed_loop):
        auditor.equal("sums", f"The devices' cost in {name}", cost.total_eur, cost.energy_eur + cost.peak_eur)
    for cost, error in ((costs.day_ahead, costs.day_ahead_error), (costs.closed_loop, costs.closed_loop_error)):
        if (
            auditor.holds("oracle_error", f"The oracle's error in {name}", (error is None) == (true_eur == 0))
            and true_eur
        ):
            expected = (cost.total_eur / true_eur - 1) * (1 if true_eur > 0 else -1)
            auditor.equal("oracle_error", f"The oracle's error in {name}", error or 0, expected)
