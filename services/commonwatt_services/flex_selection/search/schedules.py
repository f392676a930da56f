"""Schedules that single assets would choose at given margins, in EUR per kWh. Each row stands alone."""

import numpy as np

from commonwatt_services.flex_selection.search.walk import Walk, Wishes
from commonwatt_services.flex_selection.search.window import Assets


def tried_kw(assets: Assets, margins: np.ndarray, current_kw: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Mostly the best slots first. Else all slots above some margin, or a schedule with one slot changed."""
    slots, count, _ = margins.shape
    picked, way = random.integers(slots, size=count), random.random((count, 1))
    is_picked, threshold = (np.arange(slots)[:, None] == picked)[..., None], margins[picked, np.arange(count)]
    greedy_kw = _best_slots_first_kw(assets, margins, random)
    above_kw = assets.cap_kw * ((margins >= threshold) & (margins > 0))
    changed_kw = np.where(is_picked, assets.cap_kw * (way < 0.93), np.where(way < 0.88, greedy_kw, current_kw))
    wishes_kw = np.where(way < 0.7, greedy_kw, np.where(way < 0.8, above_kw, changed_kw))
    # A run-up draws on the store too, so it may pay to aim lower.
    wishes_kw[:, assets.ramps.assets] *= np.minimum(random.uniform(0.4, 1.5, (len(assets.ramps.assets), 1)), 1)
    return _followed_kw(assets, margins, wishes_kw)


def _best_slots_first_kw(assets: Assets, margins: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Spends each store on the slots that pay most for it. It knows no timers, so this is only a wish."""
    stores, ramps, direction = assets.stores, assets.ramps, assets.direction[:, None]
    wishes_kw, slot = assets.cap_kw * (margins > 0), np.arange(len(margins))[:, None]
    reach_kw = np.maximum(direction[0] * ramps.last_kw, 0) + ramps.kw_per_slot * (slot[..., None] + 1)
    wishes_kw[:, ramps.assets] = np.minimum(wishes_kw[:, ramps.assets], reach_kw)
    # Scaled by what is retained, a draw counts the same in all later slots.
    scale = np.maximum(stores.retention[:, 0] ** slot, 1e-12)
    position = (stores.retention * stores.drawn)[:, 0]
    ahead, behind = (each[..., 0] / scale - direction * position for each in (stores.ahead, stores.behind))
    up_room, down_room = np.where(direction > 0, ahead, -behind), np.where(direction > 0, -behind, ahead)
    gain, rows = stores.second_gain[..., 0] / scale, np.arange(len(position))
    wanted = wishes_kw[:, stores.assets, 0] * gain
    worth = margins[:, stores.assets, 0] / np.where(random.random(len(rows)) < 0.7, gain, 1)
    # Where the direction turns, the slots before it come first: they make room for those after.
    turns = np.cumsum(np.diff(direction, axis=0, prepend=direction[:1]) != 0, axis=0)
    order = np.lexsort((-worth, turns * (random.random(len(rows)) < 0.7)), axis=0)
    taken = np.zeros(wanted.shape)
    for chosen in order:
        sign, from_then = direction[chosen, 0], slot >= chosen
        room = np.where(from_then, np.where(sign > 0, up_room, down_room), np.inf).min(axis=0)
        taken[chosen, rows] = amount = np.minimum(np.maximum(room, 0), wanted[chosen, rows])
        change = from_then * (sign * amount)
        up_room -= change
        down_room += change
    wishes_kw[:, stores.assets, 0] = taken / gain
    return wishes_kw


def _followed_kw(assets: Assets, margins: np.ndarray, wishes_kw: np.ndarray) -> np.ndarray:
    """Feasible: all that the later wishes leave where it pays, and else only what they need."""
    walk, wishes, power_kw = Walk(assets), Wishes(assets, wishes_kw), np.empty(margins.shape)
    for slot, margin in enumerate(margins):
        offer = walk.offer(wishes)
        power_kw[slot] = walk.round_down(np.where(margin > 0, offer.free_kw, offer.needed_kw))
        walk.advance(power_kw[slot])
    return power_kw
