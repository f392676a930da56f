"""The audit of a recommended agreed power."""

from collections import Counter
from itertools import combinations

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.household_operation.tariff.audit_tariff import Books, entry_for, places_of, quarters_in
from commonwatt_services.household_operation.tariff.recommend import ENOUGH_READINGS, metered
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import Recommendation, TariffResult


def audit_advice(request: TariffRequest, result: TariffResult, advice: Recommendation, auditor: Auditor) -> None:
    horizon, offtake_kw = metered(request)
    known = ~np.isnan(offtake_kw)
    places = places_of(request, horizon.step_starts[known].tolist())
    counts = Counter(month for month, _ in places)
    months = [month for month, count in counts.items() if count / quarters_in(request, month) >= ENOUGH_READINGS]
    used = np.array([month in months for month, _ in places])
    books = Books(request, [place for place in places if place[0] in months], offtake_kw[known][used], {})
    blocks = range(1, request.network_tariff.block_count + 1)
    unmet = [all(block != met for _, met in books.readings) for block in blocks]
    fits = advice.months == months and [each is None for each in advice.agreed_kw] == unmet
    if not auditor.holds(
        "shape", "The months or blocks", fits and bool(advice.current_bill) == bool(request.agreed_kw)
    ):
        return

    floors, connection = entry_for(request.network_tariff.rates, request.priced_as or "").floors, request.connection
    least_kw, most_kw = min([floor.least_kw for floor in floors] or [0]), np.inf
    if connection:
        least_kw, most_kw = 0, connection.power_kw
        for floor in floors:
            if floor.phases == connection.phases:
                least_kw = max(least_kw, floor.least_kw, floor.share_of_connection * most_kw)

    def is_allowed(powers_kw: np.ndarray) -> bool:
        return bool((np.diff([least_kw, *powers_kw, most_kw]) > -1e-9).all())

    def cost_eur(powers_kw: np.ndarray) -> float:
        return sum(books.network_eur(powers_kw.tolist(), pays_excess=True))

    agreed_kw, before_kw = np.empty(len(blocks)), advice.lowest_allowed_kw
    for at, each in enumerate(advice.agreed_kw):
        agreed_kw[at] = before_kw = before_kw if each is None else each
    is_floor = -1e-9 < advice.lowest_allowed_kw - least_kw < 0.1
    auditor.holds("allowed", "The agreed power", is_allowed(agreed_kw) and is_floor)
    books.audit_bill(auditor, advice.bill, agreed_kw.tolist(), 0, pays_excess=True)
    books.audit_peaks(auditor, advice.peaks, agreed_kw.tolist())
    auditor.holds("unconfirmed", "The list", bool(result.unconfirmed) or not books.is_in_doubt())
    # The cost is convex in each block's power, so an optimum is a point that no run of blocks can improve by a step.
    least_eur = cost_eur(agreed_kw)
    for first, last in combinations(range(len(blocks) + 1), 2):
        for step_kw in (-0.1, 0.1):
            moved_kw = agreed_kw.copy()
            moved_kw[first:last] += step_kw
            if is_allowed(moved_kw):
                auditor.at_most("cheapest", "The bill", least_eur, cost_eur(moved_kw))
    if request.agreed_kw and advice.current_bill:
        books.audit_bill(auditor, advice.current_bill, request.agreed_kw, 0, pays_excess=request.pays_excess)
        saving_eur = advice.current_bill.total_eur - advice.bill.total_eur
        auditor.equal("saving", "saving_eur", result.saving_eur or 0, saving_eur)
