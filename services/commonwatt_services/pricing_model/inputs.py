"""A pricing request as arrays on one time grid."""

from dataclasses import dataclass

import numpy as np

from commonwatt.community.internal_prices import export_pays_more
from commonwatt.community.metered import metered_kwh, refuse_negative, refuse_too_many, refuse_vast
from commonwatt.contracts.horizon import Horizon, choose_horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Note, Rejected
from commonwatt_services.pricing_model.request import PricingRequest


@dataclass(frozen=True)
class Inputs:
    horizon: Horizon
    load_kwh: np.ndarray
    production_kwh: np.ndarray
    #: In EUR per kWh.
    offtake_price: np.ndarray
    injection_price: np.ndarray
    compensation: np.ndarray
    #: A row per member.
    offtake_kwh: np.ndarray
    injection_kwh: np.ndarray


def read_inputs(request: PricingRequest, warnings: list[Note]) -> Inputs:
    _check_members(request)
    members, retail = request.members, request.prices
    flows = [request.loads, request.productions, *(flow for each in members for flow in (each.offtake, each.injection))]
    prices = [retail.offtake_price, retail.injection_price, request.compensation_eur_per_kwh]
    horizon = choose_horizon(
        (request.time or TimeParameters()).timing("time"),
        [series for series in flows if series],
        [series for series in prices if series],
        [],
        request.series_unit,
        warnings,
    )
    refuse_too_many("members", len(members), horizon)
    offtake_kwh = _rows([member.offtake for member in members], horizon, warnings)
    injection_kwh = _rows([member.injection for member in members], horizon, warnings)
    offtake_price, injection_price = horizon.mean(retail.offtake_price), horizon.mean(retail.injection_price)
    dearest = np.maximum(np.abs(offtake_price), np.abs(injection_price))
    refuse_vast("members", float((offtake_kwh + injection_kwh).sum(axis=0) @ dearest), "EUR")
    return Inputs(
        horizon,
        _total_kwh("loads", request.loads, offtake_kwh, horizon, warnings),
        _total_kwh("productions", request.productions, injection_kwh, horizon, warnings),
        offtake_price,
        injection_price,
        _compensation(request, offtake_price, injection_price, horizon),
        offtake_kwh,
        injection_kwh,
    )


def _check_members(request: PricingRequest) -> None:
    places: dict[str, str] = {}
    for member in request.members:
        if (first := places.setdefault(member.contract_id, member.path())) != member.path():
            message = f"The contract {member.contract_id!r} is also billed at {first}. List it once."
            raise Rejected(member.path("contract_id"), message)
        if not member.offtake and not member.injection:
            message = f"{member.contract_id!r} has no readings. Give its `offtake`, its `injection` or both."
            raise Rejected(member.path("offtake"), message)


def _rows(flows: list[Series | None], horizon: Horizon, warnings: list[Note]) -> np.ndarray:
    energy_kwh = np.zeros((len(flows), horizon.steps))
    for row, series in enumerate(flows):
        if series:
            energy_kwh[row] = metered_kwh(series, horizon)
        elif series is not None:
            warnings.append(Note(series.path, "This series is empty, and counts as 0. Check that it should."))
    return energy_kwh


def _total_kwh(
    field: str, given: Series | None, members_kwh: np.ndarray, horizon: Horizon, warnings: list[Note]
) -> np.ndarray:
    summed_kwh = members_kwh.sum(axis=0)
    if not given:
        if not len(members_kwh):
            raise Rejected(field, f"`{field}` is missing or empty. Give a series, 0 if there are none, or `members`.")
        return summed_kwh
    total_kwh = metered_kwh(given, horizon)
    differs = ~np.isclose(total_kwh, summed_kwh, rtol=1e-6, atol=1e-6)
    if len(members_kwh) and differs.any():
        at = int(differs.argmax())
        message = (
            f"At {stamp_text(horizon.step_starts[at])} this is {total_kwh[at]:g} kWh, but `members` add up to "
            f"{summed_kwh[at]:g}. Prices follow `{field}`, so these bills alone do not balance the manager's books. "
            "Leave it out to price what the members measured."
        )
        warnings.append(Note(field, message))
    return total_kwh


def _compensation(
    request: PricingRequest, offtake_price: np.ndarray, injection_price: np.ndarray, horizon: Horizon
) -> np.ndarray:
    series = request.compensation_eur_per_kwh
    if series is None:
        return np.zeros(horizon.steps)
    refuse_negative(series, "Give 0 or more.")
    compensation, spread = horizon.mean(series), offtake_price - injection_price
    if request.pricing_rule == "Mid-market rate" and compensation.any():
        message = (
            f"The mid-market rate has no compensation, so {compensation.max():g} cannot be honoured. "
            "Remove it, or use the rule 'Supply-demand ratio'."
        )
        raise Rejected(series.path, message)
    excess = np.where(export_pays_more(offtake_price, injection_price), 0, compensation - spread)
    if excess.max() > 1e-9:
        at = int(excess.argmax())
        message = (
            f"{compensation[at]:g} is more than the offtake price less the injection price at "
            f"{stamp_text(horizon.step_starts[at])}. Give {spread[at]:g} or less there: it may be a series."
        )
        raise Rejected(series.path, message)
    return np.minimum(compensation, np.maximum(spread, 0))
