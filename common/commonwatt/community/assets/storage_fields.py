"""The fields of anything that stores energy, and those that a battery and an EV add."""

from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from commonwatt.community.assets.fields import FlexibleAsset
from commonwatt.contracts.fields import Efficiency, Fraction, Instant, NonNegative, Number, fault


class Cycling(NamedTuple):
    #: The kWh stored for each kWh taken.
    efficiency: float
    most_per_day: float | None = None
    so_far: float | None = None
    weight: float = 0.0
    wear_eur_per_kwh: float = 0.0


class Store(FlexibleAsset):
    storage_capacity: NonNegative
    """kWh."""
    soc_init: Fraction = 0.0
    soc_min: Fraction = 0.0
    soc_max: Fraction = 1.0
    soc_target: Fraction | None = None
    t_target: Instant | None = None
    """When `soc_target` is due: at the end of the horizon by default."""
    self_discharge_rate: Annotated[Fraction, Field(lt=1)] = 0.0
    """The part of the charge that is lost in each step."""
    self_discharge_per_hour: Annotated[Fraction, Field(lt=1)] | None = None
    """The same, whatever the step. It is used where both are given."""
    end_value_eur_per_kwh: Number | None = None
    """What each kWh left at the end is worth. With it, the store may end lower than it began."""

    measured_fields = frozenset({"soc_init"})

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        if self.soc_min > self.soc_max:
            raise fault(f"{self.soc_min:g} is above `soc_max`. Give {self.soc_max:g} or less.", ".soc_min")
        if self.t_target is not None and self.soc_target is None:
            raise fault("It is missing, although `t_target` is given. Give both, or neither.", ".soc_target")
        return self

    def cycling(self) -> Cycling:
        raise NotImplementedError


class Storage(Store):
    charge_efficiency: Efficiency = 1.0
    """It applies to charging, and again to discharging."""
    max_cycles: NonNegative | None = None
    """Full cycles in each 24 hours from the start of the horizon, or with `cycles_so_far`, in each calendar day."""
    cycles_so_far: NonNegative | None = None
    """Since midnight in the request's time zone."""
    weight_cycling: NonNegative = 0.01
    wear_eur_per_kwh: NonNegative = 0.0
    """Per kWh discharged."""

    two_way = True

    def cycling(self) -> Cycling:
        return Cycling(
            self.charge_efficiency, self.max_cycles, self.cycles_so_far, self.weight_cycling, self.wear_eur_per_kwh
        )
