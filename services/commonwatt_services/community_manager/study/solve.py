"""`community-study`: run every model on every variant, and set the outcomes side by side."""

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt_services.community_manager.study.bills import Bills, bills_of, months_of, with_benefits_split
from commonwatt_services.community_manager.study.books import Books
from commonwatt_services.community_manager.study.checks import check_request, check_series
from commonwatt_services.community_manager.study.request import Forecast, StudyRequest
from commonwatt_services.community_manager.study.result import Case, MemberOutcome, Outcome, StudyResult
from commonwatt_services.community_manager.study.rolling import Rolling
from commonwatt_services.community_manager.study.scene import Scene
from commonwatt_services.community_manager.study.span import Span


def solve_study(request: StudyRequest, context: Context) -> StudyResult:
    with context.stage("prepare", 0.03, "Putting every series on one time grid"):
        check_request(request)
        span = Span(request)
        forecasts: list[Forecast] = [request.forecast]
        forecasts += ["perfect"] if request.with_forecast_cost and request.forecast != "perfect" else []
        check_series(request, span, len(forecasts) * (len(request.variants) + 1) * (len(request.models) + 1))
        scenes = [Scene(request, span, variant) for variant in (None, *request.variants)]
        groups = [
            [Books(scene, model, each) for model in (None, *request.models)] for each in forecasts for scene in scenes
        ]
    rolling = Rolling(span, groups, context)
    rolling.run()

    with context.stage("bill", 0.86, "Working out each month's bills"):
        months, asked = months_of(span, rolling.counted), groups[: len(scenes)]
        bills = {books: bills_of(books, months) for group in groups for books in group}
        pairs = {books: (bills[books], bills[group[0]]) for group in asked for books in group if books.splits_benefit}
        bills |= with_benefits_split(pairs, months, context)
        cases = []
        for group, twins in zip(asked, groups[len(scenes) :] or [[]] * len(scenes), strict=True):
            alone, *models = (
                _outcome(books, bills[books], bills[group[0]], bills[twins[at]] if twins else None, rolling.counted)
                for at, books in enumerate(group)
            )
            cases.append(Case(variant=group[0].scene.name, alone=alone, models=models))
    _warn(rolling, cases, context)
    return StudyResult(
        status="degraded" if rolling.failed or rolling.is_cut_short else "ok",
        days=[span.days[number].isoformat() for number in rolling.counted],
        months=list(months),
        step_minutes=span.step_minutes,
        forecast=request.forecast,
        failed_days=rolling.failed,
        cases=cases,
        books=asked,
    )


def _outcome(books: Books, bills: Bills, alone: Bills, perfect: Bills | None, counted: list[int]) -> Outcome:
    span, request, hours = books.scene.span, books.scene.request, books.scene.span.grid.step_hours
    is_counted = np.zeros(span.grid.steps, dtype=bool)
    for number in counted:
        is_counted[span.edges[number] : span.edges[number + 1]] = True
    offtake_kw, exchange_kw = np.maximum(books.net_kw, 0), books.net_kw.sum(axis=0)[is_counted]
    saving_cents = (alone.member_cents - bills.member_cents).sum(axis=1)
    gains = np.maximum(saving_cents, 0).astype(float)
    bought_kwh, total_cents = (offtake_kw - books.received_kw).sum() * hours, int(bills.total_cents.sum())
    members = [
        MemberOutcome(
            id=member.id,
            bill_eur=int(bills.member_cents[row].sum()) / 100,
            saving_eur=int(saving_cents[row]) / 100,
            monthly_bills_eur=(bills.member_cents[row] / 100).tolist(),
            offtake_kwh=rounded(offtake_kw[row].sum() * hours),
            injection_kwh=rounded((offtake_kw[row] - books.net_kw[row]).sum() * hours),
            peak_kw=rounded(offtake_kw[row].max()),
        )
        for row, member in enumerate(request.members)
    ]
    deviation_kwh = np.abs(exchange_kw - span.values(request.target_profile)[is_counted]).sum() * hours
    return Outcome(
        name=books.name,
        label=books.label,
        bill_eur=total_cents / 100,
        members_pay_eur=int(bills.member_cents.sum()) / 100,
        manager_balance_eur=int(bills.manager_cents.sum()) / 100,
        saving_eur=(int(alone.total_cents.sum()) - total_cents) / 100,
        worse_off=[each.id for each in members if each.saving_eur < -0.01 * len(bills.total_cents)],
        peak_kw=rounded(exchange_kw.max(initial=0.0)),
        self_sufficiency=rounded(max(1 - bought_kwh / books.consumed_kwh, 0)) if books.consumed_kwh > 1e-6 else None,
        shared_kwh=rounded(books.received_kw.sum() * hours),
        fairness_index=rounded(gains.sum() ** 2 / len(gains) / (gains @ gains)) if gains.any() else None,
        forecast_cost_eur=None if perfect is None else (total_cents - int(perfect.total_cents.sum())) / 100,
        target_deviation_kwh=None if request.target_profile is None else rounded(deviation_kwh),
        mean_indoor_temp=rounded(float(np.mean(books.mean_temperatures))) if books.mean_temperatures else None,
        missed={limit: rounded(amount) for limit, amount in sorted(books.missed.items())},
        monthly_bills_eur=(bills.total_cents / 100).tolist(),
        daily_energy_eur=[rounded(each) for each in (books.energy_eur + books.production_eur).sum(axis=0)[counted]],
        members=members,
    )


def _warn(rolling: Rolling, cases: list[Case], context: Context) -> None:
    if failed := [each.day for each in rolling.failed]:
        listed = ", ".join(failed[:10]) + (f" and {len(failed) - 10} more" if len(failed) > 10 else "")
        context.warn("", f"These days are left out of every bill: {listed}. `failed_days` says why.")
    if rolling.is_cut_short:
        last = rolling.span.days[rolling.counted[-1]]
        context.warn("time_limit_seconds", f"The time was up after {last}. Allow more, for the days after it.")
    if limits := sorted({limit for case in cases for each in (case.alone, *case.models) for limit in each.missed}):
        context.warn("", f"Some plans missed {', '.join(limits)}. Read each model's `missed` beside its bill.")
