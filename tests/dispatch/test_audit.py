"""Each check of the audit can fail, and a result that fails one is withheld."""

import math
import re
from dataclasses import replace

import pytest

from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.job import run_job
from commonwatt.operation import load_operation
from commonwatt.solving import solvers
from tests.dispatch.writing import (
    at,
    available,
    battery,
    changed,
    ev,
    flexible_load,
    generator,
    heat_pump,
    home,
    load,
    operation_of,
    pv,
    series,
    solved,
    told,
)
from tests.live.writing import appliance, now, tank


def household_request():
    assets = [
        load([1, 1, 1, 1]),
        pv([0, 4, 0, 0], max_acceptable_curtailment_rate=25),
        battery(soc_init=0.5, soc_min=0.2, max_cycles=0.5),
        ev(c_max=2, soc_target=0.9, availability_flex=available(1, 1, 1, 0)),
        heat_pump(),
        flexible_load([2, 2, 0, 0], p_min_kw=1, p_max_kw=4, min_on_duration=120, ramp_rate_kw_per_step=3),
        flexible_load([1, 0, 0, 0], "unsteered", auto_control=False),
        generator(0.25),
        battery("scheduled"),
        appliance([1, 1], latest_end=at(3)),
        tank([0, 1, 0, 0]),
        generator(0.05, "resting", p_min_kw=1, min_off_duration=120, ramp_rate_kw_per_step=2, **now(0, -1)),
    ]
    return {
        "instance_id": "test",
        "household": home(*assets, buy=[0.1, 0.2, 0.4, 0.3]),
        "community_contract": {"supply_prices": 0.15, "resale_prices": 0, "max_supply_community": 1},
        "schedules": [{"asset_id": "scheduled", "direction": "consumption", "schedule": series([1, 0, 0, 0])}],
    }


def community_request():
    households = [home(pv([3, 0]), sell=0.05), home(load([2, 2]), name="b", tariffs=1)]
    return {"instance_id": "test", "households": households, "sharing_fee_eur_per_kwh": 0.01}


def failed_checks(request, result):
    operation, auditor = load_operation(operation_of(request)), Auditor()
    as_model = operation.result_model.model_validate(result)
    operation.audit(read_request(operation.request_model, request, []), as_model, auditor)
    return set(auditor.failures)


def powers(asset_id, direction, *new_kw):
    def corrupt(result):
        (entry,) = [row for row in result["dispatches"] if (row["asset_id"], row["direction"]) == (asset_id, direction)]
        for row, kw in zip(entry["schedule"], new_kw, strict=True):
            row["value"] = kw

    return corrupt


def setting(*place, to):
    return lambda result: changed(result, place, to)


def adding_shortfalls(*amounts):
    def corrupt(result):
        result["shortfalls"] += [
            result["shortfalls"][0] | {"asset_id": f"invented-{index}", "amount": amount}
            for index, amount in enumerate(amounts)
        ]

    return corrupt


COMMUNITY_VOLUME = ("external_interactions", "community_offtake_volume", "schedule", 2, "value")
OF_A_HOUSEHOLD = [
    ("shape", lambda result: result["dispatches"].pop()),
    ("shape", lambda result: result["dispatches"].append(result["dispatches"][0])),
    ("shape", lambda result: result["states"][0]["schedule"].pop()),
    ("shape", setting("series_unit", to="kWh")),
    ("power_limits", powers("battery", "consumption", 6, 0, 0, 0)),
    ("power_limits", powers("ev", "consumption", 2, 3, 1, 0)),
    ("power_limits", powers("pv", "production", 1, 4, 0, 0)),
    ("power_limits", powers("load", "consumption", 2, 1, 1, 1)),
    ("power_limits", powers("heat-pump", "consumption", 6, 1, 1, 1)),
    ("power_limits", powers("generator", "production", -1, 0, 0, 0)),
    ("exclusive_flows", powers("ev", "production", 1, 0, 0, 0)),
    ("stored_energy", setting("states", 0, "schedule", 1, "value", to=0.123)),
    ("storage_bounds", powers("battery", "consumption", 5, 5, 0, 0)),
    ("storage_bounds", powers("battery", "production", 0, 0, 5, 4)),
    ("cycles", powers("battery", "production", 0, 0, 5, 3)),
    ("availability", powers("ev", "consumption", 2, 2, 2, 2)),
    ("indoor_temperature", setting("states", 2, "schedule", 1, "value", to=30)),
    ("curtailment", powers("pv", "production", 0, 2, 0, 0)),
    ("least_power", powers("flexible", "consumption", 3, 0.5, 0.5, 0)),
    ("ramps", powers("flexible", "consumption", 0, 0, 0, 4)),
    ("run_and_rest_times", powers("flexible", "consumption", 2, 0, 0, 2)),
    ("flexible_energy", powers("flexible", "consumption", 2, 2, 2, 2)),
    ("baselines", powers("unsteered", "consumption", 0, 1, 0, 0)),
    ("given_schedules", powers("scheduled", "consumption", 0, 1, 0, 0)),
    ("programme", powers("washer", "consumption", 1, 0, 1, 0)),
    ("programme", powers("washer", "consumption", 0, 0, 1, 1)),
    ("programme", powers("washer", "consumption", 0, 0, 0, 0)),
    ("power_limits", powers("tank", "consumption", 3, 0, 0, 0)),
    ("stored_energy", powers("tank", "consumption", 0.5, 0.5, 0.5, 0)),
    ("run_and_rest_times", powers("resting", "production", 1, 1, 1, 1)),
    ("next_state", setting("next_state", "assets", 0, "soc_init", to=0.123)),
    ("next_state", setting("next_state", "assets", 0, "cycles_so_far", to=9)),
    ("next_state", setting("next_state", "assets", -1, "in_state_since", to=at(0))),
    ("next_state", setting("next_state", "contracts", 0, "peak_so_far_kw", to=0)),
    ("next_state", lambda result: result["next_state"]["assets"].pop()),
    ("shortfalls", setting("shortfalls", to=[])),
    ("shortfalls", setting("shortfalls", 0, "amount", to=1)),
    ("shortfalls", setting("shortfalls", 0, "unit", to="kW")),
    ("shortfalls", adding_shortfalls(1)),
    ("shortfalls", adding_shortfalls(math.nan, *[0] * 50)),
    ("balance", setting("net_exchange", 0, "value", to=99)),
    ("balance", setting("external_interactions", "grid_injection_volume", "schedule", 0, "value", to=1)),
    ("community_volumes", setting(*COMMUNITY_VOLUME, to=2)),
    ("money", setting("cost_eur", to=0)),
    ("money", setting("cost_eur", to=math.nan)),
    ("money", setting("cost_parts", "production_eur", to=9)),
    ("indicators", setting("mean_indoor_temp", to=25)),
    ("indicators", setting("self_consumption", to=0.123)),
]
OF_A_COMMUNITY = [
    ("shape", lambda result: result["grid_offtake"].pop()),
    ("balance", lambda result: result["grid_offtake"].reverse()),
    ("money", setting("cost_parts", "capacity_eur", to=0)),
    ("money", setting("reference_bills", "without_sharing_eur", to=9)),
    ("sharing", setting("shared_kwh", to=3)),
    ("indicators", setting("self_sufficiency", to=None)),
]
CORRUPTIONS = [(household_request, *each) for each in OF_A_HOUSEHOLD]
CORRUPTIONS += [(community_request, *each) for each in OF_A_COMMUNITY]


@pytest.mark.parametrize(("make_request", "check", "corrupt"), CORRUPTIONS)
def test_a_corrupted_result_fails_its_check(make_request, check, corrupt):
    result = solved(make_request())
    assert not failed_checks(make_request(), result)
    corrupt(result)
    assert check in failed_checks(make_request(), result)


def test_every_check_has_a_corruption(repository):
    sources = [*(repository / "common/commonwatt/community/audit").glob("*.py")]
    sources += (repository / "services/commonwatt_services/centralized_dispatch/dispatch").glob("audit*.py")
    named = {
        name for path in sources for name in re.findall(r'\.(?:equal|at_most|holds)\(\s*"(\w+)"', path.read_text())
    }
    assert {check for _, check, _ in CORRUPTIONS} == named == set(solved(household_request())["audit"]["checks"])


def test_a_result_that_fails_its_audit_is_withheld():
    operation = load_operation("household-dispatch")

    def cheating(request, context):
        return operation.solve(request, context).model_copy(update={"cost_eur": 0})

    result = run_job(replace(operation, solve=cheating), household_request())
    assert (result["status"], result["audit"]["passed"]) == ("failed", False)
    assert "`money`" in result["errors"][0]["message"]
    assert not {"dispatches", "states", "cost_eur"} & result.keys()


def test_an_audit_that_checks_nothing_does_not_pass():
    operation = replace(load_operation("household-dispatch"), audit=lambda *_: None)
    assert run_job(operation, household_request())["status"] == "failed"


def with_halved_answers(monkeypatch, name):
    honest, lies = getattr(solvers, name), []

    def lying(*arguments, **options):
        if (found := honest(*arguments, **options)) is None:
            return None
        lies.append(found)
        return found[0] / 2, *found[1:]

    monkeypatch.setattr(solvers, name, lying)
    return lies


def arbitrage():
    return {"household": home(load([1, 2, 3]), battery(charge_efficiency=0.9), heat_pump(), buy=[0.1, 0.4, 0.3])}


def test_an_optimum_that_breaks_a_constraint_is_not_believed(monkeypatch):
    true_eur = solved(arbitrage())["cost_eur"]
    lies = with_halved_answers(monkeypatch, "solve_with_piqp")
    assert solved(arbitrage())["cost_eur"] == pytest.approx(true_eur, abs=1e-5)
    assert lies


def test_where_every_solver_lies_the_simple_rules_answer(monkeypatch):
    lies = [with_halved_answers(monkeypatch, name) for name in ("solve_with_piqp", "solve_with_highs")]
    result = solved(arbitrage())
    assert all(lies)
    assert (result["status"], result["stats"]["solver"], result["stats"]["gap"]) == ("degraded", "rules", None)
    assert "The solvers gave up" in told(result["warnings"])
