"""Recomputes a dispatch result from its request. It shares the reading of the request with the model, and no more."""

from collections import defaultdict

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.community.audit import Delivered, audit_assets
from commonwatt.community.audit.ledger import ShortfallLedger
from commonwatt.community.audit.money import Position, capacity_eur, matched_kw, supplier_eur
from commonwatt.community.members import Contract
from commonwatt.contracts.series import Series
from commonwatt_services.centralized_dispatch.dispatch.audit_next_state import audit_next_state
from commonwatt_services.centralized_dispatch.dispatch.requests import DispatchRequest, Frame, HouseholdRequest
from commonwatt_services.centralized_dispatch.dispatch.results import CommunityResult, DispatchResult, HouseholdResult


def audit_dispatch(request: DispatchRequest, result: DispatchResult, auditor: Auditor) -> None:
    assert isinstance(result, CommunityResult | HouseholdResult)
    frame = request.frame()
    layout, horizon = frame.layout, frame.horizon
    dispatches = result.asset_dispatches if isinstance(result, CommunityResult) else result.dispatches
    if not _well_formed(request, frame, result, auditor):
        return
    ledger = ShortfallLedger(result.shortfalls, horizon, auditor)
    delivered = audit_assets(layout.placed, dispatches, result.states, horizon, auditor, ledger)
    if delivered is None:
        return

    net_kw = np.zeros((layout.meter_count, horizon.steps))
    behind: dict[int, dict[int | None, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros(horizon.steps)))
    for each, flows in zip(layout.placed, delivered, strict=True):
        behind[each.meter][each.household] += flows.take_kw - flows.give_kw
    for measured in layout.measured:
        behind[measured.meter][measured.household] += horizon.power_kw(measured.net_offtake)
    for meter, households in behind.items():
        net_kw[meter] = sum(households.values())
    auditor.equal("balance", "the net exchange", horizon.power_kw(result.net_exchange), net_kw.sum(axis=0))

    for account in layout.accounts:
        if not account.is_managers:
            _audit_limits(account.contract, net_kw[account.meter], ledger)
    if layout.manager:
        _audit_limits(layout.manager, net_kw.sum(axis=0), ledger)
    ledger.close()

    if isinstance(result, CommunityResult):
        _audit_households(frame, result, behind, net_kw, auditor)
    _audit_money(request, frame, result, net_kw, delivered, auditor)
    _audit_indicators(frame, result, net_kw, delivered, auditor)
    audit_next_state(frame, result, net_kw, delivered, auditor)


def _well_formed(
    request: DispatchRequest, frame: Frame, result: CommunityResult | HouseholdResult, auditor: Auditor
) -> bool:
    horizon = frame.horizon
    if isinstance(result, CommunityResult):
        left_out = {each.household for each in request.excluded}
        planned = [index not in left_out for index in range(frame.layout.household_count)]
        at_meters = [each for each in (*result.grid_offtake, *result.grid_injection) if len(each.schedule)]
        holders = [*result.asset_dispatches, *at_meters, *result.states]
        complete = result.excluded == request.excluded and all(
            [len(each.schedule) > 0 for each in side] == planned
            for side in (result.grid_offtake, result.grid_injection)
        )
    else:
        holders = [*result.dispatches, *dict(result.external_interactions).values(), *result.states]
        complete = True
    every: list[Series] = [result.net_exchange, result.marginal_prices, *(each.schedule for each in holders)]  # type: ignore[attr-defined]
    grid = (horizon.start, horizon.step_seconds, horizon.steps)
    on_grid = all((each.start, each.step_seconds or horizon.step_seconds, len(each)) == grid for each in every)
    finite = bool(np.isfinite(result.marginal_prices.values).all())
    return auditor.holds(
        "shape", "the schedules' stamps", complete and on_grid and finite and result.series_unit == horizon.series_unit
    )


def _audit_limits(contract: Contract, net_kw: np.ndarray, ledger: ShortfallLedger) -> None:
    if contract.max_power_consumed_kw is not None:
        ledger.expect(contract.id, "max_power_consumed_kw", net_kw - contract.max_power_consumed_kw)
    if contract.max_power_injected_kw is not None:
        ledger.expect(contract.id, "max_power_injected_kw", -net_kw - contract.max_power_injected_kw)


def _audit_households(
    frame: Frame,
    result: CommunityResult,
    behind: dict[int, dict[int | None, np.ndarray]],
    net_kw: np.ndarray,
    auditor: Auditor,
) -> None:
    for sign, schedules in ((1, result.grid_offtake), (-1, result.grid_injection)):
        expected_kw = np.zeros((len(schedules), frame.horizon.steps))
        for meter, households in behind.items():
            flow_kw = np.maximum(sign * net_kw[meter], 0)
            parts_kw = {household: np.maximum(sign * power_kw, 0) for household, power_kw in households.items()}
            together_kw = np.maximum(sum(parts_kw.values()), 1e-12)
            for household, part_kw in parts_kw.items():
                if household is not None:
                    expected_kw[household] += flow_kw * part_kw / together_kw
        nothing = np.zeros(frame.horizon.steps)
        reported_kw = [frame.horizon.power_kw(each.schedule) if each.schedule else nothing for each in schedules]
        auditor.equal("balance", "the households' meters", reported_kw, expected_kw)


def _audit_money(
    request: DispatchRequest,
    frame: Frame,
    result: CommunityResult | HouseholdResult,
    net_kw: np.ndarray,
    delivered: list[Delivered],
    auditor: Auditor,
) -> None:
    layout, horizon, hours = frame.layout, frame.horizon, frame.horizon.step_hours
    fee = request.sharing_fee_eur_per_kwh or 0.0
    position = Position.of([(each.contract, each.share * net_kw[each.meter]) for each in layout.accounts], horizon)
    community_eur = 0.0
    if isinstance(result, CommunityResult):
        received_kw = given_kw = matched_kw(position, fee)
        shared_kwh = received_kw.sum() * hours
    else:
        assert isinstance(request, HouseholdRequest)
        bought_kw, sold_kw, received_kw, given_kw = (
            horizon.power_kw(each.schedule) for _, each in result.external_interactions
        )
        auditor.at_most("balance", "a volume's sign", -np.array([bought_kw, sold_kw, received_kw, given_kw]), 0)
        auditor.equal("balance", "the offtake", bought_kw + received_kw, np.maximum(net_kw, 0).sum(axis=0))
        auditor.equal("balance", "the injection", sold_kw + given_kw, np.maximum(-net_kw, 0).sum(axis=0))
        shared_kwh, offer = (received_kw + given_kw).sum() * hours, request.community_contract
        if offer is None:
            auditor.at_most("community_volumes", "trade without a community", received_kw + given_kw, 0)
        else:
            for flow_kw, limit in ((received_kw, offer.max_supply_community), (given_kw, offer.max_offtake_community)):
                auditor.at_most("community_volumes", "the trade", flow_kw, horizon.power_kw(limit) if limit else np.inf)
            community_eur = (
                received_kw @ horizon.mean(offer.supply_prices) - given_kw @ horizon.mean(offer.resale_prices)
            ) * hours

    peaks_eur = sum(
        capacity_eur(each.contract, each.share * net_kw[each.meter], horizon)
        for each in layout.accounts
        if not each.is_managers
    )
    peaks_eur += capacity_eur(layout.manager, net_kw.sum(axis=0), horizon) if layout.manager else 0.0
    production_eur = sum(each.production_eur for each in delivered)
    parts = [
        supplier_eur(position, received_kw, given_kw) * hours + community_eur,
        peaks_eur,
        received_kw.sum() * hours * fee,
        production_eur,
    ]
    nothing = np.zeros(horizon.steps)
    alone_eur = supplier_eur(position, nothing, nothing) * hours + peaks_eur + production_eur
    auditor.equal("money", "the cost's parts", [eur for _, eur in result.cost_parts], parts)
    auditor.equal("money", "the cost", result.cost_eur, sum(parts))
    auditor.equal("money", "the bill without sharing", result.reference_bills.without_sharing_eur, alone_eur)
    auditor.equal("sharing", "the shared energy", result.shared_kwh, shared_kwh)


def _audit_indicators(
    frame: Frame, result: DispatchResult, net_kw: np.ndarray, delivered: list[Delivered], auditor: Auditor
) -> None:
    measured_kw = net_kw[[each.meter for each in frame.layout.measured]]
    produced = sum(each.give_kw.sum() for each in delivered if each.produces) - measured_kw[measured_kw < 0].sum()
    consumed = (
        sum(max(each.take_kw.sum() - each.give_kw.sum(), 0) for each in delivered) + measured_kw[measured_kw > 0].sum()
    )
    exchange_kw = net_kw.sum(axis=0)
    for name, whole, crossed in (
        ("self_consumption", produced, -exchange_kw[exchange_kw < 0].sum()),
        ("self_sufficiency", consumed, exchange_kw[exchange_kw > 0].sum()),
    ):
        if whole > 1e-3:
            auditor.equal("indicators", name, getattr(result, name) or 0.0, max(1 - crossed / whole, 0))
    rooms = [each.schedule.values for each in result.states if each.quantity == "indoor_temp"]
    auditor.equal("indicators", "mean_indoor_temp", result.mean_indoor_temp or 0.0, np.mean(rooms) if rooms else 0.0)
