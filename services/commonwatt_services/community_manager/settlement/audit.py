"""A month's accounts, checked by arithmetic of their own before any statement is written."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.sharing import Sharing
from commonwatt_services.community_manager.settlement.statements import Account

#: The most by which a stint's cents may differ from its exact amount: a cent each for paying and for earning.
_ROUNDING_CENTS = 2.5


class FailedAudit(Exception):
    """We are at fault."""


def audit(basis: Basis, sharing: Sharing, accounts: list[Account]) -> Auditor:
    auditor, ours = Auditor(), ~sharing.allocated
    received_kwh, given_kwh = sharing.energy.received_kwh, sharing.energy.given_kwh
    auditor.equal("energy_balance", "The energy received", received_kwh.sum(axis=0), given_kwh.sum(axis=0))
    auditor.at_most(
        "within_offtake", "The energy received", (received_kwh - basis.offtake_kwh).max(axis=0, initial=0)[ours], 0
    )
    auditor.at_most(
        "within_injection", "The energy given", (given_kwh - basis.injection_kwh).max(axis=0, initial=0)[ours], 0
    )
    auditor.at_most("not_negative", "The energy shared", -min(received_kwh.min(initial=0), given_kwh.min(initial=0)), 0)
    net_cents = sum(line.cents for account in accounts for line in account.due if line.kind != "vat")
    auditor.equal("money_balance", "The sum of all dues without VAT", net_cents, 0)
    if sharing.price_eur_per_kwh is not None:
        billed_cents = [
            sum(line.cents for line in account.due if line.kind in ("received", "given", "rounding"))
            for account in accounts
        ]
        exact_cents = 100 * (received_kwh - given_kwh) @ sharing.price_eur_per_kwh
        stints = np.bincount(np.array([stint.row for stint in basis.stints], dtype=int), minlength=len(accounts))
        auditor.at_most("amounts", "A member's amount", np.abs(billed_cents - exact_cents), _ROUNDING_CENTS * stints)
    return auditor


def require_sound(basis: Basis, sharing: Sharing, accounts: list[Account]) -> None:
    for check, failure in audit(basis, sharing, accounts).failures.items():
        raise FailedAudit(f"{basis.month} failed the check `{check}` and is withheld: {failure}. Please report it.")
