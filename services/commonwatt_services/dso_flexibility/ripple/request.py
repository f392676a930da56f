"""The request of `ripple-control`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.artifacts import Artifact
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Flag, Id, Model, NonNegative, Number, fault
from commonwatt.contracts.series import Prices, Values
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.ripple.checking import ComfortLimits
from commonwatt_services.dso_flexibility.ripple.signals import PAPER_RULES, SignalRules
from commonwatt_services.dso_flexibility.simulation.fleet_part import MAX_BUILDINGS, Building, FleetPart
from commonwatt_services.dso_flexibility.simulation.weather import Seed, WeatherPart

MAX_GROUPS = 20
_Steps = Annotated[int, Field(strict=True, ge=0, le=96)]


class RulesPart(Model):
    """What a signal must keep to, in steps of 15 minutes."""

    min_block_steps: Annotated[int, Field(strict=True, ge=1, le=96)] = PAPER_RULES.min_block_steps
    """The shortest block of being off, and the shortest gap between two."""
    max_switches: Annotated[int, Field(strict=True, ge=0, le=24)] = PAPER_RULES.max_switches
    """A block takes two."""
    max_off_steps: _Steps = PAPER_RULES.max_off_steps
    free_steps_after_midnight: _Steps = PAPER_RULES.free_steps_after_midnight
    free_steps_before_midnight: _Steps = PAPER_RULES.free_steps_before_midnight

    @model_validator(mode="after")
    def _keeps_days_apart(self) -> Self:
        if (free := self.free_steps_after_midnight + self.free_steps_before_midnight) < self.min_block_steps:
            raise fault(
                f"With {free} free steps across midnight, two days' blocks could be under {self.min_block_steps} "
                "steps apart. Leave at least as many free.",
                ".free_steps_before_midnight",
            )
        return self

    @property
    def signal_rules(self) -> SignalRules:
        return SignalRules(**{name: getattr(self, name) for name in RulesPart.model_fields})


class Measured(Model):
    id: Id
    power_kw: Values


class MeasuredDevice(Measured):
    """Without `fleet`, each says what it is."""

    device: Literal["heat_pump", "boiler"] | None = None
    nominal_kw: Annotated[Number, Field(ge=0.1, le=5000)] | None = None
    """The electric power that it takes when it runs."""
    group: Id | None = None


class Measurements(Model):
    devices: Annotated[list[MeasuredDevice], Field(max_length=MAX_BUILDINGS)] = []
    """For the energy signatures: at least 7 days, in steps of up to a day. Devices left out are simulated."""
    groups: Annotated[list[Measured], Field(max_length=MAX_GROUPS + 1)] = []
    """The last week's power. By default the sum of a group's devices, if all are measured at least hourly."""


class PastSignal(Model):
    id: Id
    """The group's."""
    force_off: Values
    """1 where it was off. Outside the series it was not controlled."""


class RippleRequest(Request):
    day: date
    """The calendar day to plan, in `timezone`."""
    oracle: Artifact[Oracle] | None = None
    """By default a small one is trained on `fleet`, in the weather before the day."""
    fleet: FleetPart | None = None
    """The controlled devices, or else `measurements.devices` are. A table's `group` column fixes the groups."""
    weather: WeatherPart
    """At least the 7 days before, and the forecast for the day."""
    measurements: Measurements | None = None
    """Without them, the fleet's recent days are simulated."""
    past_signals: Annotated[list[PastSignal], Field(max_length=MAX_GROUPS + 1)] = []
    load_forecast_kw: Values | None = None
    """The operator's whole load on the day, with the devices uncontrolled."""
    load_history_kw: Values | None = None
    """In its place: at least 8 days of past load, from which a forecast is made."""
    energy_price_eur_per_kwh: Prices
    peak_price_eur_per_kw: NonNegative = 0.0
    """On the month's highest quarter-hour."""
    month_peak_kw: NonNegative | None = None
    """So far. By default from `load_history_kw`, else 0."""
    peak_margin_kw: NonNegative | None = None
    """Signals are chosen as if the month's peak were lower by it, in case the forecast is too low. By default from
    the errors of the forecasts that `load_history_kw` gives, else 0."""
    max_load_kw: NonNegative | None = None
    """No rebound may lift the load above it. By default, where the month's peak is known or has a price, the higher
    of it and the day's peak without control."""
    deferred_price_eur_per_kwh: Number | None = None
    """For energy that is pushed past midnight. By default the day's mean price."""
    heat_pump_groups: Annotated[int, Field(strict=True, ge=1, le=MAX_GROUPS)] = 2
    rules: RulesPart = Field(default_factory=RulesPart)
    boiler_rules: RulesPart | None = None
    """For groups of boilers alone. By default `rules`."""
    check_in_simulator: Flag | None = None
    """By default on, where `fleet` is given."""
    comfort: ComfortLimits = Field(default_factory=ComfortLimits)
    seed: Seed = 0
    """Of the training, where no oracle is given."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.load_forecast_kw is None) == (self.load_history_kw is None):
            raise fault("Give either `load_forecast_kw` or `load_history_kw`, and not both.", "load_forecast_kw")
        if not 1971 <= self.day.year <= 2200:
            raise fault(f"{self.day} lies outside the years 1971 to 2200. Give a day like 2026-01-15.", "day")
        if "comfort" in self.model_fields_set and not self.is_checked:
            raise fault(
                "Only the simulator knows comfort. Give `fleet` and keep its check on, or remove this.", "comfort"
            )
        return self

    @model_validator(mode="after")
    def _knows_its_devices(self) -> Self:
        meters = self.measurements.devices if self.measurements else []
        if self.fleet is None and not meters:
            raise fault("No devices are given. Give this, or `oracle` and `measurements.devices`.", "fleet")
        if self.fleet is None and self.oracle is None:
            raise fault("Without `fleet` none can be trained. Give that of an `oracle-training` job.", "oracle")
        if self.fleet is None and self.check_in_simulator:
            raise fault("The simulator needs the buildings. Give `fleet`, or remove this.", "check_in_simulator")
        for index, meter in enumerate(meters):
            for name in ("device", "nominal_kw", "group"):
                path, is_given = f"measurements.devices[{index}].{name}", getattr(meter, name) is not None
                if self.fleet is not None and is_given:
                    raise fault("`fleet` describes the devices. Give this there, or remove `fleet`.", path)
                if self.fleet is None and not is_given and name != "group":
                    raise fault("This is missing. Give it for each device, or give `fleet`.", path)
        return self

    @property
    def device_rows(self) -> Sequence[Building | MeasuredDevice]:
        """Empty for a generated fleet."""
        return self.fleet.buildings if self.fleet else self.measurements.devices if self.measurements else []

    @property
    def is_checked(self) -> bool:
        return self.fleet is not None if self.check_in_simulator is None else self.check_in_simulator
