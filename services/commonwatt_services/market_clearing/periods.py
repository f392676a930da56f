"""The periods of an auction, and where in them each block may lie."""

from collections import defaultdict
from functools import reduce

import numpy as np

from commonwatt.contracts.horizon import MAX_STEPS as MAX_PERIODS
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected
from commonwatt_services.market_clearing.book import Block, Book
from commonwatt_services.market_clearing.requests import AuctionRequest

#: Over all blocks: periods x steps x the places where it may lie.
MAX_BLOCK_ENTRIES = 1_000_000
_HOUR_SECONDS = 3600


def horizon_of(request: AuctionRequest) -> Horizon:
    """From the first to the last stamp at which something could be traded. An empty book has no period."""
    book = request.orders
    stamps = _market_stamps(book)
    start = int(stamps[0]) if len(stamps) else 0
    if request.timestep_minutes is not None:
        seconds = round(request.timestep_minutes * 60)
        for curve in np.flatnonzero(~book.is_block & ((book.time - start) % seconds != 0)).tolist():
            raise Rejected(
                f"orders{book.place(curve)}.timestep",
                f"Order {book.name(curve)} is for {stamp_text(book.time[curve])}, but periods of {seconds / 60:g} "
                f"minutes start from {stamp_text(start)}. Move it to the start of one, or change `timestep_minutes`.",
            )
    else:
        hints = [block.end for block in book.blocks if block.end is not None] if len(stamps) == 1 else []
        seconds = int(np.gcd.reduce(np.array([*stamps, *hints], dtype=np.int64) - start, initial=_HOUR_SECONDS))
    count = (int(stamps[-1]) - start) // seconds + 1 if len(stamps) else 0
    if count > MAX_PERIODS:
        raise Rejected(
            "orders",
            f"The orders run from {stamp_text(start)} to {stamp_text(stamps[-1])}, which makes {count:,} periods of "
            f"{seconds / 60:g} minutes. The limit is {MAX_PERIODS:,}. Check the stamps, or split the book.",
        )
    return Horizon(start, seconds, count, request.series_unit)


def _market_stamps(book: Book) -> np.ndarray:
    """Those of the one-period orders, and those where blocks of both sides meet. With only blocks, all of theirs."""
    single = [book.curves[block.curve].get("timesteps") is None for block in book.blocks]
    stamps = np.union1d(book.time[~book.is_block], book.time[book.is_block][np.array(single, dtype=bool)])
    only_blocks = not len(stamps)
    fixed: dict[bool, set[int]] = defaultdict(set)
    windows: dict[bool, list[Block]] = defaultdict(list)
    for block in book.blocks:
        side = bool(book.is_offer[block.curve])
        if block.relation == "flexible":
            windows[side].append(block)
        if block.relation != "flexible" or only_blocks:
            fixed[side].update(_earliest_run(block).tolist())
    met = []
    for side in (True, False):
        own = np.array(sorted(fixed[side]), dtype=np.int64)
        meets = np.isin(own, list(fixed[not side])) | only_blocks
        for block in windows[not side]:
            if block.start is not None and block.end is not None:
                meets |= (block.start <= own) & (own < block.end)
        met.append(own[meets])
    return reduce(np.union1d, met, stamps)


def _earliest_run(block: Block) -> np.ndarray:
    return block.times if block.start is None else block.times - block.times[0] + block.start


def placements_of(book: Book, horizon: Horizon) -> list[np.ndarray]:
    """For each block, one row of period numbers per place where it may lie, the earliest first."""
    placements, entries = [], 0
    for block in book.blocks:
        starts, offsets = _starts_and_offsets(book, block, horizon)
        steps = book.first_step[block.curve + 1] - book.first_step[block.curve]
        entries += len(starts) * len(offsets) * max(steps, 1)
        if entries > MAX_BLOCK_ENTRIES:
            raise Rejected(
                "orders",
                f"The blocks' periods, times their steps and the places where each may lie, come to more than the "
                f"limit of {MAX_BLOCK_ENTRIES:,}. Narrow the flexible blocks' windows, or split the book.",
            )
        placements.append(starts[:, None] + offsets)
    return placements


def _starts_and_offsets(book: Book, block: Block, horizon: Horizon) -> tuple[np.ndarray, np.ndarray]:
    def outside(key: str, finding: str, remedy: str) -> Rejected:
        return Rejected(
            f"orders{book.place(block.curve)}.{key}",
            f"Block {book.name(block.curve)} {finding}. The periods last {horizon.step_seconds / 60:g} minutes and "
            f"run from {stamp_text(horizon.start)} to {stamp_text(horizon.end)}. {remedy}",
        )

    seconds, flexible = horizon.step_seconds, block.relation == "flexible"
    periods, rest = np.divmod(block.times - (block.times[0] if flexible else horizon.start), seconds)
    for time in block.times[(rest != 0) | (not flexible and (periods < 0) | (periods >= horizon.steps))]:
        raise outside("timesteps", f"lists {stamp_text(time)}, which is outside the periods", "Move it into them.")
    if not flexible:
        return periods[:1], periods - periods[0]
    start = horizon.start if block.start is None else block.start
    end = horizon.end if block.end is None else block.end
    first = max(-((horizon.start - start) // seconds), 0)
    after_last = min((end - horizon.start) // seconds, horizon.steps) - periods[-1]
    if first >= after_last:
        raise outside(
            "timesteps" if block.end is None else "block_end",
            f"lasts {(periods[-1] + 1) * seconds / 60:g} minutes, and between {stamp_text(start)} and "
            f"{stamp_text(end)} it finds no place within the periods",
            "Widen or move `block_start` and `block_end`, or shorten the block.",
        )
    return np.arange(first, after_last), periods


def home_of(block: Block, placements: np.ndarray, horizon: Horizon) -> int:
    """The place at which a rejected block is shown: the one nearest to where it was written."""
    return int(np.abs(horizon.start + placements[:, 0] * horizon.step_seconds - block.times[0]).argmin())
