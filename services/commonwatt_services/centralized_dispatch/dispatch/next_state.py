"""What the next request starts from, if the plan's first step is followed."""

from commonwatt.community.members import Contract
from commonwatt_services.centralized_dispatch.dispatch.plan import Plan
from commonwatt_services.centralized_dispatch.dispatch.results import ContractState, NextState


def next_state(plan: Plan) -> NextState:
    layout, horizon = plan.site.layout, plan.site.horizon
    assets = {state["id"]: state for fleet, flows in plan.by_fleet() for state in fleet.next_states(flows)}
    offtakes: list[tuple[Contract, float]] = [
        (each.contract, each.share * plan.net_kw[each.meter, 0]) for each in layout.accounts if not each.is_managers
    ]
    offtakes += [(layout.manager, plan.net_exchange_kw[0])] if layout.manager else []
    peaks_kw: dict[str, float] = {}
    for contract, offtake_kw in offtakes:
        tariffs = contract.supplier.capacity_tariffs
        counts = not tariffs or horizon.mean(tariffs)[0] > 0
        peaks_kw[contract.id] = max(peaks_kw.get(contract.id, contract.peak_so_far_kw), offtake_kw * counts)
    is_same_month = horizon.clock_at(1).month == horizon.clock_at(0).month
    return NextState(
        assets=[assets[each.asset.id] for each in layout.placed if each.asset.id in assets],
        contracts=[
            ContractState(id=name, peak_so_far_kw=round(peak_kw * is_same_month, 9))
            for name, peak_kw in peaks_kw.items()
        ],
    )
