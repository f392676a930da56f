"""A household, as a request gives it."""

from typing import Literal

from commonwatt.community.assets import AnyAsset
from commonwatt.community.members import Member
from commonwatt.contracts.fields import Model


class Household(Model):
    community_members: list[Member] = []
    """A household without members is collective, and uses the manager's contract."""
    assets: list[AnyAsset] = []
    risk_aggressiveness: Literal[20, 50, 80] = 50
    """Of several scenarios, plan on this percentile of production, and on 100 less this of consumption."""
