"""Schedules that single assets would choose at given margins, in EUR per kWh. Each row stands alone."""

import numpy as np

from commonwatt_services.flex_selection.search.walk import Walk, Wishes
from commonwatt_services.flex_selection.search.window import Assets


def tried_kw(assets: Assets, margins: np.ndarray, current_kw: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The best slots first, or all slots above some margin, or either schedule with one slot changed."""
    slots, count, _ = margins.shape
    picked, way = random.integers(slots, size=count), random.random((count, 1))
    is_picked, threshold = (np.arange(slots)[:, None] == picked)[..., None], margins[picked, np.arange(count)]
    greedy_kw = _best_slots_first_kw(assets, margins[..., 0], random)[..., None]
    above_kw = assets.cap_kw * ((margins >= threshold) & (margins > 0))
    changed_kw = np.where(is_picked, assets.cap_kw * (way < 0.93), np.where(way < 0.85, greedy_kw, current_kw))
    wishes_kw = np.where(way < 0.5, greedy_kw, np.where(way < 0.75, above_kw, changed_kw))
    return _followed_kw(assets, margins, wishes_kw)


def _best_slots_first_kw(assets: Assets, margins: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Spends each store on the slots that pay most for it. It knows no timers, so this is only a wish."""
    stores, ramps, direction = assets.stores, assets.ramps, assets.direction[:, None]
    wishes_kw, slot = assets.cap_kw[..., 0] * (margins > 0), np.arange(len(margins))[:, None]
    reach_kw = np.maximum(direction[0] * ramps.last_kw.T, 0) + ramps.kw_per_slot.T * (slot + 1)
    wishes_kw[:, ramps.assets] = np.minimum(wishes_kw[:, ramps.assets], reach_kw)
    # Scaled by what is retained, a draw counts the same in all later slots.
    scale = np.maximum(stores.retention[:, 0] ** slot, 1e-12)
    position = (stores.retention * stores.drawn)[:, 0]
    ahead, behind = (each[..., 0] / scale - direction * position for each in (stores.ahead, stores.behind))
    up_room, down_room = np.where(direction > 0, ahead, -behind), np.where(direction > 0, -behind, ahead)
    gain, rows = stores.second_gain[..., 0] / scale, np.arange(len(position))
    wanted_kw = wishes_kw[:, stores.assets]
    worth = margins[:, stores.assets] / np.where(random.random(len(rows)) < 0.7, gain, 1)
    # Where the direction turns, the slots before it come first: they make room for those after.
    turns = np.cumsum(np.diff(direction, axis=0, prepend=direction[:1]) != 0, axis=0)
    order = np.lexsort((-worth, turns * (random.random(len(rows)) < 0.7)), axis=0)
    _, ramped, ramp_rows = np.intersect1d(stores.assets, ramps.assets, assume_unique=True, return_indices=True)
    taken_kw = np.zeros(wanted_kw.shape)
    for chosen in order:
        sign = direction[chosen, 0]
        room = np.where(slot >= chosen, np.where(sign > 0, up_room, down_room), np.inf).min(axis=0).clip(0)
        more_kw = np.maximum(wanted_kw[chosen, rows] - taken_kw[chosen, rows], 0)
        added_kw = (slot == chosen) * np.minimum(room / gain[chosen, rows], more_kw)
        last = chosen[ramped]
        starts_kw = taken_kw[:, ramped] + ramps.kw_per_slot[ramp_rows, 0] * (last - slot)
        leads_up = (slot <= last) & (turns == turns[last, 0])
        added_kw[:, ramped] = _run_up_kw(starts_kw, gain[:, ramped] * leads_up, room[ramped], wanted_kw[last, ramped])
        taken_kw += added_kw
        change = (added_kw * gain).cumsum(axis=0) * sign
        up_room -= change
        down_room += change
    wishes_kw[:, stores.assets] = taken_kw
    return wishes_kw


def _run_up_kw(starts_kw: np.ndarray, gain: np.ndarray, room: np.ndarray, wanted_kw: np.ndarray) -> np.ndarray:
    """The highest peak that the room allows, if each slot with a gain must rise by what the peak is above its start."""
    drawn, gains = (each[::-1].cumsum(axis=0) for each in (gain * starts_kw, gain))
    peak_kw = np.divide(room + drawn, gains, out=np.full(gains.shape, np.inf), where=gains > 0).min(axis=0)
    return np.maximum(np.minimum(peak_kw, wanted_kw) - starts_kw, 0) * (gain > 0)


def _followed_kw(assets: Assets, margins: np.ndarray, wishes_kw: np.ndarray) -> np.ndarray:
    """Feasible: all that the later wishes leave where it pays, and else only what they need."""
    walk, wishes, power_kw = Walk(assets), Wishes(assets, wishes_kw), np.empty(margins.shape)
    for slot, margin in enumerate(margins):
        offer = walk.offer(wishes)
        needed_kw = offer.needed_kw
        for timers, gap in zip(assets.timers, walk.in_gaps(needed_kw), strict=True):
            at = timers.assets
            needed_kw[at] = np.where(gap, np.minimum(timers.from_kw[slot], offer.cap_kw[at]), needed_kw[at])
        power_kw[slot] = walk.round_down(np.where(margin > 0, np.maximum(offer.free_kw, needed_kw), needed_kw))
        walk.advance(power_kw[slot])
    return power_kw
