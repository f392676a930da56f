"""The result of `flex-selection`. Each list of numbers has one for each of `times`, and up is positive."""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt_services.flex_selection.states import State


class Activation(Output):
    asset_id: str
    type: str
    power_kw: list[float]
    setpoint_kw: list[float]
    """What the device is to do: consumption for a load, output for PV, and discharge for a battery."""
    states: dict[str, list[float]]
    """`soc` or `temperature_c`: at the start, and then at each slot's end."""
    up_eur_per_kwh: list[float | None]
    down_eur_per_kwh: list[float | None]
    """The marginal costs. Null where it offers no power that way."""
    costs_eur: dict[str, float]


class WindowOutcome(Output):
    """All its costs include the penalty."""

    time: str
    slots: int
    cost_eur: float
    merit_order_cost_eur: float
    lower_bound_eur: float
    """Proven: no plan of this window costs less."""
    gap: float
    """Its distance to that bound, as a share of its cost terms' absolute sum, or of 0.01 EUR if that is more."""


class SelectionResult(Result):
    times: list[str]
    """The start of each slot that was dispatched."""
    step_minutes: float
    activations: list[Activation]
    """In the request's order."""
    delivered_kw: list[float]
    shortfall_kw: list[float]
    """What is missing of the request, in its direction."""
    shortfall_kwh: float
    cost_eur: float
    """Without the penalty."""
    costs_eur: dict[str, float]
    penalty_eur: float
    windows: list[WindowOutcome]
    end_states: list[State]
