"""The figures that lead a dispatch report and its summary in a terminal."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import euros, number, percent


def headline(result: dict[str, Any]) -> list[Figure]:
    figures = [_bill(result), _against_simple_rules(result)]
    if "asset_dispatches" in result or result["shared_kwh"] > 0:
        figures.append(_against_no_sharing(result))
    if (kept := result["self_consumption"]) is not None:
        figures.append(Figure("Self-consumption", percent(kept), "of the production is not exported"))
    if (covered := result["self_sufficiency"]) is not None:
        figures.append(Figure("Self-sufficiency", percent(covered), "of the consumption is not imported"))
    return figures


def _bill(result: dict[str, Any]) -> Figure:
    cost_eur = result["cost_eur"]
    note = "an income: more is earned than paid" if round(cost_eur, 2) < 0 else "for energy, capacity and fees"
    return Figure("Bill", euros(cost_eur), note)


def _against_simple_rules(result: dict[str, Any]) -> Figure:
    references = result["reference_bills"]
    remarks = []
    planned, by_rules = result["mean_indoor_temp"], references["simple_rules_mean_indoor_temp"]
    if planned is not None and by_rules is not None:
        remarks.append(f"indoors {number(planned)} °C on average, against {number(by_rules)} °C")
    if result["shortfalls"]:
        remarks.append("not like for like, as the plan has shortfalls")
    return _saving("against simple rules", result["cost_eur"], references["simple_rules_eur"], remarks)


def _against_no_sharing(result: dict[str, Any]) -> Figure:
    shared = f"{number(result['shared_kwh'])} kWh shared"
    return _saving("from sharing", result["cost_eur"], result["reference_bills"]["without_sharing_eur"], [shared])


def _saving(comparison: str, cost_eur: float, reference_eur: float, remarks: list[str]) -> Figure:
    """From the bills in cents, so that the printed figures add up. A percentage of an income would mislead."""
    cost_eur, reference_eur = round(cost_eur, 2), round(reference_eur, 2)
    saving_eur = reference_eur - cost_eur
    if reference_eur < 0:
        basis = f"compared with an income of {euros(-reference_eur)}"
    elif cost_eur < 0 or reference_eur == 0 or saving_eur == 0:
        basis = f"compared with a bill of {euros(reference_eur)}"
    else:
        side = "below" if saving_eur > 0 else "above"
        basis = f"{percent(abs(saving_eur) / reference_eur, 1)} {side} {euros(reference_eur)}"
    label = f"{'Saving' if saving_eur >= 0 else 'Extra cost'} {comparison}"
    return Figure(label, euros(abs(saving_eur)), "; ".join([basis, *remarks]))
