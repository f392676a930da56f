"""The parts of a request that describe the home: its heat pump, its building and the comfort that it wants."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.fields import Model, fault
from commonwatt.contracts.series import Values
from commonwatt_services.household_operation.thermal.model import Circuit, ThermalModel

Kilowatts = Annotated[float, Field(strict=True, ge=0.01, le=1000)]
Celsius = Annotated[float, Field(strict=True, ge=-20, le=50)]
Factor = Annotated[float, Field(strict=True, ge=0.2, le=5)]

MODES = ("off", "eco", "normal", "boost")


class Modes(Model):
    """The electric power of each. Off takes none."""

    eco_kw: Kilowatts
    normal_kw: Kilowatts
    boost_kw: Kilowatts

    @model_validator(mode="after")
    def _rise(self) -> Self:
        if not self.eco_kw < self.normal_kw < self.boost_kw:
            raise fault(
                f"{self.eco_kw:g}, {self.normal_kw:g} and {self.boost_kw:g} kW do not rise from eco to boost. "
                "Give each mode more than the one before."
            )
        return self


class HeatPump(Model):
    max_kw: Kilowatts | None = None
    """For one that takes any electric power from 0 to this."""
    modes: Modes | None = None
    """For one that is switched between modes."""
    hold_minutes: Literal[15, 30, 60] | None = None
    """A plan changes the power only this often, by the clock: 30 by default, and 60 with modes."""
    change_eur_per_kw: Annotated[float, Field(strict=True, ge=0, le=100)] = 0.003
    """The wear of turning up or down. It keeps a plan from chattering to save a trifle, and is in no bill."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.max_kw is None) == (self.modes is None):
            raise fault("A heat pump has either `max_kw` or `modes`. Give exactly one of them.")
        return self

    @property
    def levels_kw(self) -> list[float]:
        """Of each mode, or both ends of the range."""
        modes = self.modes
        return [0.0, modes.eco_kw, modes.normal_kw, modes.boost_kw] if modes else [0.0, self.max_kw or 0.0]

    @property
    def hold_steps(self) -> int:
        return (self.hold_minutes or (60 if self.modes else 30)) // 15


class SimpleBuilding(Model):
    """In place of a learned model."""

    heat_loss_kw_per_k: Annotated[float, Field(strict=True, ge=0.01, le=100)]
    """Heat, not electricity: the design heat load over the design temperature difference."""
    time_constant_hours: Annotated[float, Field(strict=True, ge=2, le=1000)] = 60
    """Heat capacity over heat loss."""
    cop: Annotated[float, Field(strict=True, ge=1, le=10)] = 3
    """At 0 °C outdoors. It rises by 2 % for each kelvin."""
    gains_kw: Annotated[float, Field(strict=True, ge=0, le=1000)] = 0.4
    """Steady heat from people and appliances."""
    emitter_hours: Annotated[float, Field(strict=True, ge=0.01, le=24)] = 1
    """How slowly the heat reaches the room."""

    def as_model(self) -> ThermalModel:
        loss = self.heat_loss_kw_per_k / self.cop
        circuit = Circuit(
            loss_kw_per_k=loss,
            indoor_kwh_per_k=0.2 * loss * self.time_constant_hours,
            mass_kwh_per_k=0.8 * loss * self.time_constant_hours,
            coupling_kw_per_k=5 * loss,
            emitter_hours=self.emitter_hours,
            gains_kw=self.gains_kw / self.cop,
            heat_rise_per_k=0.02,
        )
        return ThermalModel(circuit=circuit)


class Comfort(Model):
    min_c: Values
    max_c: Values
    """The band that the indoor temperature should be in at the end of each quarter-hour."""
    eur_per_kelvin_hour: Annotated[float, Field(strict=True, gt=0, le=1000)] = 2
    """What it costs to leave it. This steers the plan, and is in no bill."""


class Recent(Model):
    """The last 24 hours, which tell how warm the walls and the emitters are."""

    indoor_c: Values
    outdoor_c: Values
    heat_pump_kw: Values


class Mismatch(Model):
    """The replayed building, as multiples of the controller's model."""

    loss: Factor = 1.15
    capacity: Factor = 0.8
    emitter_lag: Factor = 1.5

    def applied_to(self, model: ThermalModel) -> ThermalModel:
        circuit = model.circuit
        changes = {
            "loss_kw_per_k": circuit.loss_kw_per_k * self.loss,
            "indoor_kwh_per_k": circuit.indoor_kwh_per_k * self.capacity,
            "mass_kwh_per_k": circuit.mass_kwh_per_k * self.capacity,
            "emitter_hours": circuit.emitter_hours * self.emitter_lag,
        }
        return model.model_copy(update={"circuit": circuit.model_copy(update=changes)})


class Connection(Model):
    power_kw: Kilowatts
    phases: Literal[1, 3]
