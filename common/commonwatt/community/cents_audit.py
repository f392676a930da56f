"""Checks of amounts that were rounded to cents together."""

import numpy as np

from commonwatt.audit import Auditor


def audit_rounding(auditor: Auditor, check: str, subject: str, reported_eur: np.ndarray, exact_eur: np.ndarray) -> None:
    """Whole cents, with the exact total rounded, and the odd cents at the largest remainders."""
    cents = 100 * reported_eur
    auditor.equal("whole_cents", subject, cents, np.rint(cents))
    lost_cents = 100 * exact_eur - cents
    auditor.at_most(check, f"{subject}, in cents,", np.abs(lost_cents), 1)
    auditor.at_most(check, f"The sum of {subject}, in cents,", abs(lost_cents.sum()), 0.5)
    if len(cents):
        auditor.at_most(check, f"The order in which {subject} is rounded", np.ptp(lost_cents), 1)
