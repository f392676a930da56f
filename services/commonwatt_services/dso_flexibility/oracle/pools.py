"""Pools of buildings: how the oracle describes one, and those that it is trained on."""

from dataclasses import dataclass, fields
from itertools import product

import numpy as np

from commonwatt_services.dso_flexibility.simulation.fleet import Fleet

#: A pool of one kind of device is what a control group usually is, so the grid has each of those this often.
PURE_DRAWS = 3


@dataclass(frozen=True)
class Pool:
    """Heat loss and capacity are those of the buildings with a heat pump. A figure of no buildings is 0."""

    heat_pumps: int
    boilers: int
    nominal_kw: float
    nominal_kw_q10: float
    nominal_kw_q90: float
    #: Of the nominal power.
    heat_pump_share: float
    heat_pump_kw_mean: float
    boiler_kw_mean: float
    loss_kw_per_k_mean: float
    loss_kw_per_k_q10: float
    loss_kw_per_k_q90: float
    capacity_kwh_per_k_mean: float
    capacity_kwh_per_k_q10: float
    capacity_kwh_per_k_q90: float
    #: Hot water per day, in hundreds of litres.
    heat_pump_water_hl: float
    boiler_water_hl: float
    #: Sums over the buildings with a heat pump.
    gains_kw: float
    aperture_m2: float
    heating_below_c: float
    cooling_above_c: float

    @property
    def devices(self) -> int:
        return self.heat_pumps + self.boilers


POOL_FEATURES = tuple(each.name for each in fields(Pool))[:14]


def pool_of(fleet: Fleet, members: np.ndarray | None = None) -> Pool:
    """`members` is a mask or indices, and by default the whole fleet."""
    own = fleet if members is None else fleet.take(members)
    if not len(own):
        raise ValueError("A pool needs at least one building.")
    pump, nominal_kw = own.is_heat_pump, own.nominal_kw

    def spread(values: np.ndarray) -> list[float]:
        return [float(values.mean()), *np.quantile(values, (0.1, 0.9)).tolist()] if len(values) else [0.0] * 3

    figures = [
        *(nominal_kw.sum(), *spread(nominal_kw)[1:], nominal_kw[pump].sum() / nominal_kw.sum()),
        *(spread(nominal_kw[kind])[0] for kind in (pump, ~pump)),
        *spread(own.conductance_kw_per_k[pump]),
        *spread(own.capacity_kwh_per_k[pump]),
        *(own.hot_water_litres_per_day[kind].sum() / 100 for kind in (pump, ~pump)),
        *(own.gains_kw[pump].sum(), own.aperture_m2[pump].sum(), own.heating_below_c, own.cooling_above_c),
    ]
    return Pool(int(pump.sum()), int((~pump).sum()), *map(float, figures))


def _kinds(fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    return np.flatnonzero(fleet.is_heat_pump), np.flatnonzero(~fleet.is_heat_pump)


def _counts(kind: np.ndarray, levels: int) -> list[int]:
    return [-(-(level**2) * len(kind) // (levels - 1) ** 2) for level in range(levels)]


def grid_pools(fleet: Fleet, levels: int, random: np.random.Generator) -> np.ndarray:
    """Masks by pool and building, for each pair of a number of heat pumps and of boilers. The last is the whole fleet.

    The numbers grow with the square, because small pools differ the most. Two in three pools lean towards one end of
    the fleet, by size or by heat loss per kW, as groups by energy signature do.
    """
    kinds = _kinds(fleet)
    counts = (np.unique(_counts(kind, levels)) for kind in kinds)
    masks: list[np.ndarray] = []
    for pair in product(*counts):
        is_whole = all(count in (0, len(kind)) for count, kind in zip(pair, kinds, strict=True))
        for _ in range(0 if not any(pair) else 1 if all(pair) or is_whole else PURE_DRAWS):
            mask, lean = np.zeros(len(fleet), dtype=bool), (0, 1, -1)[len(masks) % 3] * random.uniform(0.5, 4)
            need = np.where(fleet.is_heat_pump, fleet.conductance_kw_per_k, fleet.occupants) / fleet.nominal_kw
            trait = fleet.nominal_kw if random.random() < 0.3 else need
            for count, kind in zip(pair, kinds, strict=True):
                rank = trait[kind].argsort().argsort() / max(len(kind), 1)
                mask[kind[np.argsort(lean * rank + random.random(len(kind)))[:count]]] = True
            masks.append(mask)
    return np.array(masks)


def random_pools(fleet: Fleet, levels: int, random: np.random.Generator) -> np.ndarray:
    """Masks of `levels` squared pools that grow evenly, whatever their devices. The last is the whole fleet."""
    sizes = np.unique(np.ceil(np.linspace(0, len(fleet), levels**2 + 1)[1:]))
    return np.array([random.permutation(len(fleet)) < size for size in sizes])


def scored_pools(fleet: Fleet, levels: int, random: np.random.Generator) -> np.ndarray:
    """Masks of the test's pools: boilers alone, heat pumps alone and both, at each of the grid's sizes.

    They are drawn afresh, and are the same however the training's were sampled. The last is the whole fleet.
    """
    kinds = _kinds(fleet)
    pumps, boilers = (_counts(kind, levels) for kind in kinds)
    pairs = [*((0, count) for count in boilers), *((count, 0) for count in pumps), *zip(pumps, boilers, strict=True)]
    pairs = [pair for pair in dict.fromkeys(pairs) if any(pair)]
    masks = np.zeros((len(pairs), len(fleet)), dtype=bool)
    for mask, pair in zip(masks, pairs, strict=True):
        for count, kind in zip(pair, kinds, strict=True):
            mask[random.permutation(kind)[:count]] = True
    return masks
