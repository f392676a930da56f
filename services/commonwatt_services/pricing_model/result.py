"""The pricing result: the U2Demo fields, and ours beside them."""

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Rows


class Bill(Output):
    contract_id: str
    payback_amount: float
    """The retail bill less the community bill, in EUR: what the member gets back."""
    supplier_id: str | None
    notes: str | None
    retail_bill_eur: float
    """Purchases less sales at the retail prices."""
    community_bill_eur: float
    """The same at the internal prices."""


class PricingResult(Result):
    series_unit: SeriesUnit
    buy_prices: Rows
    """What a member pays on all its offtake, in EUR per kWh."""
    sell_prices: Rows
    """What it earns on all its injection."""
    internal_prices: Rows
    """The same as `buy_prices`."""
    billing: list[Bill]
    shared_kwh: float
    self_consumption: float | None
    """The part of the production that is shared."""
    self_sufficiency: float | None
    """The part of the load that shared energy covers."""
    fairness_index: float | None
    """Jain's index of the paybacks."""
