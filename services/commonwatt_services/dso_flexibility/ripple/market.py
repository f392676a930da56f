"""A request's day, its load and its prices."""

from datetime import timedelta

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.local_time import day_start
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.forecast import forecast_load_kw, peak_margin_kw, peak_misses_kw
from commonwatt_services.dso_flexibility.ripple.request import RippleRequest
from commonwatt_services.dso_flexibility.ripple.signals import MAX_SIGNALS, count_signals
from commonwatt_services.dso_flexibility.simulation.physics import STEP_SECONDS


def day_of(request: RippleRequest) -> Horizon:
    start, end = (day_start(request.day + timedelta(days), request.zone) for days in (0, 1))
    steps = (end - start) // STEP_SECONDS
    if not 92 <= steps <= 100:
        raise Rejected("day", f"{request.day} has {steps / 4:g} hours in this zone. Choose a day of 23 to 25.")
    for name, part in (("rules", request.rules), ("boiler_rules", request.boiler_rules)):
        if part and (count := count_signals(part.signal_rules, steps)) > MAX_SIGNALS:
            raise Rejected(
                name,
                f"These rules allow {count:,} signals, and the limit is {MAX_SIGNALS:,}. Allow fewer switches or steps "
                "off, or ask for longer blocks.",
            )
    return Horizon(start, STEP_SECONDS, steps, zone=request.zone)


def load_kw_of(request: RippleRequest, day: Horizon) -> np.ndarray:
    if request.load_forecast_kw is not None:
        return day.mean(request.load_forecast_kw)
    assert request.load_history_kw is not None
    return forecast_load_kw(request.load_history_kw, day)


def margin_kw_of(request: RippleRequest, day: Horizon) -> float:
    if request.peak_margin_kw is not None or request.load_history_kw is None:
        return request.peak_margin_kw or 0.0
    return peak_margin_kw(peak_misses_kw(request.load_history_kw, day))


def tariff_of(request: RippleRequest, day: Horizon, context: Context) -> Tariff:
    prices = day.mean(request.energy_price_eur_per_kwh)
    if (mean := np.abs(prices).mean()) > 5:
        message = f"The mean price is {mean:,.0f} EUR per kWh. If it is per MWh, give {{index, factor: 0.001}}."
        context.warn("energy_price_eur_per_kwh", message)
    peak_kw = _month_peak_kw(request, day, context)
    return Tariff(
        prices, request.peak_price_eur_per_kw, peak_kw, request.deferred_price_eur_per_kwh, request.max_load_kw
    )


def _month_peak_kw(request: RippleRequest, day: Horizon, context: Context) -> float:
    if request.month_peak_kw is not None:
        return request.month_peak_kw
    first, history, peak_kw = day_start(request.day.replace(day=1), day.zone), request.load_history_kw, 0.0
    known_steps = 0
    if history is not None and history.start is not None and history.end is not None:
        start = max(first, -(-history.start // STEP_SECONDS) * STEP_SECONDS)
        if known_steps := max(0, (min(history.end, day.start) - start) // STEP_SECONDS):
            peak_kw = max(0.0, float(Horizon(start, STEP_SECONDS, known_steps).mean(history).max()))
    if request.peak_price_eur_per_kw and (unknown := (day.start - first) // STEP_SECONDS - known_steps):
        context.warn(
            "month_peak_kw",
            f"The load of {unknown / 4:g} hours of the month so far is not known, so its peak is taken as "
            f"{peak_kw:,.0f} kW. Give it, or a signal may shave a peak that costs nothing.",
        )
    return peak_kw
