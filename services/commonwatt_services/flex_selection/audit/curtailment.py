"""EV sites and PV, which can only do less than their baselines."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.flex_selection.audit.subject import Offered, Subject


def audit_ev(own: Subject, auditor: Auditor) -> Offered:
    baseline_kw = own.series("baseline_kw")
    cost = own.later_prices(10) / own.field("charge_efficiency") - own.price
    return Offered(baseline_kw, 0 * baseline_kw, baseline_kw - own.power_kw, cost, 0.0)


def audit_pv(own: Subject, auditor: Auditor) -> Offered:
    baseline_kw, feed_in = own.series("baseline_kw"), own.series("feed_in_eur_per_kwh", np.nan)
    cost = np.where(np.isnan(feed_in), own.price, feed_in)
    return Offered(0 * baseline_kw, baseline_kw, baseline_kw + own.power_kw, 0.0, cost)
