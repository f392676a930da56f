"""What binds every flexible asset: availability, least power, ramps, and least run and rest times."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from commonwatt.community.assets.fields import RESTING_KW, RUNNING_KW, AssetState, FlexibleAsset, Placed, ShiftableAsset
from commonwatt.community.assets.fleet import Amount, Fleet, Flows, Term, Wish
from commonwatt.community.assets.forecast import planned_kw
from commonwatt.community.assets.operating_rules import Follower, Pursuit
from commonwatt.context import Context
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.stamps import stamp_text
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, previous
from commonwatt.solving.problem_builder import ProblemBuilder

FlexibleT = TypeVar("FlexibleT", bound=FlexibleAsset)


class FlexibleFleet(Fleet[FlexibleT]):
    def __init__(self, placed: Sequence[Placed], horizon: Horizon, context: Context) -> None:
        assets: list[FlexibleAsset] = [each.asset for each in placed]
        starts = horizon.step_starts
        self.rules = rules = [asset.operating_rules(horizon) for asset in assets]
        self.available = np.array([asset.available(starts, horizon.step_seconds) for asset in assets])
        self.steered = np.array([[asset.steered()] for asset in assets])
        self.least_kw = np.array([[rule.least_kw] for rule in rules])
        self.ramp_kw = np.array([[rule.ramp_kw_per_step] for rule in rules])
        self.run_steps = np.array([[rule.run_steps] for rule in rules])
        self.rest_steps = np.array([[rule.rest_steps] for rule in rules])
        self.now_kw = np.array([[np.nan if rule.now.net_kw is None else rule.now.net_kw] for rule in rules])
        self.is_running = np.array([[rule.now.is_running] for rule in rules])
        #: The steps in which a run or a rest that began before the horizon goes on.
        self.held = np.arange(horizon.steps) < np.array([[rule.now.held_steps] for rule in rules])
        for asset, rule in zip(assets, rules, strict=True):
            if rule.least_kw and not any((part.p_min_kw or 0) > 0 for part in asset.parts()):
                message = f"With run or rest times and no least power, {RUNNING_KW} kW counts as running. Give one."
                context.warn(asset.path("p_min_kw"), message)
            if rule.ramp_kw_per_step < rule.least_kw:
                context.warn(
                    asset.path("ramp_rate_kw_per_step"),
                    f"{rule.ramp_kw_per_step:g} kW is below the least power of {rule.least_kw:g} kW, so the asset can "
                    "neither start nor stop within the horizon. Raise it.",
                )
            entries = asset.availability_flex
            if entries and len(entries.seconds) and entries.seconds[0] > horizon.start and entries.available[0]:
                context.warn(
                    asset.path("availability_flex"),
                    f"The first entry is for {stamp_text(entries.seconds[0])}, and the asset counts as available "
                    "before it. Add an earlier entry if it is not.",
                )
        super().__init__(placed, horizon, context)

    @property
    def ruled(self) -> np.ndarray:
        return (self.least_kw > 0) | np.isfinite(self.ramp_kw)

    def power_variables(self, model: ProblemBuilder) -> tuple[Expression, Expression]:
        free = ~self.pinned
        may_run = ~(self.held & ~self.is_running & free)
        take = model.variables(self.take_min, self.take_max * may_run, self.group)
        give = model.variables(self.give_min, self.give_max * may_run, self.group)
        if np.isfinite(self.ramp_kw).any():
            self._add_ramps(model, take - give)
        if self.least_kw.any():
            self._add_switching(model, take, give, (self.least_kw > 0) & free)
        return take, give

    @property
    def _ramped(self) -> np.ndarray:
        """The steps whose power is tied to that before."""
        free = ~self.pinned
        return np.isfinite(self.ramp_kw) & free & np.hstack([np.isfinite(self.now_kw), free[:, :-1]])

    def _add_ramps(self, model: ProblemBuilder, net: Expression) -> None:
        """A device may be handed over at a power from which no ramp leads to a plan, so the first one can give way."""
        now_kw, first = np.nan_to_num(self.now_kw), self._ramped & (np.arange(self.horizon.steps) == 0)
        change = net - previous(net, now_kw)
        for sign, reach_kw in ((1, self.take_max - now_kw), (-1, self.give_max + now_kw)):
            largest_kw = np.where(first, reach_kw - self.ramp_kw, 0)
            change -= sign * model.miss(Wish.RUNNING_STATE, largest_kw, self.group, weight=1, demand=1)
        model.require("ramp", -self.ramp_kw, change, self.ramp_kw, self._ramped)

    def _add_switching(self, model: ProblemBuilder, take: Expression, give: Expression, switched: np.ndarray) -> None:
        timed = (np.maximum(self.run_steps, self.rest_steps) > 1) & switched.any(axis=1, keepdims=True)
        # In a pinned step the asset may count as on or as off, whichever suits the steps around it.
        running = model.variables(0, 1.0 * (timed & ~switched), self.group, integer=True)
        switches: list[Expression] = []
        for power, most in ((take, self.take_max), (give, self.give_max)):
            on = model.variables(0, 1.0 * (switched & (most >= self.least_kw)), self.group, integer=True)
            model.at_most("off means no power", power, on * most, switched & (most > 0))
            model.at_most("least power", on * self.least_kw, power, switched & (most > 0))
            running += on
            switches.append(on)

        def rounded(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            flows = self.within_operating_rules(self.flows_at(Flows(take, give), x))
            powers_kw = [
                kw.ravel()[on.entries] for on, kw in zip(switches, (flows.take_kw, flows.give_kw), strict=True)
            ]
            return np.hstack([on.columns for on in switches]), 1.0 * (np.hstack(powers_kw) > 0)

        model.roundings.append(rounded)
        model.at_most("one way at a time", running, 1.0, switched & (self.take_max > 0) & (self.give_max > 0))
        if (goes_on := self.held & self.is_running & switched).any():
            cut = model.miss(Wish.RUNNING_STATE, 1.0 * goes_on, self.group, weight=self.least_kw, demand=1)
            model.require("the run goes on", 1.0, running + cut, np.inf, goes_on)
        if not timed.any():
            return
        start = model.variables(0, np.ones(self.shape) * timed, self.group)
        model.at_most("start", running - previous(running, self.is_running), start, timed)
        model.at_most("least run time", _recent(start, self.run_steps), running, timed & (self.run_steps > 1))
        steps = np.arange(self.horizon.steps) - self.rest_steps
        before_rest = running[np.arange(len(steps))[:, None], np.maximum(steps, 0)] * (steps >= 0)
        before_rest += self.is_running & (steps < 0)
        model.at_most(
            "least rest time", _recent(start, self.rest_steps), 1 - before_rest, timed & (self.rest_steps > 1)
        )

    def within_operating_rules(self, flows: Flows) -> Flows:
        net_kw = flows.take_kw - flows.give_kw
        may_run = ~(self.held & ~self.is_running)
        lowest_kw = np.where(self.pinned, net_kw, -self.give_max * may_run)
        highest_kw = np.where(self.pinned, net_kw, self.take_max * may_run)
        for row in np.flatnonzero(self.ruled[:, 0] & ~self.pinned.all(axis=1)).tolist():
            limits = (lowest_kw[row].tolist(), highest_kw[row].tolist(), self.pinned[row].tolist())
            net_kw[row] = Follower(self.rules[row], self.pursuit(row, flows), *limits).net_kw()
        return self.flows(np.maximum(net_kw, 0), np.maximum(-net_kw, 0))

    def pursuit(self, row: int, flows: Flows) -> Pursuit:
        """How one asset keeps as near to the simple rules' flows as its operating rules let it."""
        net_kw = (flows.take_kw[row] - flows.give_kw[row]).tolist()
        return Pursuit((), lambda step, _: net_kw[step], lambda *_: ())

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        jump_kw = np.abs(flows.take_kw - flows.give_kw - self.now_kw)[:, :1] - self.ramp_kw
        jump_kw = np.where(self._ramped[:, :1], jump_kw, 0)
        yield from self.each_shortfall(jump_kw, "ramp_rate_kw_per_step", "kW", at_step_end=False)
        is_cut = self.held & self.is_running & ~self.pinned & (flows.take_kw + flows.give_kw <= RESTING_KW)
        yield from self.each_shortfall(is_cut * self.least_kw, "min_on_duration", "kW", at_step_end=False)

    def next_states(self, flows: Flows, steps: int) -> Iterator[AssetState]:
        powers_kw = (flows.take_kw - flows.give_kw)[:, :steps].tolist()
        for asset, rule, net_kw in zip(self.assets, self.rules, powers_kw, strict=True):
            power_kw = round(-net_kw[-1] if asset.produces else net_kw[-1], 9) + 0.0
            state: AssetState = {"id": asset.id, "power_now_kw": power_kw}
            since, was_running = asset.measured_part().in_state_since, rule.now.is_running
            standby_kw = asset.standby_kw()
            for step, each_kw in enumerate(net_kw):
                if (abs(each_kw) > standby_kw) != was_running:
                    since, was_running = self.horizon.start + step * self.horizon.step_seconds, not was_running
            if since is not None:
                state["in_state_since"] = stamp_text(since)
            if isinstance(asset, ShiftableAsset) and asset.total_expected_energy_consumption is not None:
                left_kwh = asset.total_expected_energy_consumption - sum(net_kw) * self.hours
                state["total_expected_energy_consumption"] = round(max(left_kwh, 0.0), 9)
            yield state


def _recent(values: Expression, lengths: np.ndarray) -> Expression:
    """For each step, the sum over the last `lengths` steps, that one included."""
    lags = np.arange(max(1, lengths.max()))
    steps = np.arange(values.shape[1])[:, None] - lags
    return (values[:, np.maximum(steps, 0)] * ((steps >= 0) & (lags < lengths[:, :, None]))).sum(axis=2)


class Demand:
    """The baseline and the need for energy of a fleet's flexible loads, heat pumps or chargers."""

    def __init__(self, fleet: Fleet[FlexibleT], consumers: Sequence[ShiftableAsset | None]) -> None:
        self.fleet = fleet
        self.baseline_kw = np.zeros(fleet.shape)
        self.has_baseline = np.zeros((len(consumers), 1), dtype=bool)
        self.weight, self.needed_kwh = np.zeros((len(consumers), 1)), np.zeros((len(consumers), 1))
        for row, (consumer, each) in enumerate(zip(consumers, fleet.placed, strict=True)):
            if consumer and consumer.baseline_forecast is not None:
                self.baseline_kw[row] = planned_kw(consumer.baseline_forecast, fleet.horizon, 100 - each.risk_percent)
                self.has_baseline[row], self.weight[row] = True, consumer.weight_flexible
            if consumer:
                self.needed_kwh[row] = consumer.total_expected_energy_consumption or 0.0

    def add_to(self, model: ProblemBuilder, take_kw: Expression, most_kwh: np.ndarray | float = np.inf) -> None:
        fleet = self.fleet
        free = (fleet.take_min < fleet.take_max).any(axis=1, keepdims=True)
        bound = free & ((self.needed_kwh > 0) | np.isfinite(most_kwh))
        if bound.any():
            missed = model.miss(
                Wish.FLEXIBLE_ENERGY, self.needed_kwh * free, fleet.group, weight=1, demand=self.needed_kwh
            )
            taken_kwh = (take_kw * fleet.hours).sum(axis=1)[:, None]
            model.require("energy needed", self.needed_kwh, taken_kwh + missed, most_kwh, bound)

    def term(self, term: Term, take_kw: Amount, model: Builder) -> Amount | None:
        if not self.has_baseline.any():
            return None
        if term is Term.DEVICE:
            return ((take_kw - self.baseline_kw) ** 2 * self.weight).sum(axis=1)
        if term is Term.REDUCTION_KWH:
            withheld = model.positive_part("reduction", self.baseline_kw - take_kw, self.baseline_kw, self.fleet.group)
            return (withheld * self.fleet.hours).sum(axis=1)
        return None

    def shortfalls(self, take_kw: np.ndarray) -> Iterator[Shortfall]:
        missed_kwh = np.zeros(self.fleet.shape)
        missed_kwh[:, -1] = self.needed_kwh[:, 0] - take_kw.sum(axis=1) * self.fleet.hours
        return self.fleet.each_shortfall(missed_kwh, "total_expected_energy_consumption", "kWh", at_step_end=True)


def added(*terms: Amount | None) -> Amount | None:
    present = [term for term in terms if term is not None]
    return sum(present[1:], present[0]) if present else None
