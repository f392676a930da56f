"""The search of `ripple-control`, for one group and day."""

from typing import Any

from benchmarks.ripple_workload import case_of
from commonwatt_services.dso_flexibility.ripple.planning import Group, plan_day
from commonwatt_services.dso_flexibility.ripple.search import signal_tree
from commonwatt_services.dso_flexibility.ripple.signals import all_signals, blocks_of


def run(body: bytes, is_first: bool) -> dict[str, Any]:
    """A process's first search also lists the signals and their beginnings."""
    if is_first:
        all_signals.cache_clear()
        signal_tree.cache_clear()
    case = case_of(body)
    (plan,) = plan_day([Group("group", case.response, rules=case.rules)], case.load_kw, case.tariff)
    return {"blocks": blocks_of(plan.signal), "saving_eur": plan.saving_eur}
