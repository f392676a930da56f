"""The kinds of asset, a file each."""

from typing import Annotated

from pydantic import Field

from commonwatt_services.market_selection.selection.assets.generator import Generator
from commonwatt_services.market_selection.selection.assets.load import Load
from commonwatt_services.market_selection.selection.assets.storage import Storage

AnyAsset = Annotated[Storage | Load | Generator, Field(discriminator="type")]
