"""The request's objectives. Each formula takes the model's expressions, or a plan's numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.community.assets.fleet import Amount, Term
from commonwatt.context import Context
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import sum_by
from commonwatt_services.centralized_dispatch.dispatch.exchange import ExchangeModel
from commonwatt_services.centralized_dispatch.dispatch.plan import Plan
from commonwatt_services.centralized_dispatch.dispatch.requests import BlendName, RankedObjective, WeightedObjective
from commonwatt_services.centralized_dispatch.dispatch.site import Site

COST, DEVIATION, BLEND = "cost_minimisation", "max_volume_squared_deviation", "weighted_objectives"
#: These are reported as the amount gained, and minimised as its negative.
MAXIMISED = ("renewable_supply_maximisation", "cleared_volume_maximisation")

Amounts = ExchangeModel | Plan


@dataclass(frozen=True)
class Aim:
    name: str
    slack: float = 0.0
    target_kw: np.ndarray | None = None


class Objectives:
    def __init__(self, site: Site, context: Context) -> None:
        self.site, request = site, site.request
        self.blend = _blend_by_meter(site)
        ranking = request.ranking()
        if self.blend and [each.name for each in ranking] not in ([], [COST]):
            raise Rejected(
                ranking[0].path(), "`weighted_objectives` takes the place of a ranking. Keep one of the two."
            )
        names = [each.name for each in ranking]
        for position, each in enumerate(ranking):
            if each.name in names[:position]:
                raise Rejected(each.path("name"), f"{each.name!r} is listed twice. Keep one.")
        self.aims = [Aim(BLEND)] if self.blend else [self._aim(each) for each in ranking] or [Aim(COST)]
        unused = [each.path("target_profile") for each in ranking if each.target_profile and each.name != DEVIATION]
        for path in unused + ["target_profile"] * (request.target_profile is not None and DEVIATION not in names):
            context.warn(path, f"Only `{DEVIATION}` uses it. Add that objective.")

    def _aim(self, objective: RankedObjective) -> Aim:
        target = objective.target_profile or self.site.request.target_profile
        follows = objective.name == DEVIATION and target is not None
        return Aim(
            objective.name, 1 - objective.weight, self.site.horizon.power_kw(target) if follows and target else None
        )

    @property
    def reward_reselling(self) -> bool:
        """Whether an objective would gain from a meter that imports and exports at once, whatever the prices."""
        unequal = any(np.ptp(weights) > 0 for weights in self.blend.values())
        cleared = any(aim.name == "cleared_volume_maximisation" for aim in self.aims)
        return unequal or cleared or bool(np.any(self._emissions() < 0))

    def to_minimise(self, aim: Aim, amounts: Amounts, model: Builder) -> Amount:
        site, hours = self.site, self.site.hours
        match aim.name:
            case "cost_minimisation":
                return amounts.bill_eur + self._terms(amounts, model, Term.PRODUCTION_EUR, Term.PRICED_EUR)
            case "social_welfare_maximisation":
                return amounts.bill_eur + self._terms(amounts, model, Term.PRODUCTION_EUR, Term.PRICED_EUR, Term.DEVICE)
            case "grid_supply_minimisation":
                return amounts.grid_supply_kw.sum() * hours
            case "renewable_supply_maximisation":
                return amounts.export_kw.sum() * hours - site.term(Term.RENEWABLE_KWH, amounts.flows, model)
            case "max_volume_squared_deviation":
                return ((amounts.net_exchange_kw - (0.0 if aim.target_kw is None else aim.target_kw)) ** 2).sum()
            case "cleared_volume_maximisation":
                return -(amounts.cleared_kw * self._sharing_pays()).sum() * hours
        return sum((self._blended(name, weights, amounts, model) for name, weights in self.blend.items()), 0.0)

    def values(self, plan: Plan) -> dict[str, float]:
        values = {
            aim.name: self.to_minimise(aim, plan, Builder()) * (-1 if aim.name in MAXIMISED else 1) for aim in self.aims
        }
        values["device_terms"] = self.site.term(Term.DEVICE, plan.flows, Builder())
        return {name: round(float(value), 6) + 0.0 for name, value in values.items()}

    def _terms(self, amounts: Amounts, model: Builder, *terms: Term, weights: np.ndarray | None = None) -> Amount:
        return sum((self.site.term(term, amounts.flows, model, weights) for term in terms), 0.0)

    def _sharing_pays(self) -> np.ndarray | bool:
        tariffs = self.site.tariffs
        best_eur = tariffs.supply.max(axis=0, initial=-np.inf) - tariffs.resale.min(axis=0, initial=np.inf)
        return self.site.offer is not None or best_eur >= tariffs.fee_eur_per_kwh

    def _emissions(self) -> np.ndarray | float:
        series = self.site.request.emission_factor_kg_per_kwh
        return self.site.horizon.mean(series) if series is not None and "environmental_impact" in self.blend else 0.0

    def _blended(self, name: BlendName, weights: np.ndarray, amounts: Amounts, model: Builder) -> Amount:
        """Each meter's weight applies to its own figure, and their mean to what sharing takes off the total."""
        site, tariffs = self.site, self.site.tariffs
        mean = float(weights.mean())
        own: Any = (weights - mean)[:, None] * (np.ptp(weights) > 0)

        def imported(per_kwh: np.ndarray | float) -> Amount:
            return (
                (amounts.import_kw * (mean * per_kwh)).sum() + (amounts.offtake_kw * (own * per_kwh)).sum()
            ) * site.hours

        def invoice() -> Amount:
            supply, resale = (
                sum_by(tariffs.meter, len(own), tariffs.share * each) for each in (tariffs.supply, tariffs.resale)
            )
            alone = amounts.offtake_kw * (own * supply) - amounts.injection_kw * (own * resale)
            return amounts.bill_eur * mean + alone.sum() * site.hours

        match name:
            case "baseline":
                return self._terms(amounts, model, Term.EV_WAITING_KWH, weights=weights) + imported(1.0)
            case "operational_cost":
                return invoice() + self._terms(amounts, model, Term.PRODUCTION_EUR, Term.PRICED_EUR, weights=weights)
            case "energy_invoice":
                return invoice()
            case "grid_import":
                return imported(1.0)
            case "battery_longevity":
                return self._terms(amounts, model, Term.BATTERY_CHARGE_KWH, weights=weights)
            case "environmental_impact":
                return imported(self._emissions())
            case "comfort":
                return self._terms(amounts, model, Term.REDUCTION_KWH, weights=weights)


def _blend_by_meter(site: Site) -> dict[BlendName, np.ndarray]:
    """alpha times beta, for each objective in use and each meter. Households behind one meter are averaged."""
    request, layout = site.request, site.layout
    if not layout.meter_count or not (
        request.weighted_objectives or any(each.weighted_objectives for each in request.homes())
    ):
        return {}
    common = _weights(request.weighted_objectives, site) if request.weighted_objectives else {"operational_cost": 1.0}
    by_household = [
        _weights(each.weighted_objectives, site) if each.weighted_objectives else common for each in request.homes()
    ]
    behind: list[list[dict[Any, float]]] = [[] for _ in range(layout.meter_count)]
    for meter, household in sorted({(each.meter, each.household) for each in layout.placed}):
        behind[meter].append(by_household[household])
    behind = [blends or [common] for blends in behind]
    names = sorted({name for blends in behind for blend in blends for name in blend})
    return {
        name: np.array([sum(blend.get(name, 0.0) for blend in blends) / len(blends) for blends in behind])
        for name in names
    }


def _weights(blend: list[WeightedObjective], site: Site) -> dict[Any, float]:
    if abs((total := sum(each.alpha for each in blend)) - 1) > 0.011:
        raise Rejected(blend[0].path("alpha"), f"The alphas add up to {total:g}. Give alphas that add up to 1.")
    supply, resale = float(site.tariffs.supply.mean()), float(site.tariffs.resale.mean())
    betas = {"operational_cost": 1.0, "energy_invoice": 1.0, "grid_import": (supply + resale) / 2}
    weights: dict[Any, float] = {}
    for each in blend:
        if each.name in weights:
            raise Rejected(each.path("name"), f"{each.name!r} is listed twice. Keep one.")
        beta = betas.get(each.name, supply)
        if each.name == "environmental_impact" and each.alpha:
            factor = site.request.emission_factor_kg_per_kwh
            if factor is None or (mean_factor := float(site.horizon.mean(factor).mean())) <= 0:
                raise Rejected(
                    "emission_factor_kg_per_kwh", "`environmental_impact` needs it, with a mean above 0. Give it."
                )
            beta = supply / mean_factor
        if each.beta is None and beta <= 0 and each.alpha:
            raise Rejected(each.path("beta"), f"The mean prices would make it {beta:g}. Give a number above 0.")
        weights[each.name] = each.alpha * (each.beta or beta)
    return {name: weight for name, weight in weights.items() if weight}
