"""Validates a book and reads its steps into arrays. They are looked at one by one only if that fails."""

from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from pydantic import ValidatorFunctionWrapHandler

from commonwatt.contracts.fields import fault
from commonwatt_services.market_clearing.orders import (
    MAX_CURVES,
    MAX_PRICE,
    MAX_STEPS,
    MAX_STEPS_PER_CURVE,
    MAX_VOLUME_KWH,
    Curve,
    Order,
)

_LISTS = ("timestep_orders", "block_orders")
_RANGES = {"volume_min": (0, MAX_VOLUME_KWH), "volume_max": (0, MAX_VOLUME_KWH), "price": (-MAX_PRICE, MAX_PRICE)}


@dataclass(frozen=True)
class Validated:
    """In the order in which they were sent. Every step has its three fields, and no other."""

    orders: list[Order]
    curves: list[Curve]
    #: `volume_min`, `volume_max` and `price`, by step.
    columns: np.ndarray
    #: Each key that was dropped from the steps, with the first step that had it.
    unknown: dict[str, int]


def curves_of(order: Any) -> list[Any]:
    return [*(order.get("timestep_orders") or ()), *(order.get("block_orders") or ())]


def validate(data: Any, validator: ValidatorFunctionWrapHandler) -> Validated:
    try:
        step_lists = [curve["price_volume_curve"] for order in data for curve in curves_of(order)]
        _refuse_if_too_large(step_lists)
        columns, without_steps = _clean_columns(step_lists), [_without_steps(order) for order in data]
    except (AttributeError, KeyError, TypeError, OverflowError):
        columns = None
    if columns is None or not isinstance(data, list):
        return _step_by_step(validator(data))
    orders: list[Order] = validator(without_steps)
    curves = list(chain.from_iterable(map(curves_of, orders)))
    for curve, steps in zip(curves, step_lists, strict=True):
        curve["price_volume_curve"] = steps
    return Validated(orders, curves, columns, {})


def _refuse_if_too_large(step_lists: list[Any]) -> None:
    sizes = (len(step_lists), MAX_CURVES, "order ids"), (sum(map(len, step_lists)), MAX_STEPS, "steps")
    for count, limit, noun in sizes:
        if count > limit:
            raise fault(f"The book has {count:,} {noun}, and the limit is {limit:,}. Clear fewer periods at a time.")


def _clean_columns(step_lists: list[Any]) -> np.ndarray | None:
    """None unless every step is exactly three numbers in their ranges."""
    if set(map(type, step_lists)) - {list} or max(map(len, step_lists), default=0) > MAX_STEPS_PER_CURVE:
        return None
    steps = list(chain.from_iterable(step_lists))
    values = list(chain.from_iterable(map(itemgetter(*_RANGES), steps)))
    if sum(map(len, steps)) != len(values) or set(map(type, values)) - {float, int}:
        return None
    rows = np.array(values, dtype=float).reshape(-1, len(_RANGES))
    low, high = np.array(list(_RANGES.values())).T
    return rows.T if ((low <= rows) & (rows <= high)).all() else None


def _without_steps(order: dict[str, Any]) -> dict[str, Any]:
    lists = {key: order[key] for key in _LISTS if isinstance(order.get(key), list)}
    return order | {key: [curve | {"price_volume_curve": ()} for curve in curves] for key, curves in lists.items()}


def _step_by_step(orders: list[Order]) -> Validated:
    curves = list(chain.from_iterable(map(curves_of, orders)))
    steps = [step for curve in curves for step in curve["price_volume_curve"]]
    unknown: dict[str, int] = {}
    for at, step in enumerate(steps):
        step["volume_min"] = step["volume_min"] or 0.0
        if len(step) > len(_RANGES):
            for key in [key for key in step if key not in _RANGES]:
                unknown.setdefault(key, at)
                del step[key]
    columns = np.array([[step[key] for step in steps] for key in _RANGES], dtype=float)
    return Validated(orders, curves, columns, unknown)
