"""Capacity tariffs: what given offtake pays, and the same as part of a model."""

from dataclasses import dataclass

import numpy as np

from commonwatt.community.members import Contract
from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression


@dataclass(frozen=True)
class CapacityTariff:
    """The blocks of one contract."""

    #: The account whose offtake is billed, or nothing for the community's net offtake.
    account: int | None
    eur_per_kw: np.ndarray
    #: Each step's index into `eur_per_kw`.
    block: np.ndarray
    peak_so_far_kw: float

    def cost_eur(self, offtake_kw: np.ndarray) -> float:
        excess_kw = np.zeros(len(self.eur_per_kw))
        np.maximum.at(excess_kw, self.block, offtake_kw - self.peak_so_far_kw)
        return float(self.eur_per_kw @ excess_kw)


def capacity_tariff(account: int | None, contract: Contract, horizon: Horizon) -> CapacityTariff | None:
    series = contract.supplier.capacity_tariffs
    if not series:
        return None
    eur_per_kw, block = np.unique(horizon.mean(series), return_inverse=True)
    if eur_per_kw[0] < 0:
        raise Rejected(series.path, f"{eur_per_kw[0]:g} EUR/kW would pay for a higher peak. Give 0 or more.")
    return CapacityTariff(account, eur_per_kw, block, contract.peak_so_far_kw) if eur_per_kw.any() else None


def modelled_peaks_eur(
    model: Builder, billed: list[CapacityTariff], flow_kw: Expression, reach_kw: np.ndarray, group: np.ndarray
) -> Expression:
    """`flow_kw` has one row per tariff, and `reach_kw` is the most that it can be."""
    so_far_kw = np.array([[each.peak_so_far_kw] for each in billed])
    eur_per_kw = np.zeros((len(billed), max(len(each.eur_per_kw) for each in billed)))
    for row, each in enumerate(billed):
        eur_per_kw[row, : len(each.eur_per_kw)] = each.eur_per_kw
    excess_max = (np.maximum(reach_kw.max(axis=1, keepdims=True) - so_far_kw, 0) + 1) * (eur_per_kw > 0)
    excess_kw = model.variables(0, excess_max, group, timed=False)
    block = np.arange(len(billed))[:, None], np.array([each.block for each in billed])
    model.at_most("peak", flow_kw - excess_kw[block], so_far_kw, (eur_per_kw[block] > 0) & (reach_kw > so_far_kw))
    return (excess_kw * eur_per_kw).sum()
