"""The order book as arrays, sorted by order id so that nothing later can depend on the order of the input."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field, GetPydanticSchema, ValidationInfo, ValidatorFunctionWrapHandler
from pydantic_core import PydanticCustomError, core_schema

from commonwatt.contracts.fields import clock_of, fault
from commonwatt.contracts.series import Stamped
from commonwatt.contracts.stamps import BadStamp, Clock, read_stamps, stamp_text
from commonwatt.errors import shown
from commonwatt_services.market_clearing.orders import MAX_BLOCKS, MAX_CURVES, Curve, Order, Relation, Step
from commonwatt_services.market_clearing.steps import curves_of, validate

_MOST_UNKNOWN_KEYS = 200
#: An order that has any of these, or that another is linked to, is a block, if only of one period.
_BLOCK_FIELDS = ("timesteps", "relation", "linked_order_id", "exclusive_group", "block_start", "block_end")


@dataclass(frozen=True)
class Block:
    """Times are seconds since 1970."""

    curve: int
    times: np.ndarray
    relation: Relation | None
    linked_order_id: str | None
    exclusive_group: str | None
    start: int | None
    end: int | None


@dataclass(eq=False)
class Book(Stamped):
    """A curve is whatever has an `order_id`: an order for one period, or a block."""

    orders: list[Order]
    curves: list[Curve]
    ids: list[str]
    #: For each curve, its index in `orders`, and its place among all curves as they were sent.
    owner: np.ndarray
    sent_at: np.ndarray
    is_offer: np.ndarray
    is_renewable: np.ndarray
    #: The steps of curve i are `first_step[i]:first_step[i + 1]`.
    first_step: np.ndarray
    min_kwh: np.ndarray
    max_kwh: np.ndarray
    price: np.ndarray
    #: Of each curve's first period, in seconds since 1970.
    time: np.ndarray = field(init=False)
    blocks: list[Block] = field(default_factory=list)
    unknown: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)

    @cached_property
    def curve_of_step(self) -> np.ndarray:
        return np.arange(len(self.ids)).repeat(np.diff(self.first_step))

    @cached_property
    def is_block(self) -> np.ndarray:
        marks = np.zeros(len(self.ids), dtype=bool)
        marks[[block.curve for block in self.blocks]] = True
        return marks

    def name(self, curve: int) -> str:
        return shown(self.ids[curve], 260)

    def place(self, curve: int) -> str:
        """The curve's path within `orders`."""
        owner = int(self.owner[curve])
        index = self.sent_at[curve] - self.sent_at[self.owner == owner].min()
        listed_first = len(self.orders[owner].get("timestep_orders") or ())
        if index < listed_first:
            return f"[{owner}].timestep_orders[{index}]"
        return f"[{owner}].block_orders[{index - listed_first}]"

    def step_place(self, step: int) -> str:
        curve = self.curve_of_step[step]
        return f"{self.place(curve)}.price_volume_curve[{step - self.first_step[curve]}]"


def _read(data: Any, validator: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Book:
    sent = validate(data, validator)
    orders, sent_ids = sent.orders, [curve["order_id"] for curve in sent.curves]
    by_id = sorted(range(len(sent_ids)), key=sent_ids.__getitem__)
    sent_at = np.array(by_id, dtype=np.intp)
    owner = np.arange(len(orders)).repeat([len(curves_of(order)) for order in orders])[sent_at]
    lengths = np.array([len(curve["price_volume_curve"]) for curve in sent.curves], dtype=np.intp)
    first_step = np.append(0, lengths[sent_at].cumsum())
    shift = (lengths.cumsum() - lengths)[sent_at] - first_step[:-1]
    step_sent_at = np.arange(first_step[-1]) + shift.repeat(lengths[sent_at])
    min_kwh, max_kwh, price = (column[step_sent_at] for column in sent.columns)
    book = Book(
        orders=orders,
        curves=[sent.curves[at] for at in by_id],
        ids=[sent_ids[at] for at in by_id],
        owner=owner,
        sent_at=sent_at,
        is_offer=np.array([order["is_offer"] for order in orders], dtype=bool)[owner],
        is_renewable=np.array([order.get("is_renewable") is not False for order in orders], dtype=bool)[owner],
        first_step=first_step,
        min_kwh=min_kwh,
        max_kwh=max_kwh,
        price=price,
    )
    _refuse_repeated_ids(book)
    _refuse_minimum_above_maximum(book)
    _read_times_and_blocks(book, _Stamps(book, clock_of(info)))
    book.is_renewable &= book.is_offer

    def unknown(kind: type, keys: dict[str, int], place: Callable[[int], str]) -> None:
        for key, at in islice(keys.items(), _MOST_UNKNOWN_KEYS):
            book.unknown.append((f"{place(at)}.{key[:100]}", tuple(kind.__annotations__)))

    unknown(Order, _unknown_keys(orders, Order), "[{}]".format)
    unknown(Curve, _unknown_keys(sent.curves, Curve), lambda at: book.place(by_id.index(at)))
    unknown(Step, sent.unknown, lambda at: book.step_place(int((step_sent_at == at).argmax())))
    return book


def _refuse_repeated_ids(book: Book) -> None:
    for at, (one, other) in enumerate(pairwise(book.ids)):
        if one == other:
            raise fault(
                f"The order id {book.name(at)} is also used at orders{book.place(at)}. Give each order its own.",
                f"{book.place(at + 1)}.order_id",
            )


def _refuse_minimum_above_maximum(book: Book) -> None:
    for step in np.flatnonzero(book.min_kwh > book.max_kwh).tolist():
        raise fault(
            f"In order {book.name(book.curve_of_step[step])}, `volume_min` {book.min_kwh[step]} is above `volume_max` "
            f"{book.max_kwh[step]}. Lower the one or raise the other.",
            f"{book.step_place(step)}.volume_min",
        )


@dataclass
class _Stamps:
    """Reads each stamp alone, so that its meaning cannot depend on its neighbours, and each text once."""

    book: Book
    clock: Clock
    known: dict[str, int] = field(default_factory=dict)

    def seconds(self, stamp: object, curve: int, key: str) -> int:
        if isinstance(stamp, str) and stamp in self.known:
            return self.known[stamp]
        try:
            seconds = int(read_stamps((stamp,), self.clock)[0])
        except BadStamp as error:
            raise fault(str(error), f"{self.book.place(curve)}.{key}") from None
        if isinstance(stamp, str):
            self.known[stamp] = seconds
        return seconds


def _read_times_and_blocks(book: Book, stamps: _Stamps) -> None:
    times = []
    linked_to = {curve.get("linked_order_id") for curve in book.curves}
    for at, curve in enumerate(book.curves):
        if (renewable := curve.get("is_renewable")) is not None:
            book.is_renewable[at] = renewable
        stamp = curve.get("timestep")
        alone = len(curve) == 3 or all(value is None for value in map(curve.get, _BLOCK_FIELDS))
        if stamp is not None and alone and curve["order_id"] not in linked_to:
            times.append(stamps.seconds(stamp, at, "timestep"))
            continue
        if len(book.blocks) == MAX_BLOCKS:
            raise fault(f"The book has more blocks than the limit of {MAX_BLOCKS:,}. Clear fewer periods at a time.")
        book.blocks.append(_block(book, at, stamps))
        times.append(book.blocks[-1].times[0])
    book.time = np.array(times, dtype=np.int64)


def _block(book: Book, at: int, stamps: _Stamps) -> Block:
    curve = book.curves[at]

    def refusal(key: str, message: str) -> PydanticCustomError:
        return fault(f"Order {book.name(at)} {message}", f"{book.place(at)}.{key}")

    def instant(key: str) -> int | None:
        return None if (stamp := curve.get(key)) is None else stamps.seconds(stamp, at, key)

    single, several = instant("timestep"), curve.get("timesteps")
    if single is not None and several is not None:
        raise refusal("timestep", "has both `timestep` and `timesteps`. Keep one of the two.")
    if single is None and not several:
        key = "timestep" if several is None else "timesteps"
        raise refusal(key, "has no period. Give `timestep`, or for a block one or more `timesteps`.")
    listed = [stamps.seconds(stamp, at, f"timesteps[{row}]") for row, stamp in enumerate(several or ())]
    times = np.sort(listed if single is None else [single])
    for repeated in times[1:][np.diff(times) == 0]:
        raise refusal("timesteps", f"lists {stamp_text(repeated)} twice. List each period once.")
    relation = curve.get("relation")
    for key in ("block_start", "block_end"):
        if relation != "flexible" and curve.get(key) is not None:
            raise refusal(key, f"is not flexible, so it cannot move. Give it the relation 'flexible', or drop `{key}`.")
    link, group = curve.get("linked_order_id"), curve.get("exclusive_group")
    return Block(at, times, relation, link, group, instant("block_start"), instant("block_end"))


def _unknown_keys(rows: Sequence[Mapping[str, object]], kind: type) -> dict[str, int]:
    """Each key once, with the first row that has it."""
    strange = set(chain.from_iterable(rows)).difference(kind.__annotations__)
    found: dict[str, int] = {}
    for at, row in enumerate(rows if strange else ()):
        for key in sorted(strange.intersection(row)):
            found.setdefault(key, at)
    return found


_Written = Annotated[list[Order], Field(max_length=MAX_CURVES, fail_fast=True)]

#: A list of `Order` outside, and a `Book` inside.
Orders = Annotated[
    Book,
    GetPydanticSchema(
        lambda _, handler: core_schema.with_info_wrap_validator_function(
            _read,
            handler.generate_schema(_Written),
            serialization=core_schema.plain_serializer_function_ser_schema(lambda book: book.orders),
        )
    ),
]
