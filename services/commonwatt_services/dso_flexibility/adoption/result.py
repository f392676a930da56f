"""The result of `flexibility-adoption`."""

from typing import Any, Literal

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt_services.dso_flexibility.adoption.tables import Concept, Efficiency, HouseType, Size

#: The outcomes of the last year that parameters are ranked for.
RANKED = ("controlled_share", "saving_chf", "heat_pumps", "pv_kw", "price_chf_per_kwh")


class Curves(Output):
    """One value for the start of each of `years`. Counts are of buildings, and money and energy are for a year."""

    buildings: list[float]
    built: list[float]
    """Since `start_year`."""
    demolished: list[float]
    """Since `start_year`."""
    smallest_stock: list[float]
    """The fewest buildings of any archetype and heating."""
    heat_pumps: list[float]
    """Those beside oil or gas are among them."""
    boilers: list[float]
    """Electric water heaters, with or without electric room heating."""
    pellet_heatings: list[float]
    pv_roofs: list[float]
    controlled_heat_pumps: list[float]
    controlled_boilers: list[float]
    controlled_share: list[float]
    """Of all buildings."""
    heat_pump_kw: list[float]
    """Electric, like the controlled powers."""
    boiler_kw: list[float]
    heat_pump_thermal_kw: list[float]
    pellet_thermal_kw: list[float]
    pv_kw: list[float]
    controlled_heat_pump_kw: list[float]
    controlled_boiler_kw: list[float]
    saving_chf: list[float]
    paid_to_providers_chf: list[float]
    offer_chf_per_kw_month: list[float]
    avoided_co2_kg: list[float]
    homes_demand_kwh: list[float]
    """Bought from the grid."""
    grid_upgrades_chf: list[float]
    price_chf_per_kwh: list[float]


class StockRow(Output):
    """It can be a row of a later request's `stock`."""

    buildings: float
    type: HouseType
    size: Size
    efficiency: Efficiency
    heating: Concept
    pv_share: float
    pv_kw: float


class YearlyMatrix(Output):
    """The matrix as it was used: from zero, with no null, and for a year."""

    heat_pump_kw: list[float]
    boiler_kw: list[float]
    avoided_cost_eur: list[list[float]]
    avoided_co2_kg: list[list[float]]


class Assumption(Output):
    name: str
    value: float
    source: Literal["paper", "ours", "request", "fitted"]


class FittedWeight(Output):
    name: str
    value: float
    low: float
    """With `high`, a 95 % interval from the fit's slope, within the bounds of the search."""
    high: float
    identified: bool
    reason: str | None = None
    """Why the history does not fix it."""


class Calibration(Output):
    weights: list[FittedWeight]
    nrmsd: dict[str, float]
    """By series: the root of the mean squared deviation, over the history's mean."""


class Influence(Output):
    parameter: str
    total_share: float
    """Of the outcome's variance, with the parameter's interactions: the total Sobol index."""
    share_alone: float


class Ranking(Output):
    outcome: str
    explained: float
    """The share of the variance that the fit behind the ranking predicts, for runs left out of it."""
    parameters: list[Influence]
    """What matters most comes first."""


class Uncertainty(Output):
    runs: int
    low: Curves
    """The 5th percentile of the runs, year by year."""
    median: Curves
    high: Curves
    """The 95th."""
    drawn: dict[str, list[float]]
    """Each run's parameters."""
    final: dict[str, list[float]]
    """Each run's curves in the last year."""
    rankings: list[Ranking]
    """An outcome that no parameter moves has none."""


class AdoptionResult(Result):
    years: list[int]
    central: Curves
    """The run with `parameters` as given or fitted. The stocks below are its own."""
    by_heating: dict[str, list[float]]
    by_efficiency: dict[str, list[float]]
    final_stock: list[StockRow]
    yearly_matrix: YearlyMatrix
    policy: dict[str, Any]
    assumptions: list[Assumption]
    """Each number of the central run, and where it comes from."""
    calibration: Calibration | None = None
    uncertainty: Uncertainty | None = None
