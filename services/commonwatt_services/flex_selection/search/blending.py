"""A mutation that moves power between all assets at once, and keeps every slot's total.

Each asset tries a few other schedules and takes a blend of them, weighted by what each earns. The prices are adjusted
until the blends meet the request and fit the sites. This finds exchanges that no single transfer would survive, such as
many rooms going earlier while many batteries go later.
"""

import numpy as np

from commonwatt_services.flex_selection.search.schedules import tried_kw
from commonwatt_services.flex_selection.search.window import Window

_TRIED_SCHEDULES, _PRICE_STEPS = 4, 16
#: Schedules count as equally good within this part of the costs' spread.
_FIRST_FINENESS, _LAST_FINENESS = 0.1, 0.001
#: A step moves a price by about this many times that at most.
_REACH = 3
#: Its work grows with the square of the window's length, so beyond these it changes nothing.
_MOST_SLOTS, _MOST_PRODUCTS = 200, 10_000_000


class Blending:
    """Its prices carry over from one mutation to the next."""

    def __init__(self, window: Window, prices: np.ndarray, random: np.random.Generator) -> None:
        self.window, self.random, assets = window, random, window.assets
        offered = assets.cost_eur_per_kwh[assets.cap_kw > 0]
        self._spread = float(offered.std()) + 1e-4 if len(offered) else 1.0
        self._prices = np.minimum(prices, offered.max(initial=0) + self._spread)
        self._tolls = [np.zeros(sites.limit_kw.shape[:2]) for sites in window.sites]
        self._tried = assets.of(np.tile(np.arange(assets.count), _TRIED_SCHEDULES))
        self._is_affordable = window.slots <= _MOST_SLOTS and assets.count * window.slots**2 <= _MOST_PRODUCTS
        self._size_kw = np.abs(assets.cap_kw[..., 0]).max(axis=0) + 1e-3

    def __call__(self, plan_kw: np.ndarray, progress: float) -> np.ndarray:
        """`progress` runs from 0 to 1 over the generations."""
        fineness = _FIRST_FINENESS * (_LAST_FINENESS / _FIRST_FINENESS) ** progress
        if not self._is_affordable:
            return plan_kw
        random, scale = self.random, fineness * self._spread
        margins = np.tile(self._margins(), _TRIED_SCHEDULES)[..., None]
        doubt = self._spread * (3 * fineness) ** random.random(margins.shape[1:]) * random.random(margins.shape[1:])
        margins += doubt * random.normal(size=margins.shape)
        others_kw = tried_kw(self._tried, margins, np.tile(plan_kw, _TRIED_SCHEDULES)[..., None], random)
        options_kw = np.concatenate([plan_kw[:, None], others_kw.reshape(len(plan_kw), _TRIED_SCHEDULES, -1)], axis=1)
        sharpness, barred = 1 / (scale * self._size_kw), np.zeros(options_kw.shape[1:])
        for step in range(_PRICE_STEPS + 1):
            earnings = np.einsum("ta,toa->oa", self._margins(), options_kw) * sharpness + barred
            if step == _PRICE_STEPS // 2:
                barred = self._barred(options_kw, earnings.argmax(axis=0))
                earnings += barred
            weights = np.exp(np.maximum(earnings - earnings.max(axis=0), -60))
            weights /= weights.sum(axis=0)
            blend_kw = np.einsum("oa,toa->ta", weights, options_kw)
            if step < _PRICE_STEPS:
                self._adjust(blend_kw, (options_kw - blend_kw[:, None]) * np.sqrt(weights * sharpness), scale)
        return blend_kw

    def _margins(self) -> np.ndarray:
        margins = self._prices[:, None] - self.window.assets.cost_eur_per_kwh[..., 0]
        for sites, tolls in zip(self.window.sites, self._tolls, strict=True):
            margins[:, sites.assets] -= tolls[:, sites.site]
        return margins

    def _barred(self, options_kw: np.ndarray, favourite: np.ndarray) -> np.ndarray:
        """Only schedules with the same episodes can be blended."""
        barred = np.zeros(options_kw.shape[1:])
        for timers in self.window.assets.timers:
            engaged = timers.engaged(slice(None), options_kw[:, :, timers.assets].transpose(0, 2, 1))
            favoured = engaged[:, np.arange(len(timers.assets)), favourite[timers.assets], None]
            barred[:, timers.assets] -= 1e18 * (engaged != favoured).any(axis=0).T
        return barred

    def _adjust(self, blend_kw: np.ndarray, deviations: np.ndarray, scale: float) -> None:
        """One damped Newton step. The products of the deviations say how the blends answer a change of price."""
        window, slots, reach = self.window, self.window.slots, _REACH * scale
        flat = deviations.reshape(slots, -1)
        slopes, missing_kw = flat @ flat.T, window.request_kw - blend_kw.sum(axis=1)
        missing_kw[(self._prices >= window.penalty_eur_per_kwh) & (missing_kw > 0)] = 0
        identity, layers = np.eye(slots), []
        for sites, tolls in zip(window.sites, self._tolls, strict=True):
            own = deviations[:, :, sites.assets]
            own_slopes = np.add.reduceat(np.einsum("toa,uoa->atu", own, own), sites.starts)
            over_kw = (sites.sums_kw(blend_kw[..., None]) - sites.limit_kw)[..., 0].T
            binds = (over_kw > 0) | (tolls.T > 0)
            damping = np.abs(over_kw * binds).max(axis=1)[:, None, None] / reach + 1e-6
            system = own_slopes * binds[:, None] * binds[..., None] + damping * identity
            right = np.concatenate([own_slopes, over_kw[..., None]], axis=2) * binds[..., None]
            layers.append(answer := np.linalg.solve(system, right))
            if len(layers) == 1:
                passed = np.einsum("stu,suv->tv", own_slopes, answer)
                slopes, missing_kw = slopes - passed[:, :-1], missing_kw + passed[:, -1]
        change = np.linalg.solve(slopes + (np.abs(missing_kw).max() / reach + 1e-6) * identity, missing_kw)
        self._prices = np.minimum(self._prices + change, window.penalty_eur_per_kwh)
        for tolls, answer in zip(self._tolls, layers, strict=True):
            np.maximum(tolls + (answer @ np.append(change, 1)).T, 0, out=tolls)
