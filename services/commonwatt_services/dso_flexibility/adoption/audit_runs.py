"""The audit of what every run must keep, and of the statistics over runs and over the history."""

import statistics
from collections.abc import Mapping
from typing import Any

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult


def audit_buildings(
    request: AdoptionRequest,
    curves: Mapping[str, np.ndarray],
    values: Mapping[str, Any],
    passed_years: Any,
    auditor: Auditor,
) -> None:
    """Of one run over the years, or of many runs in one year."""
    start = sum(row.buildings for row in request.stock)
    auditor.equal("conserved", "buildings", curves["buildings"], start + curves["built"] - curves["demolished"])
    auditor.at_most("not_negative", "smallest_stock", 0, np.sign(curves["smallest_stock"]))
    # Demolition stops short when only the best class is left, so it keeps at most to its proportion.
    building, demolishing = values["construction_rate"], values["demolition_rate"]
    auditor.at_most("rates", "demolished", curves["demolished"] * building, curves["built"] * demolishing)
    auditor.at_most(
        "rates", "The loss of buildings", start * np.exp((building - demolishing) * passed_years), curves["buildings"]
    )
    auditor.at_most("rates", "The gain of buildings", curves["buildings"], start * np.exp(building * passed_years))


def audit_runs(request: AdoptionRequest, result: AdoptionResult, values: Mapping[str, float], auditor: Auditor) -> None:
    if not (runs := result.uncertainty):
        return
    lengths = {len(each) for part in (runs.drawn, runs.final) for each in part.values()}
    if not auditor.holds("shape", "The list of runs", lengths == {runs.runs}):
        return
    drawn, final = ({name: np.array(each) for name, each in part.items()} for part in (runs.drawn, runs.final))
    audit_buildings(request, final, {**values, **drawn}, request.end_year - request.start_year, auditor)
    for each in request.uncertain:
        auditor.at_most(
            "draws", each.name, abs(drawn[each.name] - (each.low + each.high) / 2), (each.high - each.low) / 2
        )
    for name, outcomes in runs.final.items():
        bands = np.array([getattr(band, name) for band in (runs.low, runs.median, runs.high)])
        scale, cuts = np.abs(bands).max() or 1, statistics.quantiles(outcomes, n=20, method="inclusive")
        auditor.at_most("bands", name, bands[:-1] / scale, bands[1:] / scale)
        auditor.equal("bands", f"The last {name}", bands[:, -1] / scale, np.array(cuts)[[0, 9, 18]] / scale)
    auditor.at_most("not_negative", "The band of smallest_stock", 0, np.sign(runs.low.smallest_stock))
    for ranking in runs.rankings:
        total, alone = np.array([(each.total_share, each.share_alone) for each in ranking.parameters]).T
        auditor.at_most("ranking", f"The order for {ranking.outcome}", total[1:], total[:-1])
        auditor.at_most("ranking", f"A share for {ranking.outcome}", abs(alone), total)
        # Each interaction is of two parameters, and is in the total of both.
        auditor.equal("ranking", f"The shares for {ranking.outcome}", (total + alone).sum() / 2, 1)


def audit_calibration(request: AdoptionRequest, result: AdoptionResult, auditor: Auditor) -> None:
    if not result.calibration:
        return
    for name, nrmsd in result.calibration.nrmsd.items():
        curve = dict(zip(result.years, getattr(result.central, name), strict=True))
        pairs = [(curve[row.year], seen) for row in request.history if (seen := getattr(row, name)) is not None]
        squares = statistics.fmean((ours - seen) ** 2 for ours, seen in pairs)
        auditor.equal("calibration", name, nrmsd, squares**0.5 / statistics.fmean(seen for _, seen in pairs))
    used = {each.name: each.value for each in result.assumptions}
    for weight in result.calibration.weights:
        auditor.equal("calibration", weight.name, weight.value, used[f"parameters.{weight.name}"])
        auditor.at_most("calibration", weight.name, [weight.low, weight.value], [weight.value, weight.high])
