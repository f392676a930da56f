"""What each asset can offer, slot after slot, in many plans at once."""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.flex_selection.search.window import NOISE_KW, Assets, Timers


@dataclass(frozen=True)
class Offer:
    """Four rising levels. Between `needed_kw` and `free_kw`, an asset can still do all that its plan wants later."""

    floor_kw: np.ndarray
    needed_kw: np.ndarray
    free_kw: np.ndarray
    cap_kw: np.ndarray


class Wishes:
    """Plans that may break limits, and what their later slots ask of each earlier one."""

    def __init__(self, assets: Assets, plans_kw: np.ndarray) -> None:
        stores, ramps, direction = assets.stores, assets.ramps, assets.direction
        slots, _, width = plans_kw.shape
        self.behind, self.ahead = np.empty((2, slots, len(stores.assets), width))
        self.behind[-1], self.ahead[-1] = stores.behind[-1], stores.ahead[-1]
        self.run_up_kw = np.zeros((slots, len(ramps.assets), width))
        for slot in range(slots - 1, 0, -1):
            moved = stores.moved(slot, plans_kw[slot, stores.assets])
            turn = direction[slot] * direction[slot - 1]
            bounds = [(bound[slot] - moved) * (turn / stores.retention) for bound in (self.behind, self.ahead)]
            for earlier, bound in zip((self.behind, self.ahead), bounds[::turn], strict=True):
                np.minimum(np.maximum(bound, stores.behind[slot - 1]), stores.ahead[slot - 1], out=earlier[slot - 1])
            if turn > 0:
                wanted_kw = np.maximum(plans_kw[slot, ramps.assets], self.run_up_kw[slot])
                self.run_up_kw[slot - 1] = np.maximum(wanted_kw - ramps.kw_per_slot, 0)
        #: For each kind of timers: the slots in an episode, and those from which one is still to come.
        self.engaged = [timers.engaged(slice(None), plans_kw[:, timers.assets]) for timers in assets.timers]
        self.to_come = [np.logical_or.accumulate(each[::-1])[::-1] for each in self.engaged]


@dataclass(frozen=True)
class Clock:
    is_on: np.ndarray
    slots_so: np.ndarray
    marks: np.ndarray

    def after(self, timers: Timers, slot: int, is_on: np.ndarray) -> "Clock":
        changed = is_on != self.is_on
        marked = changed & (is_on != timers.marks_its_end[slot])
        return Clock(is_on, self.slots_so * ~changed + 1, self.marks << 1 | marked)


class Walk:
    def __init__(self, assets: Assets, width: int = 1) -> None:
        self.assets, self.width, self.slot = assets, width, 0
        self.drawn, self.last_kw = assets.stores.drawn, assets.ramps.last_kw
        self.clocks = [Clock(timers.is_on, timers.slots_so, timers.marks) for timers in assets.timers]

    def offer(self, wishes: Wishes) -> Offer:
        assets, slot, stores, ramps = self.assets, self.slot, self.assets.stores, self.assets.ramps
        floor_kw, cap_kw = (each[slot].repeat(self.width, axis=1) for each in (assets.floor_kw, assets.cap_kw))
        offer = Offer(floor_kw, floor_kw.copy(), cap_kw.copy(), cap_kw)
        position = self.drawn * (assets.direction[slot] * stores.retention)
        if len(at := stores.assets):
            cap_kw[at] = np.minimum(assets.cap_kw[slot, at], stores.power_kw(slot, stores.ahead[slot] - position))
            offer.free_kw[at] = stores.power_kw(slot, wishes.ahead[slot] - position)
            offer.needed_kw[at] = stores.power_kw(slot, wishes.behind[slot] - position)
        if len(at := ramps.assets):
            cap_kw[at] = np.minimum(
                cap_kw[at], np.maximum(assets.direction[slot] * self.last_kw, 0) + ramps.kw_per_slot
            )
            offer.needed_kw[at] = np.maximum(offer.needed_kw[at], wishes.run_up_kw[slot])
        for kind, timers in enumerate(assets.timers):
            self._keep_to(timers, self.clocks[kind], wishes.engaged[kind], wishes.to_come[kind], position, offer)
        np.maximum(cap_kw, floor_kw, out=cap_kw)
        np.minimum(np.maximum(offer.needed_kw, floor_kw), cap_kw, out=offer.needed_kw)
        np.minimum(np.maximum(offer.free_kw, offer.needed_kw), cap_kw, out=offer.free_kw)
        return offer

    def _keep_to(
        self, timers: Timers, clock: Clock, wished: np.ndarray, to_come: np.ndarray, position: np.ndarray, offer: Offer
    ) -> None:
        slot, at, stores = self.slot, timers.assets, self.assets.stores
        up_to_kw, from_kw, cap_kw = timers.up_to_kw[slot], timers.from_kw[slot], offer.cap_kw[at]
        counted = np.bitwise_count(clock.marks & (1 << timers.counted_slots[slot]) - 1)
        may_begin = (
            timers.may_begin[slot] & (clock.slots_so >= timers.pause_slots[slot]) & (counted < timers.most_marks)
        )
        top_kw, commits = cap_kw, timers.least_slots[slot] > 1
        if commits.any():
            lasting_kw = offer.cap_kw.copy()
            lasting_kw[stores.assets] = stores.power_kw(slot, stores.ahead_to_begin[slot] - position)
            top_kw = np.where(commits & ~clock.is_on, np.minimum(cap_kw, lasting_kw[at]), cap_kw)
            may_begin = may_begin & (wished[slot] | ~commits)  # only a plan that looks ahead commits to later slots
        may = np.where(clock.is_on, timers.may_continue[slot], may_begin) & (top_kw >= from_kw - NOISE_KW)
        cap_kw = np.where(may, top_kw, np.minimum(cap_kw, up_to_kw))
        if commits.any():
            locked = clock.is_on & (clock.slots_so < timers.least_slots[slot]) & ~timers.held[slot]
            locked &= timers.may_continue[slot]  # one from an earlier job ends when its device is out of reach
            offer.floor_kw[at] = np.where(locked, from_kw, offer.floor_kw[at])
            cap_kw = np.where(locked, from_kw, cap_kw)
        offer.cap_kw[at] = cap_kw
        if slot + 1 < len(wished):
            is_timed = (timers.pause_slots[slot] > 1) | (timers.counted_slots[slot] > 0) | commits
            bridges = is_timed & wished[slot] & wished[slot + 1] & (clock.is_on | commits)
            pauses = is_timed & ~wished[slot] & ~wished[slot + 1] & to_come[slot + 1]
            offer.needed_kw[at] = np.maximum(offer.needed_kw[at], from_kw * bridges)
            offer.free_kw[at] = np.where(pauses, np.minimum(offer.free_kw[at], up_to_kw), offer.free_kw[at])

    def in_gaps(self, power_kw: np.ndarray) -> list[np.ndarray]:
        """For each kind of timers, the activations that are too large for a pause and too small for an episode."""
        own = ((timers, power_kw[timers.assets]) for timers in self.assets.timers)
        return [(kw > timers.up_to_kw[self.slot] + NOISE_KW) & ~timers.engaged(self.slot, kw) for timers, kw in own]

    def round_down(self, power_kw: np.ndarray) -> np.ndarray:
        for timers in self.assets.timers:
            own_kw = power_kw[timers.assets]
            lowered_kw = np.minimum(own_kw, timers.up_to_kw[self.slot])
            power_kw[timers.assets] = np.where(timers.engaged(self.slot, own_kw), own_kw, lowered_kw)
        return power_kw

    def advance(self, power_kw: np.ndarray) -> None:
        assets, slot, stores = self.assets, self.slot, self.assets.stores
        direction = assets.direction[slot]
        self.drawn = stores.retention * self.drawn + direction * stores.moved(slot, power_kw[stores.assets])
        self.last_kw = direction * power_kw[assets.ramps.assets]
        self.clocks = [
            clock.after(timers, slot, timers.engaged(slot, power_kw[timers.assets]))
            for timers, clock in zip(assets.timers, self.clocks, strict=True)
        ]
        self.slot += 1
