"""A result's schedules as arrays in kW, joined to the assets of its request."""

from dataclasses import dataclass

import numpy as np

from commonwatt.community.assets.fields import Placed
from commonwatt.community.members import Contract
from commonwatt_services.centralized_dispatch.dispatch.requests import DispatchRequest
from commonwatt_services.centralized_dispatch.dispatch.results import CommunityResult, DispatchResult, HouseholdResult


@dataclass(frozen=True)
class Scheduled:
    placed: Placed
    take_kw: np.ndarray
    give_kw: np.ndarray
    #: At the end of each step, for an asset that has one.
    state: np.ndarray | None


class ResultArrays:
    def __init__(self, request: DispatchRequest, result: DispatchResult) -> None:
        frame = request.frame()
        self.request, self.result, self.layout, self.horizon = request, result, frame.layout, frame.horizon
        power_kw = self.horizon.power_kw
        self.net_exchange_kw = power_kw(result.net_exchange)
        if isinstance(result, CommunityResult):
            dispatches = result.asset_dispatches
            offtake_kw, injection_kw = (
                [power_kw(each.schedule) if each.schedule else np.zeros(self.horizon.steps) for each in side]
                for side in (result.grid_offtake, result.grid_injection)
            )
        else:
            assert isinstance(result, HouseholdResult)
            dispatches, trade = result.dispatches, result.external_interactions
            offtake_kw = [
                power_kw(trade.grid_offtake_volume.schedule) + power_kw(trade.community_offtake_volume.schedule)
            ]
            injection_kw = [
                power_kw(trade.grid_injection_volume.schedule) + power_kw(trade.community_injection_volume.schedule)
            ]
        #: Households by steps, at the meter.
        self.offtake_kw, self.injection_kw = np.array(offtake_kw), np.array(injection_kw)

        flows_kw = {(each.asset_id, each.direction): power_kw(each.schedule) for each in dispatches}
        states = {each.asset_id: each.schedule.values for each in result.states}
        idle_kw = np.zeros(self.horizon.steps)
        self.assets = [
            Scheduled(
                each,
                flows_kw.get((each.asset.id, "consumption"), idle_kw),
                flows_kw.get((each.asset.id, "production"), idle_kw),
                states.get(each.asset.id),
            )
            for each in self.layout.placed
        ]

    def of_type(self, asset_type: str) -> list[Scheduled]:
        return [each for each in self.assets if each.placed.asset.type == asset_type]

    def kwh(self, power_kw: np.ndarray) -> float:
        return float(power_kw.sum()) * self.horizon.step_hours

    def contracts_on_net_exchange(self) -> list[Contract]:
        """Those whose power limits bind the whole: the manager's, and those of an only meter."""
        layout = self.layout
        contracts = [each.contract for each in layout.accounts] if layout.meter_count == 1 else []
        return [*contracts, layout.manager] if layout.manager else contracts
