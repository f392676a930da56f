"""A window as a mixed-integer program, for the exact solver and for the bound."""

from dataclasses import dataclass

import numpy as np

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, previous, sum_by
from commonwatt.solving.program import Objective, Program
from commonwatt_services.flex_selection.search.window import Assets, Timers, Window

#: A program of this `size_of` takes about a gigabyte to solve.
MAX_SIZE = 400_000


@dataclass(frozen=True)
class Model:
    program: Program
    objective: Objective
    #: Assets by slots.
    power_kw: Expression


def model_of(window: Window) -> Model:
    assets, builder = window.assets, Builder()
    floor_kw, cap_kw = _by_asset(assets.floor_kw), _by_asset(assets.cap_kw)
    power_kw = builder.variables(floor_kw, cap_kw, np.arange(assets.count)[:, None])
    missing_kw = builder.variables(0, window.request_kw - floor_kw.sum(axis=0))
    builder.equal("request", power_kw.sum(axis=0) + missing_kw, window.request_kw)
    for layer, sites in enumerate(window.sites):
        summed_kw = sum_by(sites.site, len(sites.starts), power_kw[sites.assets])
        builder.at_most(f"sites {layer}", summed_kw, _by_asset(sites.limit_kw))
    _add_stores(builder, assets, power_kw)
    _add_ramps(builder, assets, power_kw)
    for kind, timers in enumerate(assets.timers):
        _add_timers(builder, f"timers {kind}", timers, power_kw[timers.assets], cap_kw[timers.assets])
    cost = (power_kw * _by_asset(assets.cost_eur_per_kwh)).sum() + missing_kw.sum() * window.penalty_eur_per_kwh
    return Model(builder.program(), builder.objective(cost * window.slot_hours), power_kw)


def size_of(window: Window) -> int:
    """Assets times slots, where each timer adds a quarter of an asset for each slot that it looks back."""
    assets = window.assets
    return window.slots * (assets.count + sum(len(each.assets) * _reach(each) for each in assets.timers) // 4)


def _reach(timers: Timers) -> int:
    spans = (timers.least_slots, timers.pause_slots, timers.counted_slots + 1)
    return int(min(len(timers.held), max(each.max(initial=0) for each in spans)))


def _by_asset(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values[..., 0].T)


def _add_stores(builder: Builder, assets: Assets, power_kw: Expression) -> None:
    stores, direction, group = assets.stores, assets.direction, assets.stores.assets[:, None]
    own_kw, cap_kw, knee_kw = (
        power_kw[stores.assets],
        _by_asset(assets.cap_kw)[stores.assets],
        _by_asset(stores.knee_kw),
    )
    first, second = _by_asset(stores.first_gain), _by_asset(stores.second_gain)
    bends = (first != second) & (knee_kw < cap_kw)
    beyond_kw = builder.variables(0, (cap_kw - knee_kw) * bends, group)
    is_beyond = builder.variables(0, bends.astype(float), group, integer=True)
    builder.at_most("up to the knee", own_kw - beyond_kw, knee_kw, bends)
    builder.at_most("knee first", is_beyond * knee_kw, own_kw - beyond_kw, bends)
    builder.at_most("beyond the knee", beyond_kw, is_beyond * (cap_kw - knee_kw), bends)
    drawn = builder.variables(_by_asset(stores.behind), _by_asset(stores.ahead), group) * direction
    moved = (own_kw * first + beyond_kw * (second - first)) * direction
    builder.equal("drawn", drawn, previous(drawn, stores.drawn) * stores.retention + moved)


def _add_ramps(builder: Builder, assets: Assets, power_kw: Expression) -> None:
    ramps, direction = assets.ramps, assets.direction
    floor_kw, cap_kw = (_by_asset(each)[ramps.assets] for each in (assets.floor_kw, assets.cap_kw))
    own_kw, goes_on = power_kw[ramps.assets], np.append(direction[1:] == direction[:-1], False)
    carried_kw = own_kw * (goes_on & (floor_kw >= 0)) + np.maximum(-floor_kw, 0) * ~goes_on
    before_kw = previous(carried_kw, np.maximum(direction[0] * ramps.last_kw, 0))
    builder.at_most("ramp", own_kw, before_kw + ramps.kw_per_slot, floor_kw < cap_kw)


def _add_timers(builder: Builder, name: str, timers: Timers, own_kw: Expression, cap_kw: np.ndarray) -> None:
    up_to_kw, from_kw, held = (
        np.minimum(_by_asset(timers.up_to_kw), cap_kw),
        _by_asset(timers.from_kw),
        _by_asset(timers.held),
    )
    least, pause, counted = (_by_asset(each) for each in (timers.least_slots, timers.pause_slots, timers.counted_slots))
    slot, group, was_on = np.arange(cap_kw.shape[1]), timers.assets[:, None], timers.is_on.astype(float)
    on = builder.variables(held, (held | _by_asset(timers.may_continue)).astype(float), group, integer=True)
    builder.at_most(f"{name} from", on * from_kw, own_kw, ~held)
    builder.at_most(f"{name} up to", own_kw, on * (cap_kw - up_to_kw) + up_to_kw, ~held)
    rested = timers.is_on | (timers.slots_so + slot >= pause)
    begins = builder.variables(0, (_by_asset(timers.may_begin) & rested).astype(float), group)
    before = previous(on, was_on)
    ends = before - on + begins
    builder.require(f"{name} ends", 0, ends, np.inf)
    builder.at_most(f"{name} begins when on", begins, on)
    builder.at_most(f"{name} begins after off", begins + before, 1.0)
    at_end = _by_asset(timers.marks_its_end)
    marks = begins * ~at_end + ends * at_end
    earlier = np.bitwise_count(timers.marks & (1 << np.maximum(counted - slot, 0)) - 1)
    marked = locked = Expression.of(np.zeros(cap_kw.shape))
    begun = begins
    for back in range(1, _reach(timers)):
        marks, ends, begun = previous(marks), previous(ends), previous(begun)
        marked += marks * (back <= counted)
        builder.at_most(f"{name} pause {back}", begins + ends, 1.0, (back < pause) & (slot >= back))
        locked += begun * (back < np.roll(least, back, axis=1))
    builder.at_most(f"{name} least", locked, on, least > 1)
    builder.at_most(f"{name} locked", own_kw + locked * (cap_kw - from_kw), cap_kw, (least > 1) & ~held)
    # No more marks than slots can fall in the counted ones, which makes the row idle where nothing begins.
    slack = np.maximum(earlier + np.minimum(counted, slot) - timers.most_marks + 1, 0)
    limit = timers.most_marks - 1 + slack - earlier
    builder.at_most(f"{name} count", marked + begins * slack, limit.astype(float), slack > 0)
