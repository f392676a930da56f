"""The task `recommend`: the agreed power of each block that would have cost least, over the meter's months."""

import math
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.fields import rounded
from commonwatt.contracts.horizon import Horizon
from commonwatt.errors import Rejected
from commonwatt_services.household_operation.tariff.billing import Terms
from commonwatt_services.household_operation.tariff.calendar import STEP_SECONDS, Calendar, calendar_of
from commonwatt_services.household_operation.tariff.readings import span_of
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import Recommendation, TariffResult

#: A month counts if this share of its quarter-hours has a reading.
ENOUGH_READINGS = 0.9
_MOST_STEPS = 110_000


def metered(request: TariffRequest) -> tuple[Horizon, np.ndarray]:
    """The offtake, with NaN where it is missing."""
    span, step_seconds = span_of(request.load_kw), request.load_kw.step_seconds or 0
    if span is None or step_seconds > STEP_SECONDS:
        given = f"steps of {step_seconds / 60:g} minutes" if span else "one value"
        raise Rejected("load_kw", f"The load has {given}, which hides the billed peaks. Export quarter-hours.")
    start, end = max(span[0], request.start or span[0]), min(span[1], request.end or span[1])
    if not 1 <= (steps := (end - start) // STEP_SECONDS) <= _MOST_STEPS:
        raise Rejected(
            "load_kw", f"There are {max(steps, 0):,} quarter-hours. Choose `start` and `end` for 1 to {_MOST_STEPS:,}."
        )
    horizon = Horizon(start, STEP_SECONDS, steps, zone=ZoneInfo(request.network_tariff.timezone))
    return horizon, horizon.mean_or_nan(request.load_kw)


def recommend(request: TariffRequest, context: Context) -> TariffResult:
    horizon, offtake_kw = metered(request)
    with context.stage("solve", 0.3, f"Pricing each agreed power on {horizon.steps:,} quarter-hours"):
        used = _of_covered_months(request, horizon, offtake_kw, context)
        calendar = calendar_of(request.network_tariff, horizon.step_starts[used], request.priced_as)
        offtake_kw = offtake_kw[used]
        tenths = _allowed_tenths(request, calendar, offtake_kw, context)
        agreed_kw = _cheapest(calendar, offtake_kw, tenths / 10)
    nothing = np.zeros(calendar.power_rate.shape)
    terms = Terms(calendar, agreed_kw, True, nothing)
    bill, current = terms.bill(offtake_kw), None
    if request.agreed_kw:
        current = Terms(calendar, np.array(request.agreed_kw), request.pays_excess, nothing).bill(offtake_kw)
    met = np.bincount(calendar.block, minlength=len(agreed_kw)) > 0
    if len(calendar.months) < 12:
        unmet = ", ".join(str(block + 1) for block in np.flatnonzero(~met))
        more = f", and block {unmet} never occurs in them" if unmet else ""
        context.warn("load_kw", f"The advice rests on {len(calendar.months)} of 12 months{more}. Export a whole year.")
    if request.tariff is None and "pays_excess" not in request.model_fields_set:
        context.warn(
            "pays_excess",
            "A household of up to 43 kW that keeps the agreed power set by its operator pays no excess. A change ends "
            "that. If you are exempt, give `agreed_kw` and set this to false, to see if a change pays.",
        )
    return TariffResult(
        task=request.task,
        tariff=request.network_tariff.name,
        unconfirmed=calendar.doubts,
        objective_values={"bill_eur": bill.total_eur},
        saving_eur=rounded(current.total_eur - bill.total_eur) if current else None,
        recommendation=Recommendation(
            agreed_kw=[each if known else None for each, known in zip(agreed_kw.tolist(), met, strict=True)],
            lowest_allowed_kw=tenths[0] / 10,
            months=calendar.months,
            bill=bill,
            peaks=terms.peaks(offtake_kw),
            current_bill=current,
        ),
    )


def _of_covered_months(
    request: TariffRequest, horizon: Horizon, offtake_kw: np.ndarray, context: Context
) -> np.ndarray:
    calendar, known = calendar_of(request.network_tariff, horizon.step_starts), np.isfinite(offtake_kw)
    shares = np.bincount(calendar.month, known) / calendar.steps_in_month
    covered = shares >= ENOUGH_READINGS
    if not covered.any():
        raise Rejected(
            "load_kw",
            f"The readings cover {shares.max():.0%} of a calendar month at most, and the excess is billed monthly. "
            f"Export at least {ENOUGH_READINGS:.0%} of one, and at best a year.",
        )
    if not covered.all():
        names = ", ".join(np.array(calendar.months)[~covered])
        context.warn("load_kw", f"Left out, with readings for under {ENOUGH_READINGS:.0%} of the month: {names}.")
    if missing := int((covered[calendar.month] & ~known).sum()):
        context.warn("load_kw", f"{missing:,} quarter-hours have no reading, so any peak in them is not counted.")
    return covered[calendar.month] & known


def _allowed_tenths(request: TariffRequest, calendar: Calendar, offtake_kw: np.ndarray, context: Context) -> np.ndarray:
    floors, connection = calendar.rates[0].floors, request.connection
    if connection:
        floors = [floor for floor in floors if floor.phases == connection.phases]
        least_kw = max((max(f.least_kw, f.share_of_connection * connection.power_kw) for f in floors), default=0)
    elif least_kw := min((floor.least_kw for floor in floors), default=0):
        context.warn(
            "connection",
            f"The lowest agreed power is taken as {least_kw:g} kW, which only the smallest connections may have. "
            "Give `connection` for your own.",
        )
    if floors and request.tariff is None:
        calendar.doubts.append("The lowest agreed power allowed is unconfirmed. It rests on one source.")
    lowest = math.ceil(least_kw * 10 - 1e-9)
    highest = max(math.ceil(offtake_kw.max() * 10), lowest)
    if connection:
        highest = min(highest, math.floor(connection.power_kw * 10 + 1e-9))
        if highest < lowest:
            message = f"{connection.power_kw:g} kW is below the lowest agreed power, {least_kw:g} kW. Check it."
            raise Rejected("connection.power_kw", message)
    return np.arange(lowest, highest + 1)


def _cheapest(calendar: Calendar, offtake_kw: np.ndarray, choices_kw: np.ndarray) -> np.ndarray:
    """Exact, by dynamic programming over the blocks, whose powers may not fall."""
    month_shares = np.bincount(calendar.month) / calendar.steps_in_month
    costs, account = np.outer(month_shares @ calendar.power_rate, choices_kw), calendar.account
    for each in np.unique(account).tolist():
        month, block = divmod(each, len(costs))
        readings_kw = offtake_kw[account == each]
        roots_kw = [np.linalg.norm(np.maximum(readings_kw - choice_kw, 0)) for choice_kw in choices_kw]
        costs[block] += calendar.excess_rate[month, block] * np.array(roots_kw)
    for block in range(1, len(costs)):
        costs[block] += np.minimum.accumulate(costs[block - 1])
    chosen = [len(choices_kw) - 1]
    for totals in costs[::-1]:
        chosen.append(int(totals[: chosen[-1] + 1].round(9).argmin()))
    return choices_kw[chosen[:0:-1]]
