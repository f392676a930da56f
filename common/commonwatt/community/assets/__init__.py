"""The kinds of asset. A new kind is one file here, one entry below, and its audit."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from commonwatt.community.assets.appliance import Appliance, Appliances
from commonwatt.community.assets.battery import Batteries, Battery
from commonwatt.community.assets.electric_vehicle import ElectricVehicle, ElectricVehicles
from commonwatt.community.assets.fields import Asset, Placed
from commonwatt.community.assets.fleet import Fleet
from commonwatt.community.assets.flexible_load import FlexibleLoad, FlexibleLoads
from commonwatt.community.assets.generator import Generator, Generators
from commonwatt.community.assets.heat_pump import HeatPump, HeatPumps
from commonwatt.community.assets.load import Load, Loads
from commonwatt.community.assets.pv import PV, PVs
from commonwatt.community.assets.water_heater import WaterHeater, WaterHeaters
from commonwatt.context import Context
from commonwatt.contracts.horizon import Horizon

AnyAsset = Annotated[
    Load | PV | Generator | FlexibleLoad | Appliance | HeatPump | WaterHeater | ElectricVehicle | Battery,
    Field(discriminator="type"),
]

#: In the order in which the simple rules act: a battery follows what all the others leave.
FLEETS: dict[type[Asset], type[Fleet[Any]]] = {
    Load: Loads,
    PV: PVs,
    Generator: Generators,
    FlexibleLoad: FlexibleLoads,
    Appliance: Appliances,
    HeatPump: HeatPumps,
    WaterHeater: WaterHeaters,
    ElectricVehicle: ElectricVehicles,
    Battery: Batteries,
}


def fleets_of(placed: Sequence[Placed], horizon: Horizon, context: Context) -> list[Fleet[Any]]:
    by_kind = {kind: [each for each in placed if type(each.asset) is kind] for kind in FLEETS}
    return [FLEETS[kind](members, horizon, context) for kind, members in by_kind.items() if members]
