"""Recomputes a result from the book and from what is published, with none of the clearing's arithmetic."""

from collections import Counter

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.market_clearing.audit_ledger import Ledger, ledger_of
from commonwatt_services.market_clearing.audit_prices import audit_prices, audit_rejections
from commonwatt_services.market_clearing.requests import (
    BILL,
    DEVIATION,
    GRID_SUPPLY,
    RENEWABLES,
    VOLUME,
    WELFARE,
    AuctionRequest,
)
from commonwatt_services.market_clearing.results import AuctionResult

#: A sum is held to the audit's tolerance until its terms come to this size, and to the same number of digits beyond.
_LARGE_SUM = 1e6


def audit_auction(request: AuctionRequest, result: AuctionResult, auditor: Auditor) -> None:
    ledger = ledger_of(request, result, auditor)
    if ledger is None:
        return
    _audit_volumes(ledger, auditor)
    _audit_links(ledger, auditor)
    audit_prices(request, ledger, auditor)
    audit_rejections(result, ledger, auditor)
    _audit_totals(request, result, ledger, auditor)


def _audit_volumes(ledger: Ledger, auditor: Auditor) -> None:
    book = ledger.book
    net_kwh, gross_kwh = ledger.per_period(ledger.sign * ledger.kwh), ledger.per_period(ledger.kwh)
    auditor.equal("balance", "What is sold less what is bought", net_kwh / np.maximum(gross_kwh / _LARGE_SUM, 1), 0)
    auditor.at_most("limits", "A negative volume", -ledger.kwh, 0)
    auditor.at_most("limits", "A volume above its curve's", ledger.curve_kwh, ledger.offered_kwh)
    taken = ledger.step_is_taken
    auditor.at_most("minimum_volume", "A step below its minimum", book.min_kwh[taken], ledger.step_kwh[taken])
    auditor.equal("block_ratio", "A block's volume between its periods", ledger.kwh, ledger.curve_kwh[ledger.curve])


def _audit_links(ledger: Ledger, auditor: Auditor) -> None:
    book, kwh, offered_kwh = ledger.book, ledger.curve_kwh, ledger.offered_kwh
    ratio = np.divide(kwh, offered_kwh, out=np.zeros(len(kwh)), where=offered_kwh > 0)
    for check, pairs in (("parents", ledger.parent_of), ("loops", ledger.other_half_of)):
        own, other = np.array(list(pairs.items()), dtype=np.intp).reshape(-1, 2).T
        excess_kwh = (ratio[own] - ratio[other]) * np.minimum(offered_kwh[own], offered_kwh[other])
        auditor.at_most(check, "A block's volume beyond its link's ratio", excess_kwh, 0)
        auditor.at_most(check, "A block whose link is rejected", kwh[own][kwh[other] == 0], 0)
    accepted = Counter(block.exclusive_group for block in book.blocks if block.exclusive_group and kwh[block.curve] > 0)
    auditor.at_most("exclusive_groups", "The number of a group's accepted blocks", list(accepted.values()), 1)


def _audit_totals(request: AuctionRequest, result: AuctionResult, ledger: Ledger, auditor: Auditor) -> None:
    def adds_up(check: str, subject: str, reported: float | None, terms: np.ndarray) -> None:
        scale = max(float(np.abs(terms).sum()) / _LARGE_SUM, 1)
        auditor.equal(check, subject, (np.nan if reported is None else reported) / scale, terms.sum() / scale)

    horizon, selling = ledger.horizon, ledger.sign > 0
    unmatched_kwh = ledger.offered_kwh[ledger.curve] - ledger.kwh
    terms = {
        WELFARE: -ledger.sign * ledger.asked_eur[ledger.curve],
        VOLUME: ledger.kwh[~selling],
        RENEWABLES: ledger.kwh[ledger.book.is_renewable[ledger.curve]],
        GRID_SUPPLY: unmatched_kwh[~selling],
        BILL: np.zeros(0),
    }
    if (retail := request.retail_prices) and horizon.steps:
        paid, earned = (horizon.mean(each)[ledger.period] for each in (retail.offtake_price, retail.injection_price))
        terms[BILL] = unmatched_kwh * np.where(selling, -earned, paid)
    for ranked in request.ranking():
        if ranked.name == DEVIATION:
            target = request.target_profile if ranked.target_profile is None else ranked.target_profile
            target_kw = horizon.power_kw(target) if target is not None and horizon.steps else 0.0
            terms[DEVIATION] = (ledger.per_period(-ledger.sign * unmatched_kwh) / horizon.step_hours - target_kw) ** 2
        adds_up("objectives", f"`{ranked.name}`", result.objective_values.get(ranked.name), terms[ranked.name])

    statistics = result.statistics
    adds_up("money", "`manager_surplus`", statistics["manager_surplus"], -ledger.sign * ledger.kwh * ledger.paid)
    adds_up("statistics", "`social_welfare`", statistics["social_welfare"], terms[WELFARE])
    adds_up("statistics", "`total_volume`", statistics["total_volume"], terms[VOLUME])
    adds_up("statistics", "`renewable_volume`", statistics["renewable_volume"], terms[RENEWABLES])
    if retail:
        adds_up("statistics", "`community_bill`", statistics.get("community_bill"), terms[BILL])
