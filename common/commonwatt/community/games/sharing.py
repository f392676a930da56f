"""The game of sharing measured energy, in closed form.

Matching the dearest offtake with the cheapest injection saves the area between the two merit orders. Cut that area at
every price into layers. In a layer, a coalition saves the lesser of its demand above it and its supply below it, times
the layer's height. So a value is a sum of minima of sums over members.
"""

import math
import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from commonwatt.community.games.game import subset_sums

_LAYERS_AT_ONCE = 128


class TooManyLayers(Exception):
    def __init__(self, layers: int) -> None:
        super().__init__(f"The prices cut the horizon into {layers:,} layers")
        self.layers = layers


@dataclass(frozen=True)
class Accounts:
    """Contracts by steps. A member may have several."""

    member: np.ndarray
    offtake_kwh: np.ndarray
    injection_kwh: np.ndarray
    #: EUR per kWh that shared offtake saves: the supply price less the fee.
    worth: np.ndarray
    resale: np.ndarray


@dataclass(frozen=True)
class Layers:
    """Members by layers. As min(d, s) = (d + s - |d - s|) / 2, only d + s per member and d - s are kept."""

    turnover_eur: np.ndarray
    imbalance_eur: np.ndarray

    @classmethod
    def of(cls, accounts: Accounts, most_layers: float = math.inf) -> "Layers":
        buys, sells = accounts.offtake_kwh > 0, accounts.injection_kwh > 0
        lowest = np.where(sells, accounts.resale, np.inf).min(axis=0)
        highest = np.where(buys, accounts.worth, -np.inf).max(axis=0)
        prices = np.vstack([np.where(buys, accounts.worth, np.nan), np.where(sells, accounts.resale, np.nan)]).T
        prices.sort(axis=1)
        floors, ceilings = prices[:, :-1], prices[:, 1:]
        step, rank = np.nonzero(
            (ceilings - floors > 1e-12) & (floors >= lowest[:, None]) & (ceilings <= highest[:, None])
        )
        if len(step) > most_layers:
            raise TooManyLayers(len(step))
        floor, ceiling = floors[step, rank], ceilings[step, rank]
        size, height = int(accounts.member.max()) + 1, ceiling - floor
        turnover_eur, imbalance_eur = np.zeros(size), np.zeros((size, len(step)))
        for row, member in enumerate(accounts.member):
            demand_eur = accounts.offtake_kwh[row, step] * (accounts.worth[row, step] >= ceiling) * height
            supply_eur = accounts.injection_kwh[row, step] * (accounts.resale[row, step] <= floor) * height
            turnover_eur[member] += (demand_eur + supply_eur).sum()
            imbalance_eur[member] += demand_eur - supply_eur
        return cls(turnover_eur, imbalance_eur)

    @property
    def size(self) -> int:
        return len(self.turnover_eur)

    @property
    def count(self) -> int:
        return self.imbalance_eur.shape[1]

    def first_alike(self) -> np.ndarray:
        """For each member, the first with the same amounts in every layer."""
        firsts: dict[bytes, int] = {}
        rows = zip(self.turnover_eur, self.imbalance_eur, strict=True)
        return np.array([firsts.setdefault(np.append(*row).tobytes(), member) for member, row in enumerate(rows)])

    def values(self, coalitions: np.ndarray) -> np.ndarray:
        return (coalitions @ self.turnover_eur - np.abs(coalitions @ self.imbalance_eur).sum(axis=1)) / 2

    def table(self, deadline: float = math.inf) -> np.ndarray | None:
        """Every coalition's value, or nothing if the monotonic clock passes the deadline first.

        A coalition is a subset of each half of the members, and its imbalance is the distance between their sums.
        """
        half, table = self.size // 2, subset_sums(self.turnover_eur)
        for first in range(0, self.count, _LAYERS_AT_ONCE):
            if time.monotonic() > deadline:
                return None
            part = self.imbalance_eur[:, first : first + _LAYERS_AT_ONCE]
            table -= cdist(subset_sums(part[half:]), subset_sums(-part[:half]), "cityblock").ravel()
        table /= 2
        return table

    def contributions_both_ways(self, order: np.ndarray) -> np.ndarray:
        """What each member adds on joining, as the mean over this order and its reverse."""
        running = np.zeros((self.size + 1, self.count))
        for position, member in enumerate(order):  # faster than cumsum along this axis
            np.add(running[position], self.imbalance_eur[member], out=running[position + 1])
        before, after = cdist(running[[0, -1]], running, "cityblock")
        added = np.empty(self.size)
        added[order] = np.diff(after - before) / 4
        return added + self.turnover_eur / 2
