"""All cells of the matrix. Each is a job of its own, so they run side by side and a rerun keeps those that are done."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import SOLVED
from commonwatt.errors import Note, Rejected
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.value.cell import POWERS, Valued
from commonwatt_services.dso_flexibility.value.request import ValueRequest, cell_name
from commonwatt_services.dso_flexibility.value.result import Cell, FailedCell, GroupSignals

#: Of the time that is left, this share and at most so many seconds are kept for the files and the audit.
_RESERVE_SHARE, _RESERVE_SECONDS = 0.1, 120.0


def value_cells(request: ValueRequest, oracle: Oracle, context: Context) -> tuple[list[Valued], list[FailedCell]]:
    """Both row by row. Raises `Rejected` if no cell could be valued."""
    pairs = request.cells[::-1]  # the largest first, as it matters most if the time runs out
    trained = {} if request.oracle else {"oracle": oracle.model_dump()}
    valued: dict[tuple[int, int], Valued] = {}
    unsolved: dict[tuple[int, int], Document] = {}

    def take(index: int, result: Document) -> None:
        if result["status"] in SOLVED:
            groups = [GroupSignals.model_validate(group) for group in result["groups"]]
            power_kw = np.array([result["power"][name] for name in POWERS], dtype=float)
            valued[pairs[index]] = Valued(Cell.model_validate(result["cells"][0]), groups, power_kw)
            warnings[pairs[index]] = [Note(**note) for note in result["warnings"]]
        else:
            unsolved[pairs[index]] = result
        done = len(valued) + len(unsolved)
        message = f"Cell {done} of {len(pairs)}, with {cell_name(*pairs[index])}: {result['status']}"
        with context.stage("cells", 0.15 + 0.75 * done / len(pairs), message):
            pass

    warnings: dict[tuple[int, int], list[Note]] = {}
    deadline = context.deadline
    context.deadline -= min(_RESERVE_SHARE * max(context.seconds_left(), 0), _RESERVE_SECONDS)
    with context.stage("cells", 0.15, f"Controlling {len(pairs)} cells, each for {request.days} days"):
        requests = [request.for_cell(*pair) | trained for pair in pairs]
        context.run("flexibility-value", requests, on_result=take, keep_results=False)
    context.deadline = deadline
    context.warnings += [note for pair in sorted(warnings) for note in warnings[pair]]
    if not valued:
        raise _fault_of(unsolved[pairs[0]])
    failed = []
    for pair, result in sorted(unsolved.items()):
        path, reason = result["errors"][0]["path"], result["errors"][0]["message"]
        failed.append(FailedCell(heat_pumps=pair[0], boilers=pair[1], reason=reason))
        context.warn(
            "time_limit_seconds" if result["status"] == "expired" else path,
            f"The matrix leaves out the cell with {cell_name(*pair)}. {reason}",
        )
    return [valued[pair] for pair in sorted(valued)], failed


def _fault_of(result: Document) -> Exception:
    if result["status"] == "rejected":
        return Rejected.of([Note(**note) for note in result["errors"]])
    if result["status"] == "expired":
        return Rejected("time_limit_seconds", "The time ran out before the first cell began. Raise the limit.")
    return RuntimeError(result["errors"][0]["message"])
