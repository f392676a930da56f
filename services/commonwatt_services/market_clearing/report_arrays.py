"""An auction's result as the arrays that its report draws."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache

import numpy as np

from commonwatt.reports.words import moment
from commonwatt_services.market_clearing.periods import horizon_of
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult, ClearedCurve


class ResultArrays:
    """An entry is one order in one period, so a block has several."""

    def __init__(self, request: AuctionRequest, result: AuctionResult) -> None:
        self.request, self.result, book = request, result, request.orders
        self.horizon = horizon = horizon_of(request)
        self.zone = request.zone
        orders = result.cleared_orders
        self.members = list(dict.fromkeys(order["member_id"] for order in orders))
        number_of = {name: number for number, name in enumerate(self.members)}
        block_ids = {book.ids[block.curve] for block in book.blocks}

        @cache
        def period_of(stamp: str) -> int:
            return (int(datetime.fromisoformat(stamp).timestamp()) - horizon.start) // horizon.step_seconds

        #: By period, and NaN where nothing is traded.
        self.period_price = np.full(horizon.steps, np.nan)
        for row in result.clearing_price:
            self.period_price[period_of(row["time"])] = row["value"]

        #: By entry.
        self.entries = entries = [entry for order in orders for entry in order["cleared_timestep_orders"]]
        counts = [len(order["cleared_timestep_orders"]) for order in orders]
        self.member = np.repeat([number_of[order["member_id"]] for order in orders], counts)
        self.is_offer = np.repeat([order["is_offer"] for order in orders], counts)
        self.is_block = np.array([entry["order_id"] in block_ids for entry in entries])
        self.period = np.array([period_of(entry["timestep"]) for entry in entries])
        self.kwh = np.array([entry["cleared_volume"] for entry in entries])
        self.price = np.array([entry["cleared_price"] for entry in entries])

        #: By step of each entry's curve.
        steps = [step for entry in entries for step in entry["price_volume_curve"]]
        self.entry_of_step = np.arange(len(entries)).repeat([len(entry["price_volume_curve"]) for entry in entries])
        self.step_price = np.array([step["price"] for step in steps])
        self.step_most_kwh = np.array([step["volume_max"] for step in steps])
        self.step_kwh = np.array([kwh for entry in entries for kwh in _filled_kwh(entry)])

        self.most_kwh = self.by_entry(self.step_most_kwh)

    def by_entry(self, of_steps: np.ndarray) -> np.ndarray:
        return np.bincount(self.entry_of_step, of_steps, len(self.entries))

    def by_period(self, of_entries: np.ndarray) -> np.ndarray:
        return np.bincount(self.period, of_entries, self.horizon.steps)

    def by_member(self, of_entries: np.ndarray) -> np.ndarray:
        return np.bincount(self.member, of_entries, len(self.members))

    def period_name(self, period: int) -> str:
        return moment(self.horizon.start + period * self.horizon.step_seconds, self.zone)


def _filled_kwh(entry: ClearedCurve) -> Iterator[float]:
    left_kwh = entry["cleared_volume"]
    for step in entry["price_volume_curve"]:
        yield (kwh := min(left_kwh, step["volume_max"]))
        left_kwh = round(left_kwh - kwh, 9)


def largest(amounts: np.ndarray, count: int) -> np.ndarray:
    """Their indices, in rising order."""
    return np.sort(np.argsort(-amounts, kind="stable")[:count])


def grouped(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """For each label below `count`, the indices that have it."""
    return np.split(labels.argsort(kind="stable"), np.bincount(labels, minlength=count).cumsum()[:-1])
