"""A result's entries as arrays for the audit, once they are seen to be the book's orders in their periods."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.contracts.horizon import Horizon
from commonwatt_services.market_clearing.book import Book
from commonwatt_services.market_clearing.periods import horizon_of
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult


@dataclass(frozen=True)
class Ledger:
    book: Book
    horizon: Horizon
    #: For each entry: an order in one period.
    curve: np.ndarray
    period: np.ndarray
    kwh: np.ndarray
    paid: np.ndarray
    reason: np.ndarray
    #: For each period. NaN where it has none.
    price: np.ndarray

    def per_period(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self.period, amounts, self.horizon.steps)

    def per_curve(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self.curve, amounts, len(self.book.ids)).astype(float)

    @cached_property
    def sign(self) -> np.ndarray:
        return 2.0 * self.book.is_offer[self.curve] - 1

    @cached_property
    def curve_kwh(self) -> np.ndarray:
        """In each of the curve's periods."""
        return self.per_curve(self.kwh) / self.per_curve(np.ones(len(self.kwh)))

    @cached_property
    def offered_kwh(self) -> np.ndarray:
        return np.bincount(self.book.curve_of_step, self.book.max_kwh, len(self.book.ids))

    @cached_property
    def step_kwh(self) -> np.ndarray:
        """Each order's volume, poured into its steps in their order."""
        book, left_kwh = self.book, self.curve_kwh.astype(np.longdouble)
        kwh, lengths = np.zeros(len(book.price)), np.diff(book.first_step)
        curves = np.arange(len(lengths))
        for index in range(lengths.max(initial=0)):
            curves = curves[lengths[curves] > index]
            steps = book.first_step[curves] + index
            kwh[steps] = np.minimum(left_kwh[curves], book.max_kwh[steps])
            left_kwh[curves] -= kwh[steps]
        return kwh

    @cached_property
    def step_is_taken(self) -> np.ndarray:
        """By more than the rounding of the published volume."""
        return self.step_kwh > 5e-10 + 5e-15 * self.curve_kwh[self.book.curve_of_step]

    @cached_property
    def asked_eur(self) -> np.ndarray:
        """What each curve's volume in one period comes to at its own prices."""
        return np.bincount(self.book.curve_of_step, self.step_kwh * self.book.price, len(self.book.ids))

    @cached_property
    def parent_of(self) -> dict[int, int]:
        return self._links((None, "flexible", "child", "extended-child"))

    @cached_property
    def other_half_of(self) -> dict[int, int]:
        named = self._links(("loop-buy", "loop-sell"))
        return named | {other: own for own, other in named.items()}

    def _links(self, relations: tuple[str | None, ...]) -> dict[int, int]:
        blocks = self.book.blocks
        curve_of = {self.book.ids[block.curve]: block.curve for block in blocks}
        return {
            block.curve: curve_of[block.linked_order_id]
            for block in blocks
            if block.linked_order_id is not None and block.relation in relations
        }


def ledger_of(request: AuctionRequest, result: AuctionResult, auditor: Auditor) -> Ledger | None:
    book, horizon = request.orders, horizon_of(request)
    entries = [entry for order in result.cleared_orders for entry in order["cleared_timestep_orders"]]
    number = dict(zip(book.ids, range(len(book.ids)), strict=True))
    curve = np.array([number.get(entry["order_id"], -1) for entry in entries], dtype=np.intp)
    if not auditor.holds("orders", "The list of orders", _echoes_the_book(book, result, curve)):
        return None

    stamps, price_stamps = [entry["timestep"] for entry in entries], [row["time"] for row in result.clearing_price]
    seconds = {stamp: round(datetime.fromisoformat(stamp).timestamp()) for stamp in {*stamps, *price_stamps}}
    period_at = {time: at for at, time in enumerate(horizon.step_starts.tolist())}
    time = np.array([seconds[stamp] for stamp in stamps], dtype=np.int64)
    in_periods = all(each in period_at for each in seconds.values())
    priced_once = len({seconds[stamp] for stamp in price_stamps}) == len(price_stamps)
    on_time = in_periods and priced_once and _keeps_its_times(book, curve, time, horizon.step_seconds)
    if not auditor.holds("periods", "The time of an order or a price", on_time):
        return None

    price = np.full(horizon.steps, np.nan)
    price[[period_at[seconds[stamp]] for stamp in price_stamps]] = [row["value"] for row in result.clearing_price]
    return Ledger(
        book=book,
        horizon=horizon,
        curve=curve,
        period=np.searchsorted(horizon.step_starts, time),
        kwh=np.array([entry["cleared_volume"] for entry in entries], dtype=float),
        paid=np.array([entry["cleared_price"] for entry in entries], dtype=float),
        reason=np.array([entry.get("rejection_reason") for entry in entries], dtype=object),
        price=price,
    )


def _echoes_the_book(book: Book, result: AuctionResult, curve: np.ndarray) -> bool:
    """Every order comes back under its member and side, once per period, with its curve and its link."""
    sent = [(order["member_id"], order["is_offer"]) for order in book.orders]
    if sent != [(order["member_id"], order["is_offer"]) for order in result.cleared_orders] or (curve < 0).any():
        return False
    periods = np.ones(len(book.ids), dtype=np.intp)
    periods[book.is_block] = [len(block.times) for block in book.blocks]
    listed = [order["cleared_timestep_orders"] for order in result.cleared_orders]
    owner = np.repeat(np.arange(len(listed)), [len(entries) for entries in listed])
    if (np.bincount(curve, minlength=len(periods)) != periods).any() or (book.owner[curve] != owner).any():
        return False
    entries = (entry for entries in listed for entry in entries)
    return all(
        entry["linked_order_id"] == written.get("linked_order_id")
        and entry["price_volume_curve"] == written["price_volume_curve"]
        for entry, written in zip(entries, map(book.curves.__getitem__, curve.tolist()), strict=True)
    )


def _keeps_its_times(book: Book, curve: np.ndarray, time: np.ndarray, period_seconds: int) -> bool:
    of_block = book.is_block[curve]
    if (time != book.time[curve])[~of_block].any():
        return False
    block_times = time[of_block][np.lexsort((time[of_block], curve[of_block]))]
    ends = np.cumsum([len(block.times) for block in book.blocks], dtype=np.intp)
    for block, times in zip(book.blocks, np.split(block_times, ends), strict=False):
        shift = times[0] - block.times[0] if block.relation == "flexible" else 0
        too_early = block.start is not None and times[0] < block.start
        too_late = block.end is not None and times[-1] + period_seconds > block.end
        if too_early or too_late or (times != block.times + shift).any():
            return False
    return True
