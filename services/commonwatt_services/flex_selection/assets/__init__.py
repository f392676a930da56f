"""The kinds of asset. A new one is a file here, its audit, and its place in these two lists."""

from typing import Annotated, Any

from pydantic import Field

from commonwatt_services.flex_selection.assets.bess import Batteries, Battery
from commonwatt_services.flex_selection.assets.ev import ChargingSite, ChargingSites
from commonwatt_services.flex_selection.assets.fleet import Fleet
from commonwatt_services.flex_selection.assets.hvac import Hvac, HvacUnits
from commonwatt_services.flex_selection.assets.pv import PvPlant, PvPlants

AnyAsset = Annotated[ChargingSite | Battery | PvPlant | Hvac, Field(discriminator="type")]
FLEETS: list[type[Fleet[Any]]] = [ChargingSites, Batteries, PvPlants, HvacUnits]
