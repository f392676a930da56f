"""The money rules once more, as queues of buyers and sellers that are worked through step by step."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.community.members import Contract
from commonwatt.contracts.horizon import Horizon

#: Pairs of a price and a power, in the order in which the community serves them.
Queue = list[tuple[float, float]]


@dataclass(frozen=True)
class Position:
    """For each step: the offtake from the dearest down, and the injection from the cheapest up."""

    buyers: list[Queue]
    sellers: list[Queue]

    @classmethod
    def of(cls, net_kw_by_contract: Sequence[tuple[Contract, np.ndarray]], horizon: Horizon) -> "Position":
        offtake: dict[bytes, np.ndarray] = defaultdict(lambda: np.zeros(horizon.steps))
        injection: dict[bytes, np.ndarray] = defaultdict(lambda: np.zeros(horizon.steps))
        for contract, net_kw in net_kw_by_contract:  # contracts with the same prices queue as one
            offtake[horizon.mean(contract.supplier.supply_prices).tobytes()] += np.maximum(net_kw, 0)
            injection[horizon.mean(contract.supplier.resale_prices).tobytes()] += np.maximum(-net_kw, 0)

        def queues(by_prices: dict[bytes, np.ndarray], *, dearest_first: bool) -> list[Queue]:
            steps: list[Queue] = [[] for _ in range(horizon.steps)]
            for prices, powers_kw in by_prices.items():
                for queue, price, power_kw in zip(
                    steps, np.frombuffer(prices).tolist(), powers_kw.tolist(), strict=True
                ):
                    if power_kw:
                        queue.append((price, power_kw))
            return [sorted(queue, reverse=dearest_first) for queue in steps]

        return cls(queues(offtake, dearest_first=True), queues(injection, dearest_first=False))


def matched_kw(position: Position, fee_eur_per_kwh: float) -> np.ndarray:
    matched = []
    for buyers, sellers in zip(position.buyers, position.sellers, strict=True):
        total_kw, offers = 0.0, iter(sellers)
        resale, offered_kw = next(offers, (np.inf, 0.0))
        for supply, wanted_kw in buyers:
            while wanted_kw > 0 and supply - fee_eur_per_kwh - resale > 1e-12:
                traded_kw = min(wanted_kw, offered_kw)
                total_kw, wanted_kw, offered_kw = total_kw + traded_kw, wanted_kw - traded_kw, offered_kw - traded_kw
                if offered_kw <= 0:
                    resale, offered_kw = next(offers, (np.inf, 0.0))
        matched.append(total_kw)
    return np.array(matched)


def supplier_eur(position: Position, received_kw: np.ndarray, given_kw: np.ndarray) -> float:
    """EUR per hour of a step, summed over the steps, for what the community leaves to the suppliers."""
    total = 0.0
    for sign, queues, covered in ((1, position.buyers, received_kw), (-1, position.sellers, given_kw)):
        for queue, covered_kw in zip(queues, covered.tolist(), strict=True):
            for price, power_kw in queue:
                total += sign * price * max(power_kw - covered_kw, 0)
                covered_kw = max(covered_kw - power_kw, 0)
    return total


def capacity_eur(contract: Contract, net_kw: np.ndarray, horizon: Horizon) -> float:
    if not contract.supplier.capacity_tariffs:
        return 0.0
    peaks_kw: dict[float, float] = defaultdict(float)
    for eur_per_kw, power_kw in zip(
        horizon.mean(contract.supplier.capacity_tariffs).tolist(), net_kw.tolist(), strict=True
    ):
        peaks_kw[eur_per_kw] = max(peaks_kw[eur_per_kw], power_kw - contract.peak_so_far_kw)
    return sum(eur_per_kw * peak_kw for eur_per_kw, peak_kw in peaks_kw.items())
