"""The portfolio's state as it rolls on, and the window that it faces."""

from dataclasses import replace

import numpy as np

from commonwatt_services.flex_selection.episodes import Rules, clock_at_start
from commonwatt_services.flex_selection.portfolio import Portfolio
from commonwatt_services.flex_selection.search.walk import Clock, Walk
from commonwatt_services.flex_selection.search.window import NOISE_KW, Assets, Ramps, Stores, Timers, Window


class Rolling:
    """Its lists get an entry for each slot that is dispatched. Activations in them are positive upward."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio, slots, states = portfolio, portfolio.slots, portfolio.states
        self.power_kw: list[np.ndarray] = []
        #: For the assets with a store, from the start on.
        self.drawn = [np.zeros(len(portfolio.stored))]
        #: What each slot's costs took as drawn.
        self.drawn_in_costs: list[np.ndarray] = []
        #: For each kind of rules, whether an episode was on.
        self.engaged: list[list[np.ndarray]] = [[] for _ in portfolio.rules]
        self._clocks = [clock_at_start(rules, states, slots) for rules in portfolio.rules]
        is_fresh = [state and state.time in (None, slots.horizon.start) for state in states]
        self._last_kw = np.array(
            [s.activation_kw if s and fresh else 0.0 for s, fresh in zip(states, is_fresh, strict=True)]
        )
        #: Whether the latest switch holds the device off, and not on.
        self._is_held_off = np.array(
            [bool(s and s.switches and max(s.switches, key=lambda e: e.end).direction == "up") for s in states],
            dtype=bool,
        )

    @property
    def slot(self) -> int:
        return len(self.power_kw)

    def window(self) -> Window:
        """Costs are those of the state that the baseline would give from now on."""
        portfolio = self.portfolio
        part = slice(self.slot, min(self.slot + portfolio.window_slots, portfolio.slots.count))
        direction = portfolio.slots.direction[part]
        held, fixed_kw = self._held(part)
        floor_kw = fixed_kw * direction[:, None]
        request_kw = np.maximum(np.abs(portfolio.slots.request_kw[part]), floor_kw.sum(axis=1))
        cap_kw = np.where(
            held, floor_kw, np.minimum(portfolio.cap_kw[part], (request_kw - floor_kw.sum(axis=1))[:, None])
        )
        sites = tuple(
            replace(each, limit_kw=np.maximum(each.limit_kw[part], each.sums_kw(floor_kw[..., None])))
            for each in portfolio.sites
        )
        (ramped,) = np.nonzero(np.isfinite(portfolio.ramp_kw_per_slot))
        ramps = Ramps(ramped, portfolio.ramp_kw_per_slot[ramped, None], self._last_kw[ramped, None])
        timers = tuple(
            self._timers(rules, clock, part, cap_kw, held)
            for rules, clock in zip(portfolio.rules, self._clocks, strict=True)
        )
        costs = sum(
            portfolio.costs(part, direction, self._drawn_if_idle(len(direction))).values(), np.zeros(held.shape)
        )
        stores = self._stores(part, floor_kw, timers)
        assets = Assets(
            direction,
            (costs * (floor_kw >= 0))[..., None],
            floor_kw[..., None],
            cap_kw[..., None],
            stores,
            ramps,
            timers,
        )
        return Window(assets, request_kw, sites, portfolio.slots.hours, portfolio.request.shortfall_penalty_eur_per_kwh)

    def dispatch(self, window: Window, plan_kw: np.ndarray) -> None:
        """Takes the plan's slots, which may be fewer than the window's."""
        walk = Walk(window.assets)
        self.drawn_in_costs += list(self._drawn_if_idle(len(plan_kw)))
        for direction, power_kw in zip(window.assets.direction, plan_kw, strict=False):
            walk.advance(power_kw[:, None])
            self._last_kw = direction * power_kw * (np.abs(power_kw) > 100 * NOISE_KW)
            self.power_kw.append(self._last_kw)
            self.drawn.append(walk.drawn[:, 0])
            for rules, engaged, clock in zip(self.portfolio.rules, self.engaged, walk.clocks, strict=True):
                engaged.append(clock.is_on[:, 0])
                if rules.name == "switches":
                    self._is_held_off[rules.assets[(clock.is_on & (clock.slots_so == 1))[:, 0]]] = direction > 0
        self._clocks = walk.clocks

    def _drawn_if_idle(self, slots: int) -> np.ndarray:
        return self.drawn[-1] * self.portfolio.store.retention ** np.arange(slots)[:, None]

    def _held(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        """A device that we switched stays so for its least time, whatever is asked now, unless it is out of reach."""
        portfolio, switching = self.portfolio, self.portfolio.switching
        remaining = np.zeros(portfolio.count)
        least = np.where(self._is_held_off, switching.least_off_slots, switching.least_on_slots)
        for rules, clock in zip(portfolio.rules, self._clocks, strict=True):
            if rules.name == "switches":
                remaining[rules.assets] = (least[rules.assets] - clock.slots_so[:, 0]) * clock.is_on[:, 0]
        baseline_kw = portfolio.baseline_kw[part]
        in_reach = np.logical_and.accumulate(portfolio.availability[part] > 0)
        held = (np.arange(len(baseline_kw))[:, None] < remaining) & in_reach
        return held, held * np.where(
            self._is_held_off, baseline_kw, np.minimum(baseline_kw - switching.least_power_kw, 0)
        )

    def _timers(self, rules: Rules, clock: Clock, part: slice, cap_kw: np.ndarray, held: np.ndarray) -> Timers:
        """An episode may begin only if it can reach its least length within the window."""
        portfolio, at = self.portfolio, rules.assets
        from_kw, least = rules.from_kw[part], rules.least_slots[part]
        may_continue = rules.may_continue[part] & (cap_kw[:, at] >= from_kw - NOISE_KW)
        if rules.name == "switches":
            for events in portfolio.rules[1:]:
                smallest_kw = np.zeros(cap_kw.shape)
                smallest_kw[:, events.assets] = events.from_kw[part]
                may_continue &= (least == 1) | (from_kw >= smallest_kw[:, at] - NOISE_KW)
        follows = may_continue[1:] & (np.diff(from_kw, axis=0) <= portfolio.ramp_kw_per_slot[at])
        follows &= (np.diff(portfolio.slots.direction[part]) == 0)[:, None]
        lasts = np.ones(least.shape, dtype=int)
        for slot in range(len(lasts) - 2, -1, -1):
            lasts[slot] += lasts[slot + 1] * follows[slot]
        arrays = {
            "up_to_kw": rules.up_to_kw[part],
            "from_kw": from_kw,
            "may_continue": may_continue,
            "may_begin": may_continue & (lasts >= least),
            "least_slots": least,
            "pause_slots": rules.pause_slots[part],
            "most_marks": rules.most_marks,
            "counted_slots": rules.counted_slots[part],
            "marks_its_end": rules.marks_its_end[part],
            "held": held[:, at],
        }
        clock = replace(clock, is_on=clock.is_on | held[0, at, None])  # even if its state has no such event
        return Timers(at, **{name: each[..., None] for name, each in arrays.items()}, **vars(clock))

    def _stores(self, part: slice, floor_kw: np.ndarray, timers: tuple[Timers, ...]) -> Stores:
        portfolio, store, at = self.portfolio, self.portfolio.store, self.portfolio.stored
        direction = portfolio.slots.direction[part, None]
        ahead = np.where(direction > 0, store.most_drawn[part], store.most_restored[part])
        behind = -np.where(direction > 0, store.most_restored[part], store.most_drawn[part])
        arrays = (self.drawn[-1], store.retention, store.first_gain[part], store.knee_kw[part], store.second_gain[part])
        stores = Stores(at, *(each[..., None] for each in (*arrays, behind, ahead, ahead)))
        drawn = stores.drawn
        for slot, sign in enumerate(direction[:, 0]):  # what cannot be helped is within bounds
            drawn = stores.retention * drawn + sign * stores.moved(slot, floor_kw[slot, at, None])
            np.minimum(stores.behind[slot], sign * drawn, out=stores.behind[slot])
            np.maximum(stores.ahead[slot], sign * drawn, out=stores.ahead[slot])
        least, from_kw = np.ones((*floor_kw.shape, 1)), np.zeros((*floor_kw.shape, 1))
        for each in timers[:1]:
            least[:, each.assets], from_kw[:, each.assets] = each.least_slots, each.from_kw
        moved = np.array([stores.moved(slot, from_kw[slot, at]) for slot in range(len(from_kw))])
        lasting, to_begin = stores.ahead.copy(), stores.ahead.copy()
        for length in range(2, int(min(least.max(initial=1), len(least))) + 1):
            lasting[:-1] = np.clip((lasting[1:] - moved[1:]) / stores.retention, -1e15, stores.ahead[:-1])
            to_begin = np.where(least[:, at] == length, lasting, to_begin)
        return replace(stores, ahead_to_begin=to_begin)
