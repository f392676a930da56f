"""The problem of one window.

An activation is counted in its slot's direction, so it is not negative. Arrays are slots x assets x plans, without the
first axis where they hold for all slots, and with a last axis of 1 where they hold for all plans.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

#: Less is rounding noise.
NOISE_KW = 1e-8


@dataclass(frozen=True)
class Part:
    """A limit that only some assets have. Its arrays have a row for each of those."""

    assets: np.ndarray

    def of(self, chosen: np.ndarray, count: int) -> Self:
        """For a choice from `count` assets, in which one may come several times."""
        rows = np.full(count, -1)
        rows[self.assets] = np.arange(len(self.assets))
        kept = np.flatnonzero(rows[chosen] >= 0)
        rows = rows[chosen[kept]]
        arrays = {each.name: np.take(getattr(self, each.name), rows, axis=-2) for each in fields(self)[1:]}
        return replace(self, assets=kept, **arrays)


@dataclass(frozen=True)
class Stores(Part):
    """Something that upward activations draw on and downward ones restore, such as charge or warmth.

    What is drawn is measured against the baseline. Its bounds leave room for all that the baseline does later, so an
    asset can always go back to it.
    """

    drawn: np.ndarray
    #: The part of what is drawn that is still so after a slot.
    retention: np.ndarray
    #: Drawn per kW, up to `knee_kw` and beyond it.
    first_gain: np.ndarray
    knee_kw: np.ndarray
    second_gain: np.ndarray
    #: The bounds at each slot's end, times the slot's direction: activations move towards `ahead`.
    behind: np.ndarray
    ahead: np.ndarray
    #: `ahead` for an asset that begins an episode, which it must be able to keep up.
    ahead_to_begin: np.ndarray

    def moved(self, slot: int, power_kw: np.ndarray) -> np.ndarray:
        change = self.second_gain[slot] - self.first_gain[slot]
        return self.first_gain[slot] * power_kw + change * np.maximum(power_kw - self.knee_kw[slot], 0)

    def power_kw(self, slot: int, moved: np.ndarray) -> np.ndarray:
        """The inverse of `moved`."""
        first_kw, knee_kw = moved / self.first_gain[slot], self.knee_kw[slot]
        return np.minimum(first_kw, knee_kw) + np.maximum(first_kw - knee_kw, 0) * (
            self.first_gain[slot] / self.second_gain[slot]
        )


@dataclass(frozen=True)
class Ramps(Part):
    kw_per_slot: np.ndarray
    #: Before the window, and positive upward.
    last_kw: np.ndarray


@dataclass(frozen=True)
class Timers(Part):
    """Rules on episodes: runs of slots with an activation of `from_kw` or more.

    Outside them it is `up_to_kw` at most.
    """

    up_to_kw: np.ndarray
    from_kw: np.ndarray
    may_continue: np.ndarray
    may_begin: np.ndarray
    #: After its first slot, an episode stays at `from_kw` until it has this length.
    least_slots: np.ndarray
    pause_slots: np.ndarray
    #: None begins while there are this many marks in the `counted_slots` before. An episode's start is a mark, or its
    #: end.
    most_marks: np.ndarray
    counted_slots: np.ndarray
    marks_its_end: np.ndarray
    #: Slots of an episode that began before the window and cannot end yet. Their activations are fixed.
    held: np.ndarray
    #: Before the window: whether an episode was on, for how long that was so, and the marks as bits, the latest lowest.
    is_on: np.ndarray
    slots_so: np.ndarray
    marks: np.ndarray

    def engaged(self, slot: int | slice, power_kw: np.ndarray) -> np.ndarray:
        return (power_kw >= self.from_kw[slot] - NOISE_KW) | self.held[slot]


@dataclass(frozen=True)
class Assets:
    #: 1 for up and -1 for down, by slot.
    direction: np.ndarray
    cost_eur_per_kwh: np.ndarray
    #: Other than 0 only where it is fixed. It may then be against the direction.
    floor_kw: np.ndarray
    cap_kw: np.ndarray
    stores: Stores
    ramps: Ramps
    #: Those with the higher thresholds first.
    timers: tuple[Timers, ...]

    @property
    def count(self) -> int:
        return self.cap_kw.shape[1]

    def of(self, chosen: np.ndarray) -> "Assets":
        return Assets(
            self.direction,
            self.cost_eur_per_kwh[:, chosen],
            self.floor_kw[:, chosen],
            self.cap_kw[:, chosen],
            self.stores.of(chosen, self.count),
            self.ramps.of(chosen, self.count),
            tuple(timers.of(chosen, self.count) for timers in self.timers),
        )


@dataclass(frozen=True)
class Sites:
    """Limits on groups of assets that do not overlap."""

    assets: np.ndarray
    #: For each of `assets`, in rising order.
    site: np.ndarray
    #: Slots x sites x 1.
    limit_kw: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.site, prepend=-1))

    def sums_kw(self, power_kw: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.take(power_kw, self.assets, axis=-2), self.starts, axis=-2)


@dataclass(frozen=True)
class Window:
    assets: Assets
    #: Neither the request nor a site's limit is below what fixed activations bring.
    request_kw: np.ndarray
    #: The smaller sites first.
    sites: tuple[Sites, ...]
    slot_hours: float
    penalty_eur_per_kwh: float

    @property
    def slots(self) -> int:
        return len(self.request_kw)

    def terms_eur(self, plan_kw: np.ndarray) -> np.ndarray:
        """Of one plan: each activation's cost, and in the last column each slot's penalty."""
        missing_kw = np.maximum(self.request_kw - plan_kw.sum(axis=1), 0)
        costs = self.assets.cost_eur_per_kwh[..., 0] * plan_kw
        return np.column_stack([costs, self.penalty_eur_per_kwh * missing_kw]) * self.slot_hours

    def cost_eur(self, plan_kw: np.ndarray) -> float:
        return float(self.terms_eur(plan_kw).sum())
