"""A faulty request is rejected with its path, its value and a remedy, and never fails."""

import math
from functools import reduce
from operator import getitem

import pytest

import commonwatt
from tests.dispatch.full_requests import extended_community, u2demo_household
from tests.dispatch.writing import ABSENT, answer, at, changed, home, load, operation_of, rows, solved, told

HOME = ("households", 0)
LOAD, PV, BATTERY, EV, HEAT_PUMP, FLEXIBLE, GENERATOR = ((*HOME, "assets", index) for index in range(7))
METER = (*HOME, "community_members", 0, "meters", 0)
SUPPLY = (*METER, "contracts", 0, "supplier", "supply_prices")


def path_of(place):
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place).removeprefix(".")


def places(document, place=()):
    """Every place in a request, but only the first row of each series."""
    if isinstance(document, list):
        is_series = bool(document) and not (isinstance(document[0], dict) and "time" not in document[0])
        document = dict(enumerate(document[:1] if is_series else document))
    for key, item in document.items() if isinstance(document, dict) else ():
        yield (*place, key)
        yield from places(item, (*place, key))


FAULTS = [
    ((*SUPPLY, "prices", 1, "value"), None, "null", "never taken as zero"),
    ((*SUPPLY, "prices", 1, "value"), math.nan, "NaN", "never taken as zero"),
    ((*SUPPLY, "prices", 1, "value"), "0.4", "'0.4'", "without quotes"),
    ((*SUPPLY, "prices", 1, "time"), "noon", "'noon'", "Write it like"),
    ((*SUPPLY, "prices", 1, "time"), at(0), at(0), "Keep one"),
    ((*SUPPLY, "prices", 3, "time"), at(4), "gap", "Give a value for every step"),
    (SUPPLY, rows([0.1, 0.2]), at(2), "Extend the series"),
    (SUPPLY, ABSENT, "missing", "Add it"),
    ((*PV, "forecasted_profile"), -1, "-1 kW", "Give 0 or more"),
    ((*PV, "forecasted_profile"), ABSENT, "forecast", "Add one"),
    ((*PV, "id"), "load", "'load'", "Give each its own"),
    ((*PV, "type"), "toaster", "'toaster'", "Use 'non_flexible_load'"),
    ((*BATTERY, "soc_init"), None, "null", "Give one"),
    ((*BATTERY, "soc_init"), math.nan, "NaN", "never taken as zero"),
    ((*BATTERY, "soc_init"), 55, "55", "Give 1 or less"),
    ((*BATTERY, "soc_min"), 0.95, "0.95", "Give 0.9 or less"),
    ((*BATTERY, "p_min_kw"), 6, "6", "Give 5 or less"),
    ((*HEAT_PUMP, "min_temp"), 30, "30", "Give 23 or less"),
    ((*HEAT_PUMP, "outdoor_temp"), ABSENT, "missing", "Add it"),
    ((*HEAT_PUMP, "availability_flex", 0, "availability"), "yes", "'yes'", "true or false"),
    ((*EV, "trips", 0, "return"), at(2), at(2), "Give a later time"),
    ((*METER, "contract_shares", 0, "contract_id"), "other", "'other'", "main-contract"),
    (("schedules", 0, "asset_id"), "flexibel", "'flexibel'", "'flexible'"),
    (("instance_id",), "../up", "'../up'", "Use 1 to 128"),
    (("timezone",), "Mars/Olympus", "'Mars/Olympus'", "IANA"),
    (("households",), [{}] * 5001, "5001", "5000 at most"),
    (("members",), ["a"] * 20_001, "20001", "20000 at most"),
    (("time_units",), {"timestep_minutes": 1, "horizon_hours": 601}, "36,060", "36,000"),
    (("time_units",), {"timestep_minutes": 7, "horizon_hours": 4}, "7 minutes", "Change one"),
]


@pytest.mark.parametrize(("place", "value", "shown", "remedy"), FAULTS, ids=[path_of(each[0]) for each in FAULTS])
def test_a_fault_is_rejected_with_its_path_value_and_remedy(place, value, shown, remedy):
    result = answer(changed(extended_community(), place, value))
    assert result["status"] == "rejected"
    (error,) = result["errors"]
    assert error["path"] == path_of(place)
    assert shown in error["message"]
    assert remedy in error["message"]


@pytest.mark.parametrize("meter", ["mian", {"id": "mian", "contracts": []}])
def test_an_unknown_meter_is_rejected_by_name(meter):
    errors = told(answer(changed(extended_community(), (*PV, "meter"), meter))["errors"])
    assert errors.startswith("households[0].assets[1].meter.id: The meter 'mian' is unknown")
    assert "'main'" in errors


@pytest.mark.parametrize("kind", ["member", "meter", "contract"])
def test_one_id_for_two_things_is_rejected(kind):
    households = [home(load([1], name), name=name, buy=buy) for name, buy in (("a", 0.2), ("b", 0.3))]
    place = (*METER, "contracts", 0)[: {"member": 4, "meter": 6, "contract": 8}[kind]]
    first_id = reduce(getitem, place, {"households": households})["id"]
    second = ("households", 1, *place[2:], "id")
    (error,) = answer(changed({"households": households}, second, first_id))["errors"]
    assert (error["path"], repr(first_id) in error["message"]) == (path_of(second), True)


def test_too_many_asset_steps_are_refused_before_any_model_is_built():
    household = home(*(load(1, f"load-{index}") for index in range(100)))
    time_units = {"timestep_minutes": 15, "horizon_hours": 8760, "scheduling_time": at(0)}
    result = answer({"household": household, "time_units": time_units})
    assert "3,000,000" in told(result["errors"])
    assert "build" not in result["stats"]["seconds_by_stage"]


@pytest.mark.parametrize(
    ("place", "nearest"),
    [
        (("sharing_fee",), "sharing_fee_eur_per_kwh"),
        ((*BATTERY, "soc_initial"), "soc_init"),
        ((*EV, "trips", 0, "retour"), "return"),
        ((*SUPPLY, "prices", 2, "valeur"), "value"),
        ((*BATTERY, "availability_flex", 1, "available"), "availability"),
        ((*GENERATOR, "production_cost", "ader"), "adder"),
    ],
)
def test_an_unknown_field_draws_a_warning_with_the_nearest_known_one(place, nearest):
    result = solved(changed(extended_community(), place, 1))
    (warning,) = [note for note in result["warnings"] if note["path"] == path_of(place)]
    assert f"`{nearest}`" in warning["message"]


WRONG_TYPES = [None, True, "text", [], [[]], {}, {"x": 1}, math.nan, -math.inf, 10**400, ABSENT]


@pytest.mark.parametrize("full_request", [extended_community, u2demo_household])
def test_a_wrong_type_in_any_place_never_fails(full_request):
    """No time is left for solving, so that the many requests that are still sound take little of it."""
    operation, seen = operation_of(full_request()), set()
    for place in places(full_request()):
        if place[-3:] in seen:
            continue
        seen.add(place[-3:])
        for value in WRONG_TYPES:
            result = commonwatt.solve(operation, changed(full_request() | {"time_limit_seconds": 1e-9}, place, value))
            assert result["status"] != "failed", (path_of(place), value, result["errors"])
            if value is math.nan and "context" not in place:
                assert result["status"] == "rejected", path_of(place)
