"""The money rules, in closed form: what given flows at the meters cost, with and without sharing."""

import numpy as np

from commonwatt.community.capacity import capacity_tariff
from commonwatt.community.layout import Layout
from commonwatt.community.members import Contract
from commonwatt.contracts.horizon import Horizon


class Tariffs:
    """The contracts of a layout on one horizon, as arrays of accounts by steps."""

    def __init__(self, layout: Layout, horizon: Horizon, fee_eur_per_kwh: float) -> None:
        accounts, shape = layout.accounts, (len(layout.accounts), horizon.steps)
        self.hours, self.fee_eur_per_kwh = horizon.step_hours, fee_eur_per_kwh
        self.meter = np.array([account.meter for account in accounts], dtype=np.intp)
        self.share = np.array([account.share for account in accounts]).reshape(-1, 1)
        self.supply = np.array([horizon.mean(each.contract.supplier.supply_prices) for each in accounts]).reshape(shape)
        self.resale = np.array([horizon.mean(each.contract.supplier.resale_prices) for each in accounts]).reshape(shape)
        billed: list[tuple[int | None, Contract]] = [
            (index, account.contract) for index, account in enumerate(accounts) if not account.is_managers
        ]
        billed += [(None, layout.manager)] if layout.manager else []
        self.capacity = [tariff for index, contract in billed if (tariff := capacity_tariff(index, contract, horizon))]

    @property
    def all_equal(self) -> bool:
        return bool((self.supply == self.supply[:1]).all() and (self.resale == self.resale[:1]).all())

    def split(self, meter_kw: np.ndarray) -> np.ndarray:
        """From meters to accounts."""
        return meter_kw[self.meter] * self.share

    def shared_kw(self, net_kw: np.ndarray) -> np.ndarray:
        """The dearest offtake meets the cheapest injection for as long as that saves more than the fee."""
        offtake_kw, injection_kw = self.split(np.maximum(net_kw, 0)), self.split(np.maximum(-net_kw, 0))
        worth = self.supply - self.fee_eur_per_kwh - 1e-12
        if self.all_equal:
            return np.minimum(offtake_kw.sum(axis=0), injection_kw.sum(axis=0)) * (worth > self.resale).any(axis=0)
        # Rank buyers and sellers together. At each rank, the sellers up to it can serve the buyers above it.
        order = np.vstack([worth, self.resale]).argsort(axis=0, kind="stable")
        nothing = np.zeros_like(offtake_kw)
        offered = np.take_along_axis(np.vstack([nothing, injection_kw]), order, axis=0).cumsum(axis=0)
        outbid = np.take_along_axis(np.vstack([offtake_kw, nothing]), order, axis=0).cumsum(axis=0)
        return np.minimum(offered, outbid[-1] - outbid).max(axis=0)

    def shared_by_account_kw(self, net_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each receives and gives. Among equal prices, the earlier account comes first."""
        offtake_kw, injection_kw = self.split(np.maximum(net_kw, 0)), self.split(np.maximum(-net_kw, 0))
        shared_kw = self.shared_kw(net_kw)
        return (
            offtake_kw - _left_after(offtake_kw, shared_kw, -self.supply),
            injection_kw - _left_after(injection_kw, shared_kw, self.resale),
        )

    def energy_eur(
        self, net_kw: np.ndarray, received_kw: np.ndarray | float = 0, given_kw: np.ndarray | float = 0
    ) -> np.ndarray:
        """What suppliers are paid in each step, for the flows that the community does not cover or take."""
        bought_kw = _left_after(self.split(np.maximum(net_kw, 0)), received_kw, -self.supply)
        sold_kw = _left_after(self.split(np.maximum(-net_kw, 0)), given_kw, self.resale)
        return (bought_kw * self.supply - sold_kw * self.resale).sum(axis=0) * self.hours

    def capacity_eur(self, net_kw: np.ndarray) -> float:
        if not self.capacity:
            return 0.0
        account_kw, community_kw = self.split(net_kw), net_kw.sum(axis=0)
        return sum(
            each.cost_eur(community_kw if each.account is None else account_kw[each.account]) for each in self.capacity
        )


def _left_after(flows_kw: np.ndarray, taken_kw: np.ndarray | float, rank: np.ndarray) -> np.ndarray:
    """What remains of each account's flow once `taken_kw` is drawn from those of the lowest rank."""
    if not np.any(taken_kw):
        return flows_kw
    order = rank.argsort(axis=0, kind="stable")
    ranked_kw = np.take_along_axis(flows_kw, order, axis=0)
    left_kw = np.empty_like(flows_kw)
    np.put_along_axis(left_kw, order, np.clip(ranked_kw.cumsum(axis=0) - taken_kw, 0, ranked_kw), axis=0)
    return left_kw
