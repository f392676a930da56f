"""Batteries: their charge, followed to the end of the request."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.flex_selection.audit.subject import Offered, Subject


def audit_bess(own: Subject, auditor: Auditor) -> Offered:
    done, capacity_kwh, efficiency = own.horizon.steps, own.field("capacity_kwh"), own.field("efficiency")
    planned_kw = own.series("baseline_kw", slots=len(own.request.request_kw))
    actual_kw = planned_kw.copy()
    actual_kw[:, :done] += own.power_kw

    def charge_kwh(power_kw: np.ndarray) -> np.ndarray:
        change_kwh = (
            np.maximum(-power_kw, 0) * efficiency - np.maximum(power_kw, 0) / efficiency
        ) * own.horizon.step_hours
        return np.column_stack([own.at_start("soc", "soc_init")[:, None] * capacity_kwh, change_kwh]).cumsum(axis=1)

    actual_kwh, planned_kwh = charge_kwh(actual_kw), charge_kwh(planned_kw)
    auditor.equal("charge", "The charge", own.reported("soc"), np.clip(actual_kwh[:, : done + 1] / capacity_kwh, 0, 1))
    auditor.at_most(
        "charge_limits", "The charge", np.minimum(own.field("soc_min") * capacity_kwh, planned_kwh), actual_kwh
    )
    auditor.at_most(
        "charge_limits", "The charge", actual_kwh, np.maximum(own.field("soc_max") * capacity_kwh, planned_kwh)
    )
    power_kw, baseline_kw, wear = own.field("power_kw"), planned_kw[:, :done], own.field("degradation_eur_per_kwh")
    return Offered(
        power_kw - baseline_kw,
        power_kw + baseline_kw,
        actual_kw[:, :done],
        own.later_prices(10) / efficiency**2 - own.price + wear,
        own.price - own.later_prices(90) * efficiency**2 + wear,
    )
