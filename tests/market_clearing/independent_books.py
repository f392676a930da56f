"""Small random order books, and a plain reading of a book. Neither shares code with the service."""

import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

_START = datetime(2026, 6, 1, tzinfo=UTC)
BLOCK_KINDS = ("plain", "child", "extended", "loop", "flexible", "exclusive")


def stamp(period):
    return (_START + timedelta(hours=period)).isoformat()


def period_of(text):
    return round((datetime.fromisoformat(text) - _START) / timedelta(hours=1))


@dataclass(frozen=True)
class Piece:
    """A step of a curve, or a block in one of the places that it may take. Volumes are per period."""

    order_id: str
    #: 1 for a bid and -1 for an offer.
    sign: int
    periods: tuple[int, ...]
    least_kwh: float
    most_kwh: float
    price: float
    is_renewable: bool
    is_block: bool = False
    parent: str | None = None
    loop_partner: str | None = None
    group: str | None = None


def pieces_of(request):
    """A curve's steps follow each other."""
    pieces = []
    for order in request["orders"]:
        sign, is_renewable = -1 if order["is_offer"] else 1, order["is_offer"] and order.get("is_renewable", True)
        for entry in order["timestep_orders"] + order.get("block_orders", []):
            links = {}
            if "timesteps" in entry:
                link = "loop_partner" if entry.get("relation", "").startswith("loop") else "parent"
                links = {"is_block": True, link: entry.get("linked_order_id"), "group": entry.get("exclusive_group")}
            for periods in _places(entry):
                for step in entry["price_volume_curve"]:
                    limits = step["volume_min"], step["volume_max"], step["price"]
                    pieces.append(Piece(entry["order_id"], sign, periods, *limits, is_renewable, **links))
    return pieces


def _places(entry):
    if "timestep" in entry:
        return [(period_of(entry["timestep"]),)]
    periods = tuple(map(period_of, entry["timesteps"]))
    if entry.get("relation") != "flexible":
        return [periods]
    starts = range(period_of(entry["block_start"]), period_of(entry["block_end"]) - len(periods) + 1)
    return [tuple(range(start, start + len(periods))) for start in starts]


def offer_weight(request):
    """None under pay-as-bid."""
    return request.get("clearing_price_model", {"offer_weight": 0.5}).get("offer_weight")


def random_book(seed, *, kinds=(), minimums=False, ties=False, unsorted_curves=False, pay_as_bid=False):
    """One family of blocks for each of `kinds`. Without `ties` no two prices are equal, so each optimum is unique."""
    writer = _Writer(random.Random(seed), ties)
    for period in range(writer.periods):
        for number in range(writer.draw.choice([1, 2, 3, 4, 4, 5])):
            writer.add_curve(period, (period + number) % 2 == 0, minimums, unsorted_curves)
    for kind in kinds:
        writer.add_family(kind)
    model = {} if pay_as_bid else {"offer_weight": writer.draw.choice([0, 0.3, 0.5, 1])}
    return {"instance_id": f"book-{seed}", "orders": writer.orders, "clearing_price_model": model}


def shuffled(request, seed):
    return {**request, "orders": random.Random(seed).sample(request["orders"], len(request["orders"]))}


class _Writer:
    def __init__(self, draw, ties):
        self.draw, self.orders, self.periods, self.minimums_left = draw, [], draw.randint(2, 3), 3
        lowest = draw.choice([0.05, 0.05, -0.15])
        ticks = [1000 * draw.randrange(4) for _ in range(200)] if ties else draw.sample(range(3000), 200)
        self.prices = iter(round(lowest + tick / 10_000, 4) for tick in ticks)

    def add_curve(self, period, is_offer, minimums, unsorted):
        draw = self.draw
        prices = [next(self.prices) for _ in range(draw.randint(1, 3))]
        steps = []
        for price in prices if unsorted else sorted(prices, reverse=not is_offer):
            most_kwh, least_kwh = draw.choice([draw.randint(1, 8), draw.randint(1, 80) / 10]), 0
            if minimums and self.minimums_left and draw.random() < 0.3:
                least_kwh, self.minimums_left = draw.choice([most_kwh, most_kwh / 2]), self.minimums_left - 1
            steps.append({"volume_min": least_kwh, "volume_max": most_kwh, "price": price})
        self._add(is_offer, {"timestep": stamp(period), "price_volume_curve": steps})

    def add_family(self, kind):
        draw, is_offer = self.draw, self.draw.random() < 0.5
        match kind:
            case "plain":
                self._block(is_offer)
            case "child":
                self._block(is_offer, relation="child", linked_order_id=self._block(is_offer, relation="parent"))
            case "extended":
                family = [self._block(is_offer, relation="extended-parent")]
                for _ in range(draw.randint(2, 3)):
                    family.append(self._block(is_offer, relation="extended-child", linked_order_id=draw.choice(family)))
            case "loop":
                buy = self._block(False, relation="loop-buy", linked_order_id=f"o{len(self.orders) + 1}")
                self._block(True, relation="loop-sell", linked_order_id=buy)
            case "flexible":
                self._block(is_offer, relation="flexible", block_start=stamp(0), block_end=stamp(self.periods))
            case "exclusive":
                group = f"group-{len(self.orders)}"
                for _ in range(draw.randint(2, 3)):
                    self._block(is_offer, exclusive_group=group)

    def _block(self, is_offer, **fields):
        length = self.draw.choice([1, 1, 2])
        first, most_kwh = self.draw.randint(0, self.periods - length), self.draw.randint(2, 14)
        least_kwh = most_kwh * self.draw.choice([1, 1, 1, 0.5, 0])
        # Near the clearing price, where a block that adds welfare can move the price against itself.
        price = sorted(next(self.prices) for _ in range(5))[self.draw.choice([1, 2, 2, 3])]
        step = {"volume_min": least_kwh, "volume_max": most_kwh, "price": price}
        timesteps = [stamp(first + offset) for offset in range(length)]
        return self._add(is_offer, {"timesteps": timesteps, "price_volume_curve": [step], **fields})

    def _add(self, is_offer, entry):
        name = f"o{len(self.orders)}"
        field = "block_orders" if "timesteps" in entry and self.draw.random() < 0.7 else "timestep_orders"
        order = {"member_id": f"member-{name}", "is_offer": is_offer, "timestep_orders": []}
        if is_offer and self.draw.random() < 0.4:
            order["is_renewable"] = False
        self.orders.append({**order, field: [{"order_id": name, **entry}]})
        return name
