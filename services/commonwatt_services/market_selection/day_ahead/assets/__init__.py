"""The kinds of asset. A new one is a file here, its rules in `audit`, and its place in this list."""

from typing import Annotated

from pydantic import Field

from commonwatt_services.market_selection.day_ahead.assets.generator import Generator
from commonwatt_services.market_selection.day_ahead.assets.load import Load
from commonwatt_services.market_selection.day_ahead.assets.renewable import Renewable
from commonwatt_services.market_selection.day_ahead.assets.storage import Storage

AnyAsset = Annotated[Storage | Load | Generator | Renewable, Field(discriminator="type")]
