"""Bills every model again from its metered flows and the request's prices, and holds the models against each other."""

from datetime import date
from itertools import pairwise

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.members import Contract
from commonwatt_services.community_manager.study.books import Books
from commonwatt_services.community_manager.study.request import StudyRequest
from commonwatt_services.community_manager.study.result import Case, Outcome, StudyResult

#: Rounding to cents moves a total by half a cent, and one bill among several by less than a whole one.
_HALF_CENT, _CENT = 0.005, 0.01
#: Prices that steer a plan and are in no bill.
_UNBILLED = ("wear_eur_per_kwh", "discomfort_eur_per_kelvin_hour", "end_value_eur_per_kwh")


def audit_study(request: StudyRequest, result: StudyResult, auditor: Auditor) -> None:
    shape = [len(request.models) + 1] * (len(request.variants) + 1)
    is_whole = [len(case.models) + 1 for case in result.cases] == [len(group) for group in result.books] == shape
    if not auditor.holds("shape", "the list of outcomes", is_whole):
        return
    for case, group in zip(result.cases, result.books, strict=True):
        days = [(date.fromisoformat(day) - group[0].scene.span.days[0]).days for day in result.days]
        for outcome, books in zip((case.alone, *case.models), group, strict=True):
            _audit_money(result, outcome, books, days, auditor)
            _audit_comparison(outcome, case.alone, auditor)
        if request.forecast == "perfect":
            _audit_ranking(case, group, days, auditor)


def _audit_money(result: StudyResult, outcome: Outcome, books: Books, days: list[int], auditor: Auditor) -> None:
    scene, span, name = books.scene, books.scene.span, outcome.label
    offtake_kw, injection_kw = np.maximum(books.net_kw, 0), np.maximum(-books.net_kw, 0)
    auditor.equal("sharing", name, books.received_kw.sum(axis=0), books.given_kw.sum(axis=0))
    for part_kw, whole_kw in ((books.received_kw, offtake_kw), (books.given_kw, injection_kw)):
        auditor.at_most("sharing", name, np.abs(2 * part_kw - whole_kw), whole_kw)
    auditor.equal("payments", f"what members pay each other under {name}", books.paid_eur.sum(axis=0), 0)

    daily_eur = books.production_eur.copy()
    for row, site in enumerate(scene.sites):
        supply, resale = (
            span.values(site.contract.supplier.supply_prices),
            span.values(site.contract.supplier.resale_prices),
        )
        spared = books.received_kw[row] * (supply - scene.fee_eur_per_kwh) - books.given_kw[row] * resale
        per_hour = np.nan_to_num(offtake_kw[row] * supply - injection_kw[row] * resale - spared)
        daily_eur[row] += np.add.reduceat(per_hour, span.edges[:-1]) * span.grid.step_hours
    auditor.equal("suppliers", f"a day of {name}", outcome.daily_energy_eur, daily_eur.sum(axis=0)[days])

    balance_eur = 0.0
    for column, month in enumerate(result.months):
        own_days = [day for day, text in zip(days, result.days, strict=True) if text.startswith(month)]
        sites_eur = daily_eur[:, own_days].sum(axis=1)
        sites_eur += [
            _peaks_eur(books, site.contract, net_kw, own_days)
            for site, net_kw in zip(scene.sites, books.net_kw, strict=True)
        ]
        sites_eur[-1] += _peaks_eur(books, scene.manager, books.net_kw.sum(axis=0), own_days) if books.model else 0.0
        auditor.at_most(
            "suppliers", f"{month} of {name}", abs(outcome.monthly_bills_eur[column] - sites_eur.sum()), _HALF_CENT
        )
        if not books.splits_benefit:
            due_eur = sites_eur + books.paid_eur[:, own_days].sum(axis=1)
            billed_eur = [member.monthly_bills_eur[column] for member in outcome.members]
            auditor.at_most("members", f"{month} of {name}", np.abs(billed_eur - due_eur[:-1]), _CENT)
            balance_eur -= due_eur[-1]
    auditor.at_most("manager", name, abs(outcome.manager_balance_eur - balance_eur), _CENT * len(result.months))

    bills_eur = [member.bill_eur for member in outcome.members]
    auditor.equal("members", name, bills_eur, [sum(member.monthly_bills_eur) for member in outcome.members])
    auditor.equal(
        "adds_up", name, [sum(bills_eur), sum(outcome.monthly_bills_eur)], [outcome.members_pay_eur, outcome.bill_eur]
    )
    auditor.equal("adds_up", name, sum(bills_eur), outcome.bill_eur + outcome.manager_balance_eur)
    auditor.equal("indicators", f"the peak of {name}", outcome.peak_kw, books.net_kw.sum(axis=0).max(initial=0.0))
    auditor.equal("indicators", f"what {name} shares", outcome.shared_kwh, books.given_kw.sum() * span.grid.step_hours)


def _peaks_eur(books: Books, contract: Contract, net_kw: np.ndarray, days: list[int]) -> float:
    span = books.scene.span
    if not contract.supplier.capacity_tariffs:
        return 0.0
    steps = np.concatenate([np.arange(span.edges[day], span.edges[day + 1]) for day in days])
    is_first_month = span.days[days[0]].replace(day=1) <= span.days[0]
    tariffs, above_kw = (
        span.values(contract.supplier.capacity_tariffs)[steps],
        net_kw[steps] - contract.peak_so_far_kw * is_first_month,
    )
    return sum(tariff * above_kw[tariffs == tariff].max(initial=0.0) for tariff in set(tariffs.tolist()))


def _audit_comparison(outcome: Outcome, alone: Outcome, auditor: Auditor) -> None:
    savings_eur = np.array([a.bill_eur - b.bill_eur for a, b in zip(alone.members, outcome.members, strict=True)])
    auditor.equal("savings", outcome.label, [each.saving_eur for each in outcome.members], savings_eur)
    auditor.equal("savings", outcome.label, outcome.saving_eur, alone.bill_eur - outcome.bill_eur)
    rounding_eur = _CENT * len(outcome.monthly_bills_eur) + _HALF_CENT
    losers = [each.id for each, eur in zip(outcome.members, savings_eur, strict=True) if eur < -rounding_eur]
    auditor.holds("savings", f"who is worse off under {outcome.label}", outcome.worse_off == losers)


def _audit_ranking(case: Case, group: list[Books], days: list[int], auditor: Auditor) -> None:
    """From one state to one state, a day planned for all at the least cost cannot be beaten.

    That holds only where the bill is all that plans mind, and no peak ties the days together.
    """
    scene, (_, *models) = group[0].scene, group
    contracts = [scene.manager, *(site.contract for site in scene.sites)]
    limits = [(c.max_power_consumed_kw, c.max_power_injected_kw, c.supplier.capacity_tariffs) for c in contracts]
    devices = [device for site in scene.sites for device in site.devices]
    if any(each is not None for three in limits for each in three):
        return
    if any(getattr(device, field, None) for device in devices for field in _UNBILLED):
        return
    open_ended = {day for day in days if not scene.span.window(day).looks_ahead}
    for best, central in zip(case.models, models, strict=True):
        if central.name != "centralised" or not central.model or central.model.objective:
            continue
        for outcome, books in zip(case.models, models, strict=True):
            for column, (before, day) in enumerate(pairwise([-1, *days])):
                starts_alike = before < 0 or _alike(books, central, before)
                # With no look-ahead, the same start means the same rules for the end.
                ends_alike = day in open_ended or _alike(books, central, day)
                if books is not central and not books.missed and starts_alike and ends_alike:
                    lead_eur = best.daily_energy_eur[column] - outcome.daily_energy_eur[column]
                    subject = f"{outcome.label} on day {day + 1}"
                    auditor.at_most("centralised_is_cheapest", subject, lead_eur, central.doubt_eur[day] + 1e-3)


def _alike(one: Books, other: Books, day: int) -> bool:
    return one.end_states[day] == other.end_states[day]
