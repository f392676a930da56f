"""All assets side by side in the request's order, with their limits over all slots. Arrays are slots x assets."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from commonwatt.errors import Note, Rejected, nearest, shown
from commonwatt_services.flex_selection.assets import FLEETS
from commonwatt_services.flex_selection.assets.fleet import MOST_KW, Component, Fleet, Store, Switching
from commonwatt_services.flex_selection.episodes import event_rules, switching_rules
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.search.window import Sites
from commonwatt_services.flex_selection.slots import Slots
from commonwatt_services.flex_selection.states import State

#: Assets times slots, and the same with each window's slots and the population.
MAX_ACTIVATIONS, MAX_GENES = 2_000_000, 20_000_000
#: How many site limits one asset may be under.
MAX_LAYERS = 16


class Portfolio:
    """Raises `Rejected`."""

    def __init__(self, request: SelectionRequest, warnings: list[Note]) -> None:
        self.request, self.slots = request, Slots(request.request_kw, request.prices_eur_per_kwh)
        self.count, slots = len(request.assets), self.slots
        self.window_slots = min(request.window_slots or slots.count, slots.count)
        self._check_size()
        states = self._check_ids(warnings)
        self.states = [states.get(asset.id) for asset in request.assets]
        #: Each with the places of its assets.
        self.fleets: list[tuple[Fleet[Any], np.ndarray]] = []
        for kind in FLEETS:
            if at := [at for at, asset in enumerate(request.assets) if isinstance(asset, kind.asset_model)]:
                self.fleets.append((kind([request.assets[each] for each in at], slots, states), np.array(at)))
        self.availability = self.gathered(lambda fleet: fleet.series("availability", 0, 1, default=1))
        self.baseline_kw = self.gathered(lambda fleet: fleet.baseline_kw)
        self.up_kw = self.gathered(lambda fleet: fleet.up_kw) * self.availability
        self.down_kw = self.gathered(lambda fleet: fleet.down_kw) * self.availability
        request_kw = slots.request_kw[:, None]
        self.cap_kw = self.up_kw * (request_kw > 0) + self.down_kw * (request_kw < 0)
        self.ramp_kw_per_slot = self.field("ramp_kw_per_slot", np.inf)
        self._risk_eur_per_kwh = self.field("forecast_error") * self.field("risk_eur_per_kwh")
        self._admin_eur_per_kwh = self.field("admin_eur_per_kwh")
        self.stored = np.flatnonzero(self.gathered(lambda fleet: fleet.store is not None)[0])
        self.store = self._store(warnings)
        self.switching = self._switching(warnings)
        limits = self.field("min_activation_kw"), self.field("rest_slots"), self.field("events_per_hour", np.inf)
        every = switching_rules(self.switching, self.states, slots), event_rules(self.cap_kw, *limits, slots)
        self.rules = [rules for rules in every if len(rules.assets)]
        self.sites = self._sites()

    def gathered(self, of: Callable[[Fleet[Any]], Any], rows: int | None = None) -> np.ndarray:
        values = np.empty((rows or self.slots.count, self.count))
        for fleet, at in self.fleets:
            values[:, at] = of(fleet)
        return values

    def field(self, name: str, default: float = 0.0) -> np.ndarray:
        return self.gathered(lambda fleet: fleet.field(name, default), 1)[0]

    def costs(self, slots: slice, direction: np.ndarray, drawn: np.ndarray) -> dict[Component, np.ndarray]:
        """EUR per kWh by component. `drawn` holds for each slot's start, for the assets in `stored`."""
        every = np.zeros((len(direction), self.count))
        every[:, self.stored] = drawn
        costs: dict[Component, np.ndarray] = {}
        for fleet, at in self.fleets:
            for component, values in fleet.costs(slots, direction[:, None], every[:, at]).items():
                costs.setdefault(component, np.zeros(every.shape))[:, at] = values
        return costs | {"risk": self._risk_eur_per_kwh + 0 * every, "admin": self._admin_eur_per_kwh + 0 * every}

    def _check_size(self) -> None:
        request, slots = self.request, self.slots.count
        if (self.count + len(request.site_limits)) * slots > MAX_ACTIVATIONS:
            raise Rejected(
                "assets",
                f"{self.count + len(request.site_limits):,} assets and sites over {slots:,} slots are more than "
                f"{MAX_ACTIVATIONS:,} together. Ask for fewer slots, and go on from the `end_states`.",
            )
        if request.solver == "ga" and self.count * self.window_slots * request.ga.population > MAX_GENES:
            raise Rejected(
                "ga.population",
                f"{request.ga.population:,} plans of {self.count:,} assets and {self.window_slots:,} slots are more "
                f"than {MAX_GENES:,} together. Lower it, or `window_slots`.",
            )

    def _check_ids(self, warnings: list[Note]) -> dict[str, State]:
        """The states by id. One without an asset is of an asset that has dropped out."""
        request, start = self.request, self.slots.horizon.start
        for parts, name in ((request.assets, "id"), (request.site_limits, "id"), (request.start_states, "asset_id")):
            counts = Counter(getattr(part, name) for part in parts)
            for part in parts[::-1]:
                if counts[getattr(part, name)] > 1:
                    raise Rejected(part.path(name), f"{shown(getattr(part, name))} is used twice. Give each its own.")
        states, ids = {state.asset_id: state for state in request.start_states}, {each.id for each in request.assets}
        for site in request.site_limits:
            for at, name in enumerate(site.asset_ids):
                if name not in ids and name not in states:
                    raise Rejected(
                        f"{site.path('asset_ids')}[{at}]",
                        f"There is no asset {shown(name)}. The nearest is {shown(nearest(name, sorted(ids)))}.",
                    )
        for state in request.start_states:
            episodes = (*state.events, *state.switches)
            times = [state.time, state.baseline_switched_at, *(each.end for each in episodes)]
            if any(time is not None and time > start for time in times) or any(e.start >= e.end for e in episodes):
                raise Rejected(
                    state.path(),
                    f"It reaches past the request's start, {self.slots.time(0)}, or has an episode that ends before "
                    "it starts. Send the `end_states` of the job before this one.",
                )
            if state.asset_id not in ids:
                warnings.append(
                    Note(state.path(), f"{shown(state.asset_id)} is not in `assets`, so it has dropped out.")
                )
            elif state.time not in (None, start):
                warnings.append(
                    Note("start_states", "They are older than the request's start. Check the charges and temperatures.")
                )
        return states

    def _store(self, warnings: list[Note]) -> Store:
        """Its bounds let each asset go back to its baseline at any time, and make nothing worse that is out of them."""
        count = self.slots.count
        retention = np.maximum(self.gathered(lambda fleet: fleet.store.retention if fleet.store else 1, 1)[0], 1e-6)
        bounds = np.zeros((2, count, self.count))
        for fleet, at in self.fleets:
            if fleet.store:
                room = np.stack([fleet.store.most_drawn, fleet.store.most_restored])
                outside = room[:, :count].min(axis=0) < -1e-4
                for column in np.flatnonzero(outside.any(axis=0)).tolist():
                    message = (
                        "On its baseline it is outside its limits after the slot at "
                        f"{self.slots.time(outside[:, column].argmax())}. No activation makes that worse."
                    )
                    warnings.append(Note(fleet.assets[column].path(), message))
                room = np.maximum(room, 0)
                for slot in range(room.shape[1] - 2, -1, -1):
                    np.minimum(room[:, slot], room[:, slot + 1] / retention[at], out=room[:, slot])
                bounds[:, :, at] = room[:, :count]
        gains = (
            self.gathered(lambda fleet, name=name: getattr(fleet.store, name, 0))  # type: ignore[misc]
            for name in ("first_gain", "knee_kw", "second_gain")
        )
        return Store(*(np.take(each, self.stored, axis=-1) for each in (retention, *gains, *bounds)))

    def _switching(self, warnings: list[Note]) -> Switching:
        least_kw, on_slots, off_slots, starts = (
            self.gathered(lambda fleet, name=name: getattr(fleet.switching, name, 0), 1)[0]  # type: ignore[misc]
            for name in ("least_power_kw", "least_on_slots", "least_off_slots", "starts_per_hour")
        )
        for at in np.flatnonzero(np.maximum(on_slots, off_slots) > (self.request.window_slots or np.inf)):
            message = (
                "Its least time on or off is longer than `window_slots`, so it is not switched that way. Raise that."
            )
            warnings.append(Note(self.request.assets[at].path(), message))
        return Switching(self.baseline_kw, least_kw, on_slots, off_slots, starts)

    def _sites(self) -> list[Sites]:
        """In layers, so that a site comes after all smaller ones with which it shares an asset."""
        places = {asset.id: at for at, asset in enumerate(self.request.assets)}
        every = self.request.site_limits
        limits_kw = self.slots.table([site.limit_kw for site in every], 0, 1000 * MOST_KW)
        members = [np.unique([places[name] for name in site.asset_ids if name in places]) for site in every]
        depth, layers = np.zeros(self.count, dtype=int), dict[int, list[int]]()
        for at in sorted((at for at, own in enumerate(members) if len(own)), key=lambda at: len(members[at])):
            layer = int(depth[members[at]].max())
            if layer == MAX_LAYERS:
                raise Rejected(every[at].path(), f"More than {MAX_LAYERS} site limits overlap here. Join some of them.")
            depth[members[at]] = layer + 1
            layers.setdefault(layer, []).append(at)
        return [
            Sites(
                np.concatenate([members[at] for at in layer]),
                np.repeat(np.arange(len(layer)), [len(members[at]) for at in layer]),
                limits_kw[:, layer, None],
            )
            for _, layer in sorted(layers.items())
        ]
