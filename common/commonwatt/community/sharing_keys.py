"""Energy shared by keys. Every array has a row per member and a column per step."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Method = Literal["fixed_keys", "relative_keys", "multi_round", "pro_rata", "hybrid"]

#: Steps are taken in blocks of about this many values, which stay in the processor's cache.
_BLOCK_VALUES = 50_000
#: Less than this is rounding noise: no need, no injection and no key.
_NOISE = 1e-12


@dataclass(frozen=True)
class SharedEnergy:
    received_kwh: np.ndarray
    given_kwh: np.ndarray


def keys_of_those_present(keys: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Scaled to 1 in each step, or all 0 where nobody present has a key. Constant keys may be one column."""
    held = np.where(present, keys, 0.0)
    return _ratio(held, held.sum(axis=0))


def share_energy(
    method: Method, offtake_kwh: np.ndarray, injection_kwh: np.ndarray, keys: np.ndarray | None = None
) -> SharedEnergy:
    """Nobody receives more than their offtake, nor any of their own injection.

    `keys` add up to 1 in each step, and constant ones may be one column. Only `pro_rata` does without them.
    An absent member has no key, no offtake and no injection.
    """
    if keys is None and method != "pro_rata":
        raise ValueError(f"The method {method} needs keys.")
    every_key = np.broadcast_to(0.0 if keys is None else keys, offtake_kwh.shape)
    shared = SharedEnergy(np.zeros(offtake_kwh.shape), np.zeros(offtake_kwh.shape))
    steps = np.flatnonzero(injection_kwh.any(axis=0) & offtake_kwh.any(axis=0))
    width = max(1, _BLOCK_VALUES // max(1, len(offtake_kwh)))
    for first in range(0, len(steps), width):
        block = steps[first : first + width]
        offtake, injection = offtake_kwh[:, block], injection_kwh[:, block]
        needed, left = _after_sharing(method, offtake.astype(float), injection.astype(float), every_key[:, block])
        shared.received_kwh[:, block], shared.given_kwh[:, block] = offtake - needed, injection - left
    return shared


def _after_sharing(
    method: Method, needed_kwh: np.ndarray, left_kwh: np.ndarray, keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offtake that is still needed, and the injection that is left."""
    match method:
        case "fixed_keys":
            return _one_round(needed_kwh, left_kwh, keys, relative=False)
        case "relative_keys":
            return _one_round(needed_kwh, left_kwh, keys, relative=True)
        case "multi_round":
            return _rounds(needed_kwh, left_kwh, keys)
        case "pro_rata":
            return _rounds(needed_kwh, left_kwh, needed_kwh.copy())
        case "hybrid":
            return _after_sharing("pro_rata", *_one_round(needed_kwh, left_kwh, keys, relative=False), keys)


def _one_round(
    needed_kwh: np.ndarray, left_kwh: np.ndarray, weights: np.ndarray, *, relative: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each injector offers to all others. Who is offered too much takes the same part of every offer."""
    kwh_per_weight = _ratio(left_kwh, _sum_of_others(weights)) if relative else left_kwh
    offered_kwh = weights * _sum_of_others(kwh_per_weight)
    taken_kwh = np.minimum(offered_kwh, needed_kwh)
    given_kwh = kwh_per_weight * _sum_of_others(weights * _ratio(taken_kwh, offered_kwh))
    return needed_kwh - taken_kwh, np.maximum(left_kwh - given_kwh, 0)


def _rounds(needed_kwh: np.ndarray, left_kwh: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A round that fills nobody has placed all that can be placed, so there is at most one round per member."""
    steps = np.arange(needed_kwh.shape[1])
    while len(steps):
        in_need = needed_kwh[:, steps] > _NOISE
        needed, left = _one_round(needed_kwh[:, steps], left_kwh[:, steps], weights[:, steps] * in_need, relative=True)
        needed_kwh[:, steps], left_kwh[:, steps] = needed, left
        steps = steps[(in_need & (needed <= _NOISE)).any(axis=0) & (left > _NOISE).any(axis=0)]
    return needed_kwh, left_kwh


def _sum_of_others(values: np.ndarray) -> np.ndarray:
    """The rows before plus the rows after. The total less a row's own would lose its digits if that row dominates."""
    others = np.zeros_like(values)
    np.cumsum(values[:-1], axis=0, out=others[1:])
    others[:-1] += np.cumsum(values[:0:-1], axis=0)[::-1]
    return others


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > _NOISE)
