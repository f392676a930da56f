"""From a site to its best plan: build the model, optimise, and read the plan back."""

from dataclasses import dataclass

import numpy as np

from commonwatt.community.assets.fleet import Flows, Term
from commonwatt.context import Context
from commonwatt.solving.expression import cleaned
from commonwatt.solving.goals import Goal, Problem
from commonwatt.solving.optimiser import Outcome, optimise
from commonwatt.solving.problem_builder import ProblemBuilder
from commonwatt_services.centralized_dispatch.dispatch.exchange import ExchangeModel
from commonwatt_services.centralized_dispatch.dispatch.objectives import COST, Aim, Objectives
from commonwatt_services.centralized_dispatch.dispatch.plan import Plan
from commonwatt_services.centralized_dispatch.dispatch.site import Site

#: The objectives whose duals are prices.
_IN_EUR = (COST, "social_welfare_maximisation")
#: The objectives that a store can serve by wasting energy.
_GAIN_FROM_BURNING = ("renewable_supply_maximisation", "max_volume_squared_deviation", "cleared_volume_maximisation")


@dataclass(frozen=True)
class Optimised:
    outcome: Outcome
    #: Nothing if time ran out before any point was found.
    plan: Plan | None = None
    #: What one more kWh behind each meter would cost, where the solve tells.
    prices_at_meters: np.ndarray | None = None


def optimised(site: Site, objectives: Objectives, context: Context) -> Optimised:
    with context.stage("build", 0.15, "Building the model"):
        exchange, problem = _modelled(site, objectives)
    rows, columns = problem.program.matrix.shape
    with context.stage("solve", 0.2, f"Optimising {columns:,} variables under {rows:,} constraints"):
        outcome = optimise(problem, context)
    if (x := outcome.x) is None:
        return Optimised(outcome)

    flows = [fleet.flows_at(each, x) for fleet, each in zip(site.fleets, exchange.flows, strict=True)]
    trades_kw = None if site.offer is None else (cleaned(exchange.received_kw, x), cleaned(exchange.given_kw, x))
    priced = objectives.aims[0].name in _IN_EUR and outcome.duals is not None and sum(problem.missed(x)) < 1e-4
    prices = exchange.prices_at_meters(x, outcome.duals) if priced and outcome.duals is not None else None
    return Optimised(outcome, Plan(site, flows, trades_kw), prices)


def _modelled(site: Site, objectives: Objectives) -> tuple[ExchangeModel, Problem]:
    model = ProblemBuilder()
    lowest = np.minimum(site.tariffs.supply, site.tariffs.resale).min(axis=0, initial=0.0)
    flows: list[Flows] = [
        fleet.add_to(model, burning_pays=(lowest < 0) | any(aim.name in _GAIN_FROM_BURNING for aim in objectives.aims))
        for fleet in site.fleets
    ]
    exchange = ExchangeModel(site, flows, model)
    exchange.forbid_reselling(everywhere=objectives.reward_reselling)

    ranked = [(aim, objectives.to_minimise(aim, exchange, model)) for aim in objectives.aims]
    ties = {"device terms": site.term(Term.DEVICE, flows, model)}
    ties |= {f"unspent slack of {aim.name}": total for aim, total in ranked if aim.slack}
    if not any(aim.name in _IN_EUR for aim in objectives.aims):
        ties["cost"] = objectives.to_minimise(Aim(COST), exchange, model)
    ties["least activity"] = site.term(Term.ACTIVITY, flows, model)
    return exchange, model.problem(
        [Goal(aim.name, model.objective(total), aim.slack) for aim, total in ranked],
        [Goal(name, model.objective(total)) for name, total in ties.items()],
    )
