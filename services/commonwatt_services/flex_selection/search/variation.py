"""Crossover and mutation, on whole populations. They give wishes, which the repair makes feasible."""

from dataclasses import replace

import numpy as np

from commonwatt_services.flex_selection.search.repair import Plans
from commonwatt_services.flex_selection.search.window import NOISE_KW, Sites, Window

#: Besides those on which the parents differ, so many assets may change in one generation.
_FURTHER_ASSETS = 32
#: Not every asset with room can make way, so so many times a shortfall are wished for.
_EXCESSES = np.array([1.5, 4, 12])


def open_assets(window: Window, parents: Plans, random: np.random.Generator) -> np.ndarray:
    """Those on which the parents differ, and others that are mostly near a slot's price. The rest are inherited."""
    assets, first_kw = window.assets, parents.power_kw[..., :1]
    is_open = (np.abs(parents.power_kw - first_kw) > NOISE_KW / 100).any(axis=0).any(axis=1)
    margins = parents.price_eur_per_kwh[:, :1] - assets.cost_eur_per_kwh[..., 0]
    could_gain = (margins > 0) & (first_kw[..., 0] < assets.cap_kw[..., 0] - NOISE_KW)
    distance = np.where(assets.cap_kw[..., 0] > 0, np.abs(margins), np.inf)
    ranks = distance.argsort(axis=1).argsort(axis=1).min(axis=0) + 1.0
    luck = random.random(assets.count) ** 2 * np.where(
        could_gain.any(axis=0), np.minimum(ranks, assets.count / 16), ranks
    )
    is_open[np.where(is_open, np.inf, luck).argsort()[:_FURTHER_ASSETS]] = True
    return np.flatnonzero(is_open)


def narrowed(window: Window, chosen: np.ndarray, others_kw: np.ndarray) -> Window:
    """What is left for the chosen assets when the others keep their plan. `others_kw` is 0 for the chosen."""
    rows, layers = np.full(window.assets.count, -1), []
    rows[chosen] = np.arange(len(chosen))
    for sites in window.sites:
        if (is_kept := rows[sites.assets] >= 0).any():
            kept, site = np.unique(sites.site[is_kept], return_inverse=True)
            limit_kw = (sites.limit_kw - sites.sums_kw(others_kw[..., None]))[:, kept]
            layers.append(Sites(rows[sites.assets[is_kept]], site, limit_kw))
    request_kw = window.request_kw - others_kw.sum(axis=1)
    return replace(window, assets=window.assets.of(chosen), request_kw=request_kw, sites=tuple(layers))


def topped_up_kw(window: Window, plan_kw: np.ndarray) -> np.ndarray | None:
    """Wishes that spread one plan's shortfall over the assets with room, for earlier slots to make way.

    None without one.
    """
    missing_kw = window.request_kw - plan_kw.sum(axis=(1, 2))
    if missing_kw[1:].max(initial=0) < 1e-6:
        return None
    room_kw = np.maximum(window.assets.cap_kw - plan_kw, 0)
    for sites in window.sites:
        part = (sites.limit_kw - sites.sums_kw(plan_kw)) / (sites.sums_kw(room_kw) + NOISE_KW)
        room_kw[:, sites.assets] *= np.clip(part, 0, 1)[:, sites.site]
    needed = np.maximum(missing_kw, 0)[:, None, None] / (room_kw.sum(axis=1, keepdims=True) + NOISE_KW)
    return plan_kw + room_kw * np.minimum(needed * _EXCESSES, 1)


class Variation:
    def __init__(self, window: Window, random: np.random.Generator) -> None:
        self.window, self.random = window, random

    def random_wishes_kw(self, count: int) -> np.ndarray:
        cap_kw = self.window.assets.cap_kw
        return cap_kw * (self.random.random((*cap_kw.shape[:2], count)) < self.random.random((len(cap_kw), 1, count)))

    def crossed_kw(self, parents: Plans, partners: Plans) -> np.ndarray:
        """A child takes from its partner the assets that earn more there, or random assets, or a block of slots."""
        slots, count, width = parents.power_kw.shape
        random, assets = self.random, self.window.assets
        margins = parents.price_eur_per_kwh[:, None] - assets.cost_eur_per_kwh
        earns_more = np.einsum("tap,tap->ap", margins, partners.power_kw - parents.power_kw) > 0
        way, slot = random.random(width), np.arange(slots)[:, None, None]
        by_asset = np.where(way < 0.5, earns_more, random.random((count, width)) < 0.5)
        by_slot = (slot < random.integers(slots + 1, size=width)) != (slot < random.integers(slots + 1, size=width))
        return np.where(np.where(way < 0.8, by_asset, by_slot), partners.power_kw, parents.power_kw)

    def mutate(self, wishes_kw: np.ndarray, mutants: np.ndarray) -> None:
        """One transfer each, and some more."""
        while len(mutants):
            self._transfer(wishes_kw, mutants)
            mutants = mutants[self.random.random(len(mutants)) < 0.45]

    def _transfer(self, wishes_kw: np.ndarray, plans: np.ndarray) -> None:
        """Moves power within one slot of each plan, from an asset or from the shortfall to another asset."""
        window, random, each = self.window, self.random, np.arange(len(plans))
        slots = random.integers(window.slots, size=len(plans))
        power_kw = wishes_kw[slots, :, plans]
        room_kw = window.assets.cap_kw[slots, :, 0] - power_kw
        missing_kw = window.request_kw[slots] - power_kw.sum(axis=1)
        giver, taker = ((random.random(kw.shape) * (kw > NOISE_KW)).argmax(axis=1) for kw in (power_kw, room_kw))
        from_shortfall = (missing_kw > NOISE_KW) & (random.random(len(plans)) < 0.6)
        given_kw = np.where(from_shortfall, missing_kw, power_kw[each, giver])
        way = random.random(len(plans))
        moved_kw = np.where(way < 0.85, np.minimum(given_kw, room_kw[each, taker]), given_kw)
        moved_kw *= np.where(way < 0.3, random.random(len(plans)) ** 2, 1)
        wishes_kw[slots, giver, plans] -= moved_kw * ~from_shortfall
        wishes_kw[slots, taker, plans] += np.minimum(moved_kw, room_kw[each, taker])
