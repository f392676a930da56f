"""One month, from its basis to audited accounts."""

from dataclasses import dataclass

import numpy as np

from commonwatt.reports.words import counted, moment
from commonwatt_services.community_manager.settlement.accounts import accounts_of
from commonwatt_services.community_manager.settlement.audit import require_sound
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.sharing import Sharing, share
from commonwatt_services.community_manager.settlement.statements import Account
from commonwatt_services.community_manager.settlement.terms import Method, Unsettled
from commonwatt_services.community_manager.settlement.tracks import FILLED


@dataclass(frozen=True)
class Worked:
    basis: Basis
    sharing: Sharing
    accounts: list[Account]


def work_out(basis: Basis, instead: Method | None = None) -> Worked:
    """By the community's method and the operator's allocation, or `instead` by another method alone."""
    if (missing := basis.missing).any():
        tried = (missing & (basis.quality == FILLED)).any()
        fills = "`--fill zero`, as no typical value is near" if tried else "`--fill typical` or `--fill zero`"
        remedy = f"Add them, give the member a `first_day` or `last_day`, or fill them with {fills}."
        lacking = counted(int(missing.any(axis=1).sum()), "member")
        raise Unsettled(f"It lacks {counted(int(missing.sum()), 'reading')} of {lacking}. {remedy}")
    if basis.terms.needs_spot and (unpriced := np.isnan(basis.spot_eur_per_kwh)).any():
        start = (basis.steps.start + int(unpriced.argmax())) * basis.community.step_seconds
        raise Unsettled(
            f"It lacks the spot price of {counted(int(unpriced.sum()), 'step')}, the first on "
            f"{moment(start, basis.community.zone)}. Add them to the spot table."
        )
    sharing = share(basis, instead or basis.community.method, as_allocated=instead is None)
    accounts = accounts_of(basis, sharing)
    require_sound(basis, sharing, accounts)
    return Worked(basis, sharing, accounts)
