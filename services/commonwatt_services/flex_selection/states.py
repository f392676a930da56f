"""What an asset carries from one job to the next. A result writes it, and a request takes it back."""

from typing import Annotated, Literal

from pydantic import Field

from commonwatt.contracts.fields import Fraction, Id, Instant, Model, Number

COLDEST_C, WARMEST_C = -100, 150
Temperature = Annotated[Number, Field(ge=COLDEST_C, le=WARMEST_C)]
#: The fields of a state, and those of an asset whose place they take.
FIRST_VALUES = {"soc": "soc_init", "temperature_c": "temperature_init_c"}


class Episode(Model):
    start: Instant
    end: Instant
    """One that ends at the state's `time` may go on."""
    direction: Literal["up", "down"]
    """In which it began."""


class State(Model):
    asset_id: Id
    time: Instant | None = None
    """For which it holds. By default the request's start."""
    soc: Fraction | None = None
    temperature_c: Temperature | None = None
    """These two take the place of `soc_init` and `temperature_init_c`. Put in measured values where you have them."""
    activation_kw: Number = 0.0
    """In the slot before."""
    events: Annotated[list[Episode], Field(max_length=100)] = []
    switches: Annotated[list[Episode], Field(max_length=100)] = []
    """The recent runs of activation, and those that switched the device against its baseline."""
    baseline_switched_at: Instant | None = None
    """When the device last went on or off by its own baseline."""
