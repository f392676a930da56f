"""The cases' outcomes as a result."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.market_selection.days import Day
from commonwatt_services.market_selection.hindsight import PreviousDay
from commonwatt_services.market_selection.selection.cases import Candidate, Cases
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.result import (
    Alone,
    Bid,
    Exclusion,
    MarketsResult,
    Mix,
    Period,
    Schedule,
    Valuation,
)
from commonwatt_services.market_selection.selection.valuing import Case, Outcome

_LEAST_EUR = 0.005


def result_of(inputs: Inputs, cases: Cases, done: int) -> MarketsResult:
    """Of the first `done` periods."""
    writer, grid = _Writer(inputs, inputs.periods[:done]), inputs.days.grid
    steps = [step for period in writer.periods for step in inputs.steps_of(period).tolist()]
    left_out = [*inputs.days.left_out, *(day.date for period in inputs.periods[done:] for day in period)]
    portfolio = writer.valuation(None, cases.portfolio)
    return MarketsResult(
        times=[stamp_text(grid.start + step * grid.step_seconds) for step in steps],
        step_minutes=grid.step_seconds / 60,
        days_left_out=sorted(map(str, left_out)),
        assets=[
            writer.valuation(asset.id, own) for asset, own in zip(inputs.request.assets, cases.assets, strict=True)
        ],
        portfolio=portfolio,
        objective_values={"portfolio_value_eur": portfolio.best.value_eur},
    )


@dataclass(frozen=True)
class _Writer:
    inputs: Inputs
    periods: list[list[Day]]

    def valuation(self, asset_id: str | None, candidate: Candidate) -> Valuation:
        alone = [
            Alone(market_id=name, value_eur=self._value_eur(case), previous_day=self._previous_day(case))
            for name, case in candidate.alone.items()
        ]
        return Valuation(
            asset_id=asset_id,
            excluded=[Exclusion(market_id=name, reason=reason) for name, reason in candidate.excluded.items()],
            alone=sorted(alone, key=lambda each: -each.value_eur),
            best=self._mix(candidate.best),
        )

    def _outcomes(self, case: Case) -> list[tuple[list[Day], Outcome]]:
        return list(zip(self.periods, case.outcomes, strict=False))

    def _value_eur(self, case: Case) -> float:
        return rounded(sum(outcome.value_eur for _, outcome in self._outcomes(case)))

    def _previous_day(self, case: Case) -> PreviousDay | None:
        rows = [
            (o.forecast_eur, o.value_eur, len(days)) for days, o in self._outcomes(case) if o.forecast_eur is not None
        ]
        if not rows:
            return None
        value_eur, known_eur, days = np.sum(rows, axis=0)
        return PreviousDay(value_eur=rounded(value_eur), known_prices_eur=rounded(known_eur), days=int(days))

    def _mix(self, case: Case) -> Mix:
        outcomes, schedule, bids = self._outcomes(case), [], []
        for entrant in case.entrants:
            name = entrant.asset.id
            plans = [outcome.plans[name] for _, outcome in outcomes]
            power_kw = (
                self.inputs.baseline_kw[name][self.inputs.steps_of(days)] + o.plans[name].change_kw
                for days, o in outcomes
            )
            states = {
                state: _listed(plan.states[state] for plan in plans) for state in (plans[0].states if plans else ())
            }
            schedule.append(Schedule(asset_id=name, power_kw=_listed(power_kw), states=states))
            for market_id in entrant.market_ids:
                if any(bid_kw := _listed(plan.bids_kw.get(market_id, 0 * plan.change_kw) for plan in plans)):
                    bids.append(Bid(market_id=market_id, asset_id=name, power_kw=bid_kw))
        every = [earned for _, outcome in outcomes for earned in outcome.earned]
        earnings = {m.id: sum(each.by_market_eur.get(m.id, 0) for each in every) for m in self.inputs.request.markets}
        bidding = {bid.market_id for bid in bids}
        ranked = sorted(earnings, key=lambda name: -earnings[name])
        return Mix(
            markets=[name for name in ranked if name in bidding or earnings[name] >= _LEAST_EUR],
            value_eur=self._value_eur(case),
            previous_day=self._previous_day(case),
            earnings_eur={name: rounded(earnings[name]) for name in ranked if rounded(earnings[name])},
            other_costs_eur=rounded(sum(each.other_costs_eur for each in every)),
            periods=[
                Period(first_day=str(days[0].date), days=len(days), value_eur=rounded(o.value_eur))
                for days, o in outcomes
            ],
            schedule=schedule,
            bids=bids,
        )


def _listed(parts: Iterable[np.ndarray]) -> list[float]:
    return (np.concatenate([np.empty(0), *parts]).round(6) + 0.0).tolist()
