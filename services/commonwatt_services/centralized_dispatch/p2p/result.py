"""The peer-to-peer result: the U2Demo fields, and ours beside them."""

from typing_extensions import TypedDict

from commonwatt.community.schedules import AssetSchedule, State
from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Output
from commonwatt.contracts.horizon import SeriesUnit
from commonwatt.contracts.series import Rows


class Trade(TypedDict):
    time: str
    seller_id: str
    buyer_id: str
    #: In the result's `series_unit`.
    volume: float
    #: EUR per kWh.
    price: float


class StepPrice(TypedDict):
    time: str
    value: float


class Share(TypedDict):
    id: str
    #: The part of the peer's energy that went to this partner, and negative if it came from it.
    sharing_coefficient: float
    sharing_price: float


class PeerResult(Output):
    id: str
    load_profile: Rows
    production_profile: Rows
    sharing_distribution: list[Share]
    supplier_offtake: Rows
    supplier_injection: Rows
    paid_to_peers_eur: float
    """Purchases less sales."""
    paid_to_supplier_eur: float
    """Purchases less sales, and capacity tariffs."""


class P2PResult(Result):
    series_unit: SeriesUnit
    peer_results: list[PeerResult]
    electricity_prices: list[StepPrice]
    """The volume-weighted price of each step that has a trade."""
    trades: list[Trade]
    traded_kwh: float
    asset_dispatches: list[AssetSchedule]
    states: list[State]
