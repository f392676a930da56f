"""The headline of a study."""

from typing import Any

from commonwatt.reports.content import Figure
from commonwatt.reports.words import counted, euros
from commonwatt_services.community_manager.study.report_words import (
    HALF_CENT_EUR,
    against_alone,
    listed,
    period,
    title,
)


def headline(result: dict[str, Any]) -> list[Figure]:
    alone, models = result["cases"][0]["alone"], result["cases"][0]["models"]
    best = min(models, key=lambda model: model["bill_eur"])
    cheapest = [model for model in models if model["bill_eur"] - best["bill_eur"] < HALF_CENT_EUR]
    harmless = [model for model in models if not model["worse_off"]]
    members = counted(len(alone["members"]), "member")
    return [
        Figure(
            "The community's lowest bill" if len(models) > 1 else "The community's bill",
            euros(best["bill_eur"]),
            f"{_titles(cheapest)}: {against_alone(best['saving_eur'])}",
        ),
        Figure("With no community", euros(alone["bill_eur"]), f"for {members}, {period(result['days'])}"),
        Figure(
            "Nobody is worse off under",
            f"{len(harmless)} of {counted(len(models), 'model')}",
            _titles(harmless) or "under each, a member pays more than with no community",
        ),
    ]


def _titles(models: list[dict[str, Any]]) -> str:
    return listed([title(model["name"], model["label"]) for model in models])
