"""The audit of prices, of each order's surplus, and of what is said about rejected orders."""

from collections import Counter

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.market_clearing.audit_ledger import Ledger
from commonwatt_services.market_clearing.requests import AuctionRequest
from commonwatt_services.market_clearing.results import AuctionResult

#: Prices are compared as EUR/MWh, so that the audit's tolerance is far below any price's last digit.
_PER_MWH = 1000.0
#: In EUR/kWh. A gain or a loss within this may be the rounding of a price.
_DOUBT = 1e-7


def audit_prices(request: AuctionRequest, ledger: Ledger, auditor: Auditor) -> None:
    traded = ledger.per_period(ledger.kwh) > 0
    auditor.holds("prices", "The set of periods with a price", bool((traded == ~np.isnan(ledger.price)).all()))
    price = np.nan_to_num(ledger.price)
    as_bid = (ledger.kwh > 0) & (request.offer_weight is None)
    auditor.equal("prices", "An order's price", (ledger.paid - price[ledger.period])[~as_bid] * _PER_MWH, 0)
    if request.offer_weight is None:
        kwh, asked_eur = ledger.kwh, ledger.asked_eur[ledger.curve]
        auditor.equal("prices", "An order's own price", ((ledger.paid * kwh - asked_eur) / _sized(kwh))[as_bid], 0)
        both_kwh = ledger.per_period(kwh)
        auditor.equal("price_rule", "The mean", (price * both_kwh - ledger.per_period(asked_eur)) / _sized(both_kwh), 0)
        return
    book = ledger.book
    own = np.flatnonzero(ledger.step_is_taken & ~book.is_block[book.curve_of_step])
    auditor.at_most("no_loss", "A step's loss in EUR/MWh", -_step_gains(ledger)[own] * _PER_MWH, 0)
    surplus = _family_surpluses(ledger)
    auditor.at_most("no_loss", "A block's, loop's or family's loss", [-each for each in surplus.values()], 0)
    _audit_marginal_rule(request.offer_weight, ledger, surplus, auditor)


def _sized(kwh: np.ndarray) -> np.ndarray:
    """Divides EUR so that it stays EUR up to a MWh, and is EUR/MWh beyond."""
    return np.maximum(kwh / _PER_MWH, 1.0)


def _step_gains(ledger: Ledger) -> np.ndarray:
    """Per kWh, at the mean price of the order's periods. NaN if one has no price."""
    book = ledger.book
    mean = ledger.per_curve(ledger.price[ledger.period]) / ledger.per_curve(np.ones(len(ledger.curve)))
    return (2.0 * book.is_offer - 1)[book.curve_of_step] * (mean[book.curve_of_step] - book.price)


def _family_surpluses(ledger: Ledger) -> dict[int, float]:
    """Of each accepted block with its descendants, and with its loop's other half and that one's."""
    eur = ledger.per_curve(ledger.sign * (ledger.kwh * ledger.paid - ledger.asked_eur[ledger.curve]))
    totals = np.stack([eur, ledger.per_curve(ledger.kwh)], axis=1)
    waiting = Counter(ledger.parent_of.values())
    ready = [child for child in ledger.parent_of if not waiting[child]]
    for child in ready:
        parent = ledger.parent_of[child]
        totals[parent] += totals[child]
        waiting[parent] -= 1
        if not waiting[parent] and parent in ledger.parent_of:
            ready.append(parent)
    surplus = {}
    for curve in np.flatnonzero(ledger.book.is_block & (ledger.curve_kwh > 0)).tolist():
        joint_eur, joint_kwh = totals[list({curve, ledger.other_half_of.get(curve, curve)})].sum(axis=0)
        surplus[curve] = float(joint_eur / _sized(joint_kwh))
    return surplus


def _audit_marginal_rule(weight: float, ledger: Ledger, surplus: dict[int, float], auditor: Auditor) -> None:
    """A price may leave the rule only as far as a step needs, or in a period of a family that just breaks even."""
    book, periods = ledger.book, ledger.horizon.steps
    steps = np.flatnonzero(ledger.step_is_taken)
    worst = np.full(len(book.ids), -np.inf)
    np.maximum.at(worst, book.curve_of_step[steps], ((2.0 * book.is_offer - 1)[book.curve_of_step] * book.price)[steps])

    def margin(entries: np.ndarray) -> np.ndarray:
        highest = np.full(periods, -np.inf)
        np.maximum.at(highest, ledger.period[entries], worst[ledger.curve[entries]])
        return highest

    selling, is_step = ledger.sign > 0, ~book.is_block[ledger.curve]
    offer, bid = margin(selling), -margin(~selling)
    breaking_even = np.zeros(len(book.ids), dtype=bool)
    for block in surplus:
        curve: int | None = block
        while curve is not None and not breaking_even[curve] and surplus.get(curve, 0.0) > 1e-6:
            curve = ledger.parent_of.get(curve)
        breaking_even[block] = curve is not None
    free = np.isfinite(offer) & np.isfinite(bid) & (ledger.per_period(breaking_even[ledger.curve]) == 0)
    by_rule = weight * offer[free] + (1 - weight) * bid[free]
    expected = np.clip(by_rule, margin(selling & is_step)[free], -margin(~selling & is_step)[free])
    auditor.equal("price_rule", "A price in EUR/MWh", ledger.price[free] * _PER_MWH, expected * _PER_MWH)


def audit_rejections(result: AuctionResult, ledger: Ledger, auditor: Auditor) -> None:
    book, curve, reason = ledger.book, ledger.curve, ledger.reason
    auditor.holds("reasons", "The set of orders with a reason", bool((reason.astype(bool) == (ledger.kwh == 0)).all()))
    listed = {(each["order_id"], each["step"]) for each in result.rejected_in_the_money}
    gains, rejected = _step_gains(ledger), ~ledger.step_is_taken & (book.max_kwh > 0)
    of_block = book.is_block[book.curve_of_step]

    def named(steps: np.ndarray) -> set[tuple[str, int | None]]:
        at = np.flatnonzero(steps & ~of_block)
        owners = book.curve_of_step[at]
        indices = (at - book.first_step[owners]).tolist()
        return set(zip(map(book.ids.__getitem__, owners.tolist()), indices, strict=True))

    # A whole block's gain where it is shown. It may gain more elsewhere, or with fewer steps.
    eur = np.bincount(book.curve_of_step, gains * book.max_kwh, len(book.ids))
    periods = ledger.per_curve(np.ones(len(curve)))
    due, allowed = named(rejected & (gains > _DOUBT)), named(rejected & (gains > 0))
    for block in book.blocks:
        unit = list({block.curve, ledger.other_half_of.get(block.curve, block.curve)})
        if ledger.curve_kwh[block.curve] == 0 and ledger.offered_kwh[unit].all():
            gain = (eur[unit] @ periods[unit]) / (ledger.offered_kwh[unit] @ periods[unit])
            has_choices = block.relation == "flexible" or np.diff(book.first_step[block.curve :][:2])[0] > 1
            due |= {(book.ids[block.curve], None)} if gain > _DOUBT else set()
            allowed |= {(book.ids[block.curve], None)} if gain > 0 or has_choices else set()
    auditor.holds("in_the_money", "The list of orders rejected in the money", due <= listed <= allowed)

    missed = {order_id for order_id, _ in listed}
    has_minimum = np.bincount(book.curve_of_step, book.min_kwh, len(book.ids)) > 0
    groups = {block.curve: block.exclusive_group for block in book.blocks if block.exclusive_group}
    taken_groups = {group for at, group in groups.items() if ledger.curve_kwh[at] > 0}
    unpriced = ledger.per_curve(np.isnan(ledger.price[ledger.period]))
    movable = {block.curve for block in book.blocks if block.relation == "flexible"}
    grounds = {
        "parent": lambda at: at in ledger.parent_of and ledger.curve_kwh[ledger.parent_of[at]] == 0,
        "exclusive_group": lambda at: groups.get(at) in taken_groups,
        "minimum_volume": lambda at: has_minimum[at] or has_minimum[ledger.other_half_of.get(at, at)],
        "no_counterparty": lambda at: unpriced[at] > 0 or at in ledger.other_half_of or at in movable,
        "in_the_money": lambda at: book.ids[at] in missed,
        "out_of_the_money": lambda at: book.ids[at] not in missed,
    }
    for word, holds in grounds.items():
        auditor.holds("reasons", f"The reason `{word}`", all(map(holds, curve[reason == word].tolist())))
