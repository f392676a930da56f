"""Makes whole populations feasible, and prices them.

Slot by slot, the request is filled in merit order: first with what later slots need, then with what costs them nothing,
and only then at their expense. From no wishes at all, that is the plain merit order.
"""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.flex_selection.search.walk import Offer, Walk, Wishes
from commonwatt_services.flex_selection.search.window import NOISE_KW, Window

#: Plans are repaired in batches of about this many activations a slot, which stay in the processor's cache.
_BATCH_VALUES = 300_000


@dataclass(frozen=True)
class Plans:
    """The last axis of each array is the plan."""

    power_kw: np.ndarray
    #: Infinite where episodes have committed more than is asked, or than a site allows.
    cost_eur: np.ndarray
    #: By slot: the cost of the dearest kWh that could be dropped, or the penalty where some are missing.
    price_eur_per_kwh: np.ndarray

    def at(self, plans: np.ndarray | list[int]) -> "Plans":
        return Plans(*(np.take(array, plans, axis=-1) for array in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Plans"]) -> "Plans":
        arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*(np.concatenate(each, axis=-1) for each in arrays))


class Repair:
    def __init__(self, window: Window) -> None:
        self.window = window
        costs = window.assets.cost_eur_per_kwh[..., 0]
        offered = (window.assets.cap_kw[..., 0] > 0) & (window.request_kw[:, None] > 0)
        orders = np.argsort(costs, axis=1, kind="stable")
        #: By slot: the assets that may be activated, the cheapest first, and those of each site likewise.
        self._orders = [order[offered[slot, order]] for slot, order in enumerate(orders)]
        self._site_orders = [
            [sites.assets[np.lexsort((slot_costs[sites.assets], sites.site))] for sites in window.sites]
            for slot_costs in costs
        ]

    def merit_order(self) -> Plans:
        return self(np.zeros(self.window.assets.cap_kw.shape))

    def __call__(self, wishes_kw: np.ndarray, faithful: bool = False) -> Plans:
        """A faithful repair grants a slot's own wishes before it turns to anything cheaper."""
        batch = max(1, _BATCH_VALUES // self.window.assets.count)
        starts = range(0, wishes_kw.shape[-1], batch)
        return Plans.joined([self._repaired(wishes_kw[..., start : start + batch], faithful) for start in starts])

    def _repaired(self, wishes_kw: np.ndarray, faithful: bool) -> Plans:
        window, (slots, _, width) = self.window, wishes_kw.shape
        walk, wishes = Walk(window.assets, width), Wishes(window.assets, wishes_kw)
        plans = Plans(np.empty(wishes_kw.shape), np.zeros(width), np.empty((slots, width)))
        for slot in range(slots):
            offer = walk.offer(wishes)
            wished_kw = wishes_kw[slot] if faithful else None
            power_kw, plans.price_eur_per_kwh[slot] = self._filled(slot, offer, wished_kw)
            gaps = walk.in_gaps(power_kw)
            if len(odd := np.flatnonzero(np.any([gap.any(axis=0) for gap in gaps], axis=0))):
                power_kw[:, odd] = self._out_of_gaps(walk, offer, wished_kw, power_kw, gaps, odd)
            plans.power_kw[slot] = power_kw
            plans.cost_eur[:] += self._cost_eur(slot, power_kw)
            if (offer.floor_kw > window.assets.floor_kw[slot]).any():
                plans.cost_eur[self._exceeds(slot, power_kw)] = np.inf
            walk.advance(power_kw)
        return plans

    def _filled(self, slot: int, offer: Offer, wished_kw: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        window, order, power_kw = self.window, self._orders[slot], offer.floor_kw.copy()
        costs, penalty = window.assets.cost_eur_per_kwh[slot, :, 0], window.penalty_eur_per_kwh
        price = np.full(power_kw.shape[1], min(costs.min(), penalty))
        left_kw = window.request_kw[slot] - power_kw.sum(axis=0)
        granted = [] if wished_kw is None else [np.minimum(np.maximum(wished_kw, offer.needed_kw), offer.free_kw)]
        for level, level_kw in enumerate([offer.needed_kw, *granted, offer.free_kw, offer.cap_kw]):
            if level == 1:
                order = order[costs[order] <= penalty]
            if left_kw.max() <= NOISE_KW:
                break
            amounts_kw = level_kw - power_kw
            if not len(order) or not amounts_kw.any():
                continue
            amounts_kw = self._within_sites(slot, amounts_kw, power_kw).take(order, axis=0)
            taken_kw = _first_come(amounts_kw, left_kw - amounts_kw.cumsum(axis=0))
            power_kw[order] = power_kw.take(order, axis=0) + taken_kw
            left_kw = left_kw - taken_kw.sum(axis=0)
            if level_kw is not offer.needed_kw and level_kw is not offer.cap_kw:
                used = taken_kw > NOISE_KW
                price = np.where(used.any(axis=0), costs[order[-1 - used[::-1].argmax(axis=0)]], price)
        return power_kw, np.where(left_kw > 1e-6, penalty, price)

    def _within_sites(self, slot: int, amounts_kw: np.ndarray, power_kw: np.ndarray) -> np.ndarray:
        for sites, order in zip(self.window.sites, self._site_orders[slot], strict=True):
            own_kw = amounts_kw.take(order, axis=0)
            running_kw = own_kw.cumsum(axis=0)
            before_kw = running_kw[sites.starts] - own_kw[sites.starts]
            room_kw = sites.limit_kw[slot] - sites.sums_kw(power_kw) + before_kw
            amounts_kw[order] = _first_come(own_kw, room_kw.take(sites.site, axis=0) - running_kw)
        return amounts_kw

    def _out_of_gaps(
        self,
        walk: Walk,
        offer: Offer,
        wished_kw: np.ndarray | None,
        power_kw: np.ndarray,
        gaps: list[np.ndarray],
        odd: np.ndarray,
    ) -> np.ndarray:
        """Fills the slot again with every timer decided: those in a gap once down and once up. The cheaper counts."""
        slot, twice, is_up = walk.slot, np.tile(odd, 2), np.arange(2 * len(odd)) >= len(odd)
        floor_kw, needed_kw, free_kw, cap_kw = (level.take(twice, axis=1) for level in vars(offer).values())
        for timers, gap in zip(walk.assets.timers, gaps, strict=True):
            at = timers.assets
            engaged = timers.engaged(slot, power_kw[at].take(twice, axis=1)) | (gap.take(twice, axis=1) & is_up)
            cap_kw[at] = np.where(engaged, cap_kw[at], np.minimum(cap_kw[at], timers.up_to_kw[slot]))
            needed_kw[at] = np.maximum(needed_kw[at], timers.from_kw[slot] * engaged)
        needed_kw = np.minimum(needed_kw, cap_kw)
        decided = Offer(floor_kw, needed_kw, np.minimum(np.maximum(free_kw, needed_kw), cap_kw), cap_kw)
        both_kw = walk.round_down(
            self._filled(slot, decided, None if wished_kw is None else wished_kw.take(twice, axis=1))[0]
        )
        down_eur, up_eur = self._cost_eur(slot, both_kw).reshape(2, -1)
        return np.where(up_eur < down_eur, both_kw[:, len(odd) :], both_kw[:, : len(odd)])

    def _cost_eur(self, slot: int, power_kw: np.ndarray) -> np.ndarray:
        window = self.window
        missing_kw = window.request_kw[slot] - power_kw.sum(axis=0)
        costs = window.assets.cost_eur_per_kwh[slot, :, 0] @ power_kw
        return (costs + window.penalty_eur_per_kwh * np.maximum(missing_kw, 0)) * window.slot_hours

    def _exceeds(self, slot: int, power_kw: np.ndarray) -> np.ndarray:
        exceeds = power_kw.sum(axis=0) > self.window.request_kw[slot] + 1e-6
        for sites in self.window.sites:
            exceeds |= (sites.sums_kw(power_kw) > sites.limit_kw[slot] + 1e-6).any(axis=0)
        return exceeds


def _first_come(amounts_kw: np.ndarray, room_after_kw: np.ndarray) -> np.ndarray:
    """`room_after_kw` is what would be left if each got all its amount."""
    return np.maximum(amounts_kw + np.minimum(room_after_kw, 0), 0)
