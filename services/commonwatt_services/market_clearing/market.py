"""An auction as the clearing sees it: pieces of curves on numbered periods, and a clearing of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import Note
from commonwatt_services.market_clearing.book import Book
from commonwatt_services.market_clearing.links import Links, links_of
from commonwatt_services.market_clearing.periods import home_of, horizon_of, placements_of
from commonwatt_services.market_clearing.requests import DEVIATION, AuctionRequest


@dataclass(frozen=True)
class Pieces:
    """The steps that have a volume, in the book's order. A curve's run of divisible steps at one price is one piece."""

    curve: np.ndarray
    is_offer: np.ndarray
    price: np.ndarray
    min_kwh: np.ndarray
    max_kwh: np.ndarray

    @classmethod
    def of(cls, book: Book) -> "Pieces":
        steps = np.flatnonzero(book.max_kwh > 0)
        curve, price, min_kwh = book.curve_of_step[steps], book.price[steps], book.min_kwh[steps]
        starts = np.flatnonzero(changes(curve, price, np.cumsum(min_kwh > 0), min_kwh > 0))
        max_kwh = np.add.reduceat(book.max_kwh[steps], starts)
        return cls(curve[starts], book.is_offer[curve[starts]], price[starts], min_kwh[starts], max_kwh)

    @cached_property
    def is_first(self) -> np.ndarray:
        return changes(self.curve)

    @cached_property
    def sign(self) -> np.ndarray:
        """1 for an offer and -1 for a bid: what a kWh adds to its period's supply."""
        return np.where(self.is_offer, 1.0, -1.0)

    @cached_property
    def out_of_merit(self) -> np.ndarray:
        """Where a piece is more attractive than the one before it, so that price alone would take it too early."""
        return ~self.is_first & (np.diff(self.sign * self.price, prepend=0.0) < 0)


@dataclass(frozen=True)
class Clearing:
    #: For each piece. A block's is per period.
    kwh: np.ndarray
    #: For each block, the row of its placements at which it lies.
    placement: np.ndarray


@dataclass(frozen=True)
class Market:
    book: Book
    horizon: Horizon
    pieces: Pieces
    links: Links
    placements: list[np.ndarray]
    home: np.ndarray
    #: None under pay-as-bid.
    offer_weight: float | None
    #: In each period. Zero without `retail_prices`.
    offtake_price: np.ndarray
    injection_price: np.ndarray
    target_kw: np.ndarray

    @cached_property
    def period(self) -> np.ndarray:
        """Of each curve. A block's has no meaning."""
        return np.where(self.book.is_block, 0, (self.book.time - self.horizon.start) // self.horizon.step_seconds)

    @cached_property
    def first_piece(self) -> np.ndarray:
        """The pieces of curve i are `first_piece[i]:first_piece[i + 1]`."""
        return np.cumsum(np.bincount(self.pieces.curve + 1, minlength=len(self.book.ids) + 1))

    @cached_property
    def single(self) -> np.ndarray:
        """The pieces of all orders that are no blocks."""
        return np.flatnonzero(~self.book.is_block[self.pieces.curve])

    def pieces_of(self, block: int) -> np.ndarray:
        curve = self.book.blocks[block].curve
        return np.arange(self.first_piece[curve], self.first_piece[curve + 1])

    def legs(self, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The piece and the period of every delivery: one for each of `single`, then the blocks' in each period."""
        pieces, periods = [self.single], [self.period[self.pieces.curve[self.single]]]
        for block, places in enumerate(self.placements):
            own = self.pieces_of(block)
            pieces.append(own.repeat(places.shape[1]))
            periods.append(np.tile(places[placement[block]], len(own)))
        return np.concatenate(pieces), np.concatenate(periods)

    def by_period(self, periods: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return sums(periods, amounts, self.horizon.steps)

    def by_curve(self, amounts: np.ndarray) -> np.ndarray:
        return sums(self.pieces.curve, amounts, len(self.book.ids))


def market_of(request: AuctionRequest, warnings: list[Note]) -> Market:
    book, horizon = request.orders, horizon_of(request)
    links = links_of(book, warnings)
    placements = placements_of(book, horizon)
    home = [home_of(block, places, horizon) for block, places in zip(book.blocks, placements, strict=True)]
    nothing = np.zeros(horizon.steps)
    retail = request.retail_prices if horizon.steps else None
    targets = [each.target_profile for each in request.objective_ranks if each.name == DEVIATION]
    target = next((each for each in (*targets, request.target_profile) if each is not None), None)
    return Market(
        book=book,
        horizon=horizon,
        pieces=Pieces.of(book),
        links=links,
        placements=placements,
        home=np.array(home, dtype=np.intp),
        offer_weight=request.offer_weight,
        offtake_price=horizon.mean(retail.offtake_price) if retail else nothing,
        injection_price=horizon.mean(retail.injection_price) if retail else nothing,
        target_kw=horizon.power_kw(target) if target is not None and horizon.steps else nothing,
    )


def changes(*keys: np.ndarray) -> np.ndarray:
    """Marks the first entry, and each at which any key differs from the entry before."""
    marks = np.zeros(len(keys[0]), dtype=bool)
    marks[:1] = True
    for key in keys:
        marks[1:] |= key[1:] != key[:-1]
    return marks


def sums(groups: np.ndarray, amounts: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(groups, amounts, count).astype(float)


def sums_before(amounts: np.ndarray, is_start: np.ndarray) -> np.ndarray:
    """The sum of the earlier entries of each run. In extended precision, lest a large run blur the next."""
    before = np.cumsum(amounts, dtype=np.longdouble) - amounts
    starts = np.flatnonzero(is_start)
    return before - before[starts].repeat(np.diff(starts, append=len(amounts)))
