"""How blocks hang together: parents, loops and exclusive groups. Blocks are numbered as in `Book.blocks`."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

from commonwatt.errors import Note, Rejected, shown
from commonwatt_services.market_clearing.book import Book

_PARENTS, _CHILDREN = ("parent", "extended-parent"), ("child", "extended-child")
_OTHER_HALF = {"loop-buy": "loop-sell", "loop-sell": "loop-buy"}


@dataclass(frozen=True)
class Links:
    parent: dict[int, int]
    #: Each half of a loop names the other.
    partner: dict[int, int]
    exclusive_groups: list[list[int]]

    @cached_property
    def children(self) -> dict[int, list[int]]:
        children = defaultdict(list)
        for child, parent in self.parent.items():
            children[parent].append(child)
        return dict(children)

    def unit(self, block: int) -> list[int]:
        """The block, or its whole loop."""
        return sorted({block, self.partner.get(block, block)})

    def family(self, block: int) -> list[int]:
        """The block or its loop, and all that may carry it: its children, theirs, and so on."""
        members = self.unit(block)
        for member in members:
            members.extend(self.children.get(member, ()))
        return members


def links_of(book: Book, warnings: list[Note]) -> Links:
    number = {book.ids[curve]: at for at, curve in enumerate(block.curve for block in book.blocks)}
    parent: dict[int, int] = {}
    partner: dict[int, int] = {}
    groups = defaultdict(list)
    for at, block in enumerate(book.blocks):
        if block.exclusive_group is not None:
            groups[block.exclusive_group].append(at)
        if block.linked_order_id is None:
            if block.relation in _CHILDREN:
                raise _refusal(book, at, "is a child without a parent. Name its parent in `linked_order_id`.")
            continue
        if (other := number.get(block.linked_order_id)) is None:
            link = shown(block.linked_order_id, 260)
            raise _refusal(book, at, f"is linked to {link}, which no order is called. Name an order of this book.")
        if other == at:
            raise _refusal(book, at, "is linked to itself, which is a circle. Name another order, or none.")
        if block.relation in _OTHER_HALF:
            _check_loop(book, at, other, partner)
            partner[at], partner[other] = other, at
        elif block.relation in _PARENTS:
            _check_link_to_child(book, at, other)
        else:
            parent[at] = other
    for at, block in enumerate(book.blocks):
        if block.relation in _OTHER_HALF:
            _check_half(book, at, partner)
    _refuse_circles(book, parent)
    warnings += _outgrown_plain_relations(book, parent)
    return Links(parent, partner, list(groups.values()))


def _refusal(book: Book, block: int, message: str, key: str = "linked_order_id") -> Rejected:
    curve = book.blocks[block].curve
    return Rejected(f"orders{book.place(curve)}.{key}", f"Order {book.name(curve)} {message}")


def _check_loop(book: Book, at: int, other: int, partner: dict[int, int]) -> None:
    block, half = book.blocks[at], book.blocks[other]
    wanted = _OTHER_HALF[str(block.relation)]
    taken = partner.get(other, at) != at or half.linked_order_id not in (None, book.ids[block.curve])
    if half.relation != wanted or taken:
        raise _refusal(
            book,
            at,
            f"is linked to {book.name(half.curve)}, which is not its other half. A loop is one 'loop-buy' and one "
            "'loop-sell' that name each other.",
        )


def _check_half(book: Book, at: int, partner: dict[int, int]) -> None:
    block = book.blocks[at]
    if at not in partner:
        raise _refusal(book, at, "is half a loop. Name the other half in `linked_order_id`.")
    if book.is_offer[block.curve] != (block.relation == "loop-sell"):
        side = "an offer" if book.is_offer[block.curve] else "a bid"
        raise _refusal(book, at, f"is {side}, and cannot be a '{block.relation}'. Change one of the two.", "relation")


def _check_link_to_child(book: Book, at: int, other: int) -> None:
    """A parent may name a child that names it. Any other link would leave open which way it runs."""
    child = book.blocks[other]
    if child.linked_order_id != book.ids[book.blocks[at].curve]:
        raise _refusal(
            book,
            at,
            f"is a parent linked to {book.name(child.curve)}, which does not name it as its parent. Put the link on "
            "the child. A block that has both a parent and children is an 'extended-child'.",
        )
    if child.relation in _PARENTS:
        raise _refusal(book, at, f"and {book.name(child.curve)} are parents linked in a circle. Make one a 'child'.")


def _refuse_circles(book: Book, parent: dict[int, int]) -> None:
    reached_from: dict[int, int] = {}
    for start in parent:
        at, path = start, []
        while at in parent and at not in reached_from:
            reached_from[at] = start
            path.append(at)
            at = parent[at]
        if path and reached_from.get(at) == start:
            circle = path[path.index(at) :]
            names = ", ".join(book.name(book.blocks[each].curve) for each in circle[:10])
            raise _refusal(book, at, f"is its own ancestor, in a circle of links through {names}. Remove one link.")


def _outgrown_plain_relations(book: Book, parent: dict[int, int]) -> list[Note]:
    children = Counter(parent.values())
    outgrown = [
        book.blocks[child].curve
        for child, above in parent.items()
        if book.blocks[child].relation == "child" and (children[above] > 1 or above in parent)
    ]
    return [
        Note(
            f"orders{book.place(curve)}.relation",
            f"Order {book.name(curve)} has siblings or a grandparent, so it counts as an 'extended-child'. Call it so.",
        )
        for curve in outgrown[:1]
    ]
