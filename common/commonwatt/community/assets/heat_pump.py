"""The heat pump and its room.

temperature = inertia * previous + (1 - inertia) * (outdoor +/- efficiency_factor * power)
"""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.community.assets.fields import AssetState, ShiftableAsset
from commonwatt.community.assets.fleet import Amount, Flows, Term, Wish, carried
from commonwatt.community.assets.flexible import Demand, FlexibleFleet, added
from commonwatt.community.assets.operating_rules import Pursuit
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import NonNegative, Number, Positive, fault
from commonwatt.contracts.series import Series, Values
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, previous
from commonwatt.solving.problem_builder import ProblemBuilder

#: A higher rating may stand for "no limit", and must not become a coefficient.
_NO_LIMIT_KW = 100.0


class HeatPump(ShiftableAsset):
    type: Literal["hvac"]
    setpoint_temp: Number
    min_temp: Number
    max_temp: Number
    indoor_temp: Number
    """At the start of the horizon."""
    outdoor_temp: Values
    thermal_inertia: Annotated[NonNegative, Field(lt=1)] | None = None
    """The part of the indoor temperature that one step keeps."""
    thermal_time_constant_hours: Annotated[Positive, Field(le=1e5)] | None = None
    """The same, whatever the step. It is used where both are given."""
    efficiency_factor: Positive
    """The kelvins above or below outdoors that one kW holds in the long run."""
    mode: Literal["auto", "heating", "cooling"] = "auto"
    """`auto` heats in steps where outdoors is below the set point, and cools in the others."""
    weight_comfort: NonNegative = 1.0
    discomfort_eur_per_kelvin_hour: NonNegative = 0.0

    @model_validator(mode="after")
    def _room_fits(self) -> Self:
        if self.min_temp > self.max_temp:
            raise fault(f"{self.min_temp:g} is above `max_temp`. Give {self.max_temp:g} or less.", ".min_temp")
        if self.thermal_inertia is None and self.thermal_time_constant_hours is None:
            raise fault("It is missing. Give it, or `thermal_time_constant_hours`.", ".thermal_inertia")
        return self

    def conditions(self) -> list[Series]:
        return [self.outdoor_temp]


class HeatPumps(FlexibleFleet[HeatPump]):
    directions = ("consumption",)
    state_quantity = "indoor_temp"

    def read_assets(self) -> None:
        self.demand = Demand(self, self.assets)
        self.inertia = self.column(self._inertia)
        self.initial, self.setpoint = (
            self.column(lambda pump: pump.indoor_temp),
            self.column(lambda pump: pump.setpoint_temp),
        )
        self.min_temp, self.max_temp = self.column(lambda pump: pump.min_temp), self.column(lambda pump: pump.max_temp)
        self.discomfort_price = self.column(lambda pump: pump.discomfort_eur_per_kelvin_hour)
        outdoor = np.array([self.horizon.mean(pump.outdoor_temp) for pump in self.assets])
        modes = np.array([[pump.mode] for pump in self.assets])
        heats = np.where(modes == "auto", outdoor < self.setpoint, modes == "heating")
        kelvins_per_kw = np.where(heats, 1, -1) * self.column(lambda pump: pump.efficiency_factor)
        #: What the weather, and what each kW, adds to the temperature in a step.
        self.drift, self.gain = (1 - self.inertia) * outdoor, (1 - self.inertia) * kelvins_per_kw

        rating_kw = self.column(lambda pump: self.rating_kw(pump, "consumption"))
        steady_kw = np.clip((self.setpoint - outdoor) / kelvins_per_kw, 0, rating_kw)
        baseline_kw = np.where(self.demand.has_baseline, self.demand.baseline_kw, steady_kw)
        useful_kw = self._most_useful_kw(outdoor, heats)
        self.take_max = np.where(rating_kw > _NO_LIMIT_KW, np.minimum(rating_kw, useful_kw), rating_kw)
        self.pin(~(self.available & self.steered), baseline_kw)
        for row, pump in enumerate(self.assets):
            if pump.p_max_kw is None:
                self.context.warn(pump.path("p_max_kw"), "It is missing, so the heat pump has no limit. Give one.")
            if self.pinned[row].any():
                self.check_power(self.take_min[row], rating_kw[row, 0], pump.path("baseline_forecast"))
        self.keep_schedules()
        extremes = self.gain * self.take_min, self.gain * self.take_max
        self.coldest = carried(self.inertia, self.initial, self.drift + np.minimum(*extremes))
        self.warmest = carried(self.inertia, self.initial, self.drift + np.maximum(*extremes))

    def _inertia(self, pump: HeatPump) -> float:
        if pump.thermal_time_constant_hours is None:
            return pump.thermal_inertia or 0.0
        if pump.thermal_inertia is not None:
            self.context.warn(pump.path("thermal_inertia"), "`thermal_time_constant_hours` is used in its place.")
        return math.exp(-self.hours / pump.thermal_time_constant_hours)

    def _most_useful_kw(self, outdoor: np.ndarray, heats: np.ndarray) -> np.ndarray:
        """For a pump without a limit: the power that crosses every temperature of interest in one step."""
        known = np.hstack([outdoor, self.initial, self.min_temp, self.max_temp])
        lowest, highest = known.min(axis=1, keepdims=True), known.max(axis=1, keepdims=True)
        kelvins = np.where(heats, self.max_temp - lowest, highest - self.min_temp)
        needed_kw = np.maximum(self.least_kw, self.demand.needed_kwh / self.hours)
        return np.maximum(kelvins / np.abs(self.gain), needed_kw)

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        power, nothing = self.power_variables(model)
        self.demand.add_to(model, power)
        in_band = model.variables(self.min_temp, self.max_temp + np.zeros(self.shape), self.group)
        too_cold = model.miss(Wish.TEMPERATURE, self.min_temp - self.coldest, self.group, weight=self.hours, demand=1)
        too_warm = model.miss(Wish.TEMPERATURE, self.warmest - self.max_temp, self.group, weight=self.hours, demand=1)
        self.temperature = temperature = in_band - too_cold + too_warm
        model.equal(
            "room", temperature, self.inertia * previous(temperature, self.initial) + self.gain * power + self.drift
        )
        self.outside_band = (too_cold, self.setpoint - self.min_temp), (too_warm, self.max_temp - self.setpoint)
        return Flows(power, nothing, in_band)

    def flows(self, take_kw: np.ndarray, give_kw: np.ndarray) -> Flows:
        return Flows(take_kw, give_kw, carried(self.inertia, self.initial, self.drift + self.gain * take_kw))

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        """A thermostat on the set point."""
        power_kw = np.empty(self.shape)
        inertia, temperature = self.inertia[:, 0], self.initial[:, 0]
        wanted = np.clip(self.setpoint, self.min_temp, self.max_temp)[:, 0]
        columns = zip(self.drift.T, self.gain.T, self.take_min.T, self.take_max.T, strict=True)
        for step, (drift, gain, least, most) in enumerate(columns):
            unheated = inertia * temperature + drift
            power_kw[:, step] = power = np.minimum(np.maximum((wanted - unheated) / gain, least), most)
            temperature = unheated + gain * power
        return self.flows(power_kw, self.give_max)

    def pursuit(self, row: int, flows: Flows) -> Pursuit:
        inertia, drift, gain = self.inertia[row, 0], self.drift[row].tolist(), self.gain[row].tolist()
        wanted = flows.state[row].tolist()
        return Pursuit(
            self.initial[row, 0],
            lambda step, temperature: (wanted[step] - inertia * temperature - drift[step]) / gain[step],
            lambda step, temperature, power_kw: inertia * temperature + drift[step] + gain[step] * power_kw,
            is_eager=True,
        )

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        own = None
        if term is Term.DEVICE:
            own = (self._squared_distance(flows) * self.column(lambda pump: pump.weight_comfort)).sum(axis=1)
        elif term is Term.ACTIVITY:
            own = (flows.take_kw * self.column(lambda pump: self.hours * (pump.weight_comfort == 0))).sum(axis=1)
        elif term is Term.PRICED_EUR and self.discomfort_price.any():
            below = self.setpoint - (self.temperature if isinstance(flows.state, Expression) else flows.state)
            largest = (1 + np.abs(self.setpoint - self.coldest)) * (self.discomfort_price > 0)
            distance = 2 * model.positive_part("discomfort", below, largest, self.group) - below
            own = (distance * (self.discomfort_price * self.hours)).sum(axis=1)
        return added(own, self.demand.term(term, flows.take_kw, model))

    def _squared_distance(self, flows: Flows) -> Amount:
        """From the set point. A model's state is the part within the band, which a miss continues from its edge."""
        squared = (flows.state - self.setpoint) ** 2
        if isinstance(flows.state, Expression):
            for miss, to_edge in self.outside_band:
                squared += miss**2 + miss * (2 * to_edge)
        return squared

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        yield from super().shortfalls(flows)
        yield from self.each_shortfall(self.min_temp - flows.state, "min_temp", "K", at_step_end=True)
        yield from self.each_shortfall(flows.state - self.max_temp, "max_temp", "K", at_step_end=True)
        yield from self.demand.shortfalls(flows.take_kw)

    def next_states(self, flows: Flows, steps: int) -> Iterator[AssetState]:
        for state, temperature in zip(
            super().next_states(flows, steps), flows.state[:, steps - 1].tolist(), strict=True
        ):
            state["indoor_temp"] = round(temperature, 9)
            yield state
