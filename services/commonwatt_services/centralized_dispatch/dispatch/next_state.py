"""What the next request starts from, once the plan's first steps are applied."""

import numpy as np

from commonwatt.community.members import Contract
from commonwatt_services.centralized_dispatch.dispatch.plan import Plan
from commonwatt_services.centralized_dispatch.dispatch.results import ContractState, NextState


def next_state(plan: Plan) -> NextState:
    layout, horizon, steps = plan.site.layout, plan.site.horizon, plan.site.applied_steps
    assets = {state["id"]: state for fleet, flows in plan.by_fleet() for state in fleet.next_states(flows, steps)}
    offtakes: list[tuple[Contract, np.ndarray]] = [
        (each.contract, each.share * plan.net_kw[each.meter]) for each in layout.accounts if not each.is_managers
    ]
    offtakes += [(layout.manager, plan.net_exchange_kw)] if layout.manager else []
    *months, month = [horizon.clock_at(step).timetuple()[:2] for step in range(steps + 1)]
    is_this_month = np.array([each == month for each in months])
    peaks_kw: dict[str, float] = {}
    for contract, offtake_kw in offtakes:
        tariffs = contract.supplier.capacity_tariffs
        counts = is_this_month & (horizon.mean(tariffs)[:steps] > 0 if tariffs else True)
        so_far_kw = peaks_kw.get(contract.id, contract.peak_so_far_kw * is_this_month[0])
        peaks_kw[contract.id] = offtake_kw[:steps][counts].max(initial=so_far_kw)
    return NextState(
        assets=[assets[each.asset.id] for each in layout.placed if each.asset.id in assets],
        contracts=[ContractState(id=name, peak_so_far_kw=round(peak_kw, 9)) for name, peak_kw in peaks_kw.items()],
    )
