import copy

import pytest

from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from tests.dispatch.writing import (
    answer,
    at,
    battery,
    changed,
    contract,
    heat_pump,
    home,
    load,
    near,
    series,
    solved,
    told,
    values,
)

YESTERDAY = {"start": at(-24), "step_minutes": 60, "values": [1, 1]}
BAD = ("households", 1)
ITS_LOAD, ITS_METER = (*BAD, "assets", 0), (*BAD, "community_members", 0, "meters", 0)


def street():
    homes = [
        home(load([1, 2], f"load-{name}"), battery(f"battery-{name}"), name=name, buy=[0.1, 0.3]) for name in "abc"
    ]
    idle = [{"asset_id": f"battery-{name}", "direction": "production", "schedule": series([0, 0])} for name in "abc"]
    return {
        "households": homes,
        "members": [copy.deepcopy(each["community_members"][0]) for each in homes],
        "community_manager": {"contract": contract("manager")},
        "schedules": [{"asset_id": "load-b", "direction": "consumption", "schedule": series([1, 2])}],
        "previous_schedules": idle,
        "on_bad_household": "exclude",
    }


@pytest.mark.parametrize("units", [None, {"scheduling_time": at(0), "horizon_hours": 2, "timestep_minutes": 60}])
@pytest.mark.parametrize(
    ("place", "value"),
    [
        ((*ITS_LOAD, "load", "values", 1), None),
        ((*ITS_LOAD, "load", "values"), [1]),
        ((*ITS_LOAD, "load", "values"), [1, -999]),
        ((*ITS_LOAD, "load"), YESTERDAY),
        ((*ITS_LOAD, "meter"), "nobodys"),
        ((*ITS_LOAD, "type"), "toaster"),
        ((*BAD, "assets", 1, "soc_init"), None),
        ((*BAD, "assets", 1), heat_pump([10], "battery-b")),
        ((*BAD, "weighted_objectives"), [{"name": "comfort", "alpha": 0.5}]),
        ((*ITS_METER, "contracts", 0, "supplier", "supply_prices"), YESTERDAY),
        (("members", 1, "meters", 0, "contracts", 0, "peak_so_far_kw"), -1),
        (("schedules", 0, "schedule", "values", 0), "n/a"),
        (("previous_schedules", 1, "schedule", "values", 0), -1),
    ],
)
def test_the_others_get_their_plan(place, value, units):
    result = solved(changed(street(), place, value) | {"time_units": units})
    assert (result["status"], result["cost_eur"]) == ("degraded", near(0.6))
    ((index, members, errors),) = [each.values() for each in result["excluded"]]
    assert (index, members) == (1, ["b"])
    assert errors[0]["path"].startswith(f"{place[0]}[{place[1]}]")
    assert [values(each) for each in result["grid_offtake"]] == [near([3, 0]), [], near([3, 0])]
    assert [each["id"] for each in result["next_state"]["assets"]] == ["battery-a", "battery-c"]


def test_faults_of_several_kinds_at_once_keep_their_paths():
    request = changed(street(), ("households", 0, "assets", 1, "soc_init"), 7)
    result = solved(changed(request, ("households", 2, "assets", 0, "load", "values"), [1, -1]))
    paths = [each["errors"][0]["path"] for each in result["excluded"]]
    assert paths == ["households[0].assets[1].soc_init", "households[2].assets[0].load"]


@pytest.mark.parametrize(
    ("load_kw", "left_out", "cost_eur"), [(YESTERDAY | {"start": at(24)}, [1], 0.7), ([1, 2, 3], [], 1.4)]
)
def test_a_home_whose_profile_outruns_its_prices_does_not_set_the_horizon(load_kw, left_out, cost_eur):
    homes = [home(load(kw, f"load-{name}"), name=name, buy=[0.1, 0.3]) for name, kw in (("a", [1, 2]), ("b", load_kw))]
    result = solved({"households": homes, "on_bad_household": "exclude"})
    assert ([each["household"] for each in result["excluded"]], result["cost_eur"]) == (left_out, near(cost_eur))


def test_a_fault_in_shared_data_rejects():
    request = changed(street(), ("community_manager", "contract", "supplier", "capacity_tariffs"), -1)
    result = answer(changed(request, (*ITS_LOAD, "load"), None))
    assert [each["path"] for each in result["errors"]] == ["community_manager.contract.supplier.capacity_tariffs"]


def test_with_nobody_left_each_fault_is_given():
    result = answer({"households": [home(load([None])), None], "on_bad_household": "exclude"})
    assert [each["path"][:13] for each in result["errors"]] == ["households[0]", "households[1]"]


def test_outdated_profiles_are_a_fault_only_where_an_answer_is_due():
    request = {"households": [home(load(YESTERDAY))], "time_units": {"scheduling_time": at(0)}}
    assert answer(request)["status"] == "ok"
    assert "The profile ended at" in told(answer(request | {"answer_by": "2999-01-01T00:00:00Z"})["errors"])


def test_the_report_names_who_is_left_out():
    request = changed(street(), (*ITS_LOAD, "load"), None)
    assert "b (left out)" in render(load_operation("community-dispatch"), request, solved(request))
