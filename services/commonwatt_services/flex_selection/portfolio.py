"""All assets side by side in the request's order, with their limits over all slots. Arrays are slots x assets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from commonwatt.errors import Note, Rejected
from commonwatt_services.flex_selection.assets import FLEETS
from commonwatt_services.flex_selection.assets.fleet import MOST_KW, Component, Fleet, Store, Switching
from commonwatt_services.flex_selection.checks import check_ids, check_size, checked_states
from commonwatt_services.flex_selection.episodes import event_rules, switching_rules
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.search.window import Sites
from commonwatt_services.flex_selection.slots import Slots

#: How many site limits one asset may be under.
MAX_LAYERS = 16


class Portfolio:
    """Raises `Rejected`."""

    def __init__(self, request: SelectionRequest, warnings: list[Note]) -> None:
        self.request, self.slots = request, Slots(request.request_kw, request.prices_eur_per_kwh)
        self.count, slots = len(request.assets), self.slots
        self.window_slots = min(request.window_slots or slots.count, slots.count)
        check_size(request, slots.count, self.window_slots)
        check_ids(request)
        states = checked_states(request, slots, warnings)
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
        every = (
            switching_rules(self.switching, self.states, slots),
            event_rules(self.cap_kw, *limits, self.switching, slots),
        )
        self.rules = [rules for rules in every if len(rules.assets)]
        self.sites = self._sites()
        warnings += slots.warnings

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

    def _store(self, warnings: list[Note]) -> Store:
        """Its bounds let each asset go back to its baseline at any time.

        A window widens those that are broken already.
        """
        count = self.slots.count
        retention = np.maximum(self.gathered(lambda fleet: fleet.store.retention if fleet.store else 1, 1)[0], 1e-9)
        bounds = np.zeros((2, count, self.count))
        for fleet, at in self.fleets:
            if fleet.store:
                room = np.stack([fleet.store.most_drawn, fleet.store.most_restored])
                outside = room.min(axis=0) < -1e-4
                for column in np.flatnonzero(outside.any(axis=0)).tolist():
                    message = (
                        "On its baseline it is outside its limits after the slot at "
                        f"{self.slots.time(outside[:, column].argmax())}. No activation makes that worse."
                    )
                    warnings.append(Note(fleet.assets[column].path(), message))
                for slot in range(room.shape[1] - 2, -1, -1):
                    room[:, slot] = np.minimum(room[:, slot], np.maximum(room[:, slot + 1] / retention[at], -1e15))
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
