"""A mutation that moves power between all assets at once, and keeps every slot's total.

Each asset tries a few other schedules and takes a blend of them, weighted by what each earns. The prices are adjusted
until the blends meet the request and fit the sites. This finds exchanges that no single transfer would survive, such as
many rooms going earlier while many batteries go later.
"""

import numpy as np

from commonwatt_services.flex_selection.search.schedules import tried_kw
from commonwatt_services.flex_selection.search.window import Window

#: So many schedules cost little more than one, so each asset of a small portfolio tries more.
_TRIED_SCHEDULES, _FEWEST_TRIES, _MOST_TRIES = 1_200, 4, 12
#: Prices carry over, so they need to settle only for a blend that is to join the population.
_ROUGH_STEPS, _FINE_STEPS = 6, 16
#: Schedules count as equally good within this part of the spread: that of the costs, or a part of a scarce slot's
#: price.
_FIRST_FINENESS, _LAST_FINENESS, _PRICE_PART = 0.05, 0.002, 0.3
#: A step moves a price by about this many times that at most.
_SHORTEST_STRIDE, _FIRST_STRIDE, _LONGEST_STRIDE = 1, 3.0, 90
#: Its work grows with the square of the window's length, so beyond these it changes nothing.
_MOST_SLOTS, _MOST_PRODUCTS = 200, 10_000_000


class _Damping:
    """Holds a Newton step to a stride, which grows while a price is pushed the same way and shrinks when it is not."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._strides, self._errors_kw = np.full(shape, _FIRST_STRIDE), np.zeros(shape)

    def __call__(self, errors_kw: np.ndarray, scale: float) -> np.ndarray:
        factors = np.where(errors_kw * self._errors_kw > 0, 1.4, 0.4)
        self._strides = np.minimum(np.maximum(self._strides * factors, _SHORTEST_STRIDE), _LONGEST_STRIDE)
        self._errors_kw = errors_kw
        return np.abs(errors_kw) / (scale * self._strides) + 1e-6


class Blending:
    """Its prices carry over from one mutation to the next."""

    def __init__(self, window: Window, plan_kw: np.ndarray, prices: np.ndarray, random: np.random.Generator) -> None:
        self.window, self.random, assets = window, random, window.assets
        self.plan_kw = plan_kw
        offered = assets.cost_eur_per_kwh[assets.cap_kw > 0]
        self._spread = float(offered.std()) + 1e-4 if len(offered) else 1.0
        self._prices = np.minimum(prices, offered.max(initial=0) + self._spread)
        self._price_damping = _Damping((window.slots,))
        self._toll_dampings = [_Damping(sites.limit_kw.shape[1::-1]) for sites in window.sites]
        self._tolls = [np.zeros(sites.limit_kw.shape[:2]) for sites in window.sites]
        self._tries = int(np.clip(_TRIED_SCHEDULES // assets.count, _FEWEST_TRIES, _MOST_TRIES))
        self._tried = assets.of(np.tile(np.arange(assets.count), self._tries))
        self._is_affordable = window.slots <= _MOST_SLOTS and assets.count * window.slots**2 <= _MOST_PRODUCTS
        self._size_kw = np.abs(assets.cap_kw[..., 0]).max(axis=0) + 1e-3

    def refine(self, best_kw: np.ndarray, progress: float, settles: bool) -> None:
        """Blends `plan_kw` with the best plan and with new schedules. `progress` runs from 0 to 1 over the search."""
        fineness = _FIRST_FINENESS * (_LAST_FINENESS / _FIRST_FINENESS) ** progress
        if not self._is_affordable:
            return
        spread = max(self._spread, _PRICE_PART * np.abs(self._prices).max())
        plan_kw, random, scale = self.plan_kw, self.random, fineness * spread
        margins = np.tile(self._margins(), self._tries)[..., None]
        doubt = spread * (3 * fineness) ** random.random(margins.shape[1:]) * random.random(margins.shape[1:])
        margins += doubt * random.normal(size=margins.shape)
        others_kw = tried_kw(self._tried, margins, np.tile(plan_kw, self._tries)[..., None], random)
        options_kw = np.concatenate(
            [plan_kw[:, None], best_kw[:, None], others_kw.reshape(len(plan_kw), self._tries, -1)], axis=1
        )
        sharpness, barred = 1 / (scale * self._size_kw), np.zeros(options_kw.shape[1:])
        steps, least_error_kw = _FINE_STEPS if settles else _ROUGH_STEPS, np.inf
        for step in range(steps):
            earnings = np.einsum("ta,toa->oa", self._margins(), options_kw) * sharpness + barred
            if step == steps // 3:
                barred = self._barred(options_kw, earnings.argmax(axis=0))
                earnings += barred
            weights = np.exp(np.maximum(earnings - earnings.max(axis=0), -60))
            weights /= weights.sum(axis=0)
            blend_kw = np.einsum("oa,toa->ta", weights, options_kw)
            error_kw = self._adjust(blend_kw, (options_kw - blend_kw[:, None]) * np.sqrt(weights * sharpness), scale)
            if step >= steps // 3 and error_kw < least_error_kw:
                self.plan_kw, least_error_kw = blend_kw, error_kw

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

    def _adjust(self, blend_kw: np.ndarray, deviations: np.ndarray, scale: float) -> float:
        """One damped Newton step. The products of the deviations say how the blends answer a change of price.

        Returns by how many kW the blend misses the request and the sites' limits.
        """
        window, slots = self.window, self.window.slots
        flat = deviations.reshape(slots, -1)
        slopes, missing_kw = flat @ flat.T, window.request_kw - blend_kw.sum(axis=1)
        missing_kw[(self._prices >= window.penalty_eur_per_kwh) & (missing_kw > 0)] = 0
        identity, layers, error_kw = np.eye(slots), [], np.abs(missing_kw).sum()
        for sites, tolls, damped in zip(window.sites, self._tolls, self._toll_dampings, strict=True):
            over_kw = (sites.sums_kw(blend_kw[..., None]) - sites.limit_kw)[..., 0].T
            binds = (over_kw > 0) | (tolls.T > 0)
            error_kw += np.maximum(over_kw, 0).sum()
            is_tight = binds.any(axis=1)
            damping = damped(over_kw * binds, scale)[is_tight, None]
            over_kw, binds, members = over_kw[is_tight], binds[is_tight], is_tight[sites.site]
            own = deviations.take(sites.assets[members], axis=2)
            starts = np.searchsorted(sites.site[members], np.flatnonzero(is_tight))
            own_slopes = np.add.reduceat(np.einsum("toa,uoa->tua", own, own), starts, axis=2).T
            system = own_slopes * binds[:, None] * binds[..., None] + damping * identity
            right = np.concatenate([own_slopes, over_kw[..., None]], axis=2) * binds[..., None]
            answer = np.linalg.solve(system, right)
            layers.append((is_tight, answer))
            if len(layers) == 1:
                passed = np.einsum("stu,suv->tv", own_slopes, answer)
                slopes, missing_kw = slopes - passed[:, :-1], missing_kw + passed[:, -1]
        change = np.linalg.solve(slopes + self._price_damping(missing_kw, scale) * identity, missing_kw)
        self._prices = np.minimum(self._prices + change, window.penalty_eur_per_kwh)
        for tolls, (is_tight, answer) in zip(self._tolls, layers, strict=True):
            tolls[:, is_tight] = np.maximum(tolls[:, is_tight] + (answer @ np.append(change, 1)).T, 0)
        return float(error_kw)
