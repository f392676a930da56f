import pytest

from tests.dispatch.writing import answer, at, ev, gives, home, load, near, pv, series, solve_home, solved, takes, told


def previous(name, kw, direction="consumption"):
    return [{"asset_id": name, "direction": direction, "schedule": series(kw)}]


def charging(buy, **fields):
    return solve_home(home(ev(soc_target=0.25, can_discharge=False), buy=buy), **fields)


@pytest.mark.parametrize(("dearer_eur", "expected_kw"), [(0.0039, [0, 3, 2]), (0.0041, [5, 0, 0])])
def test_a_kwh_moves_for_more_than_twice_the_replan_cost(dearer_eur, expected_kw):
    result = charging([0.2, 0.2 + dearer_eur, 0.2 + dearer_eur], previous_schedules=previous("ev", [0, 3, 2]))
    assert takes(result, "ev") == near(expected_kw)


def test_the_replan_cost_is_in_the_objective_and_not_in_the_bill():
    result = charging([0.1, 0.4], previous_schedules=previous("ev", [0, 5]), replan_cost_eur_per_kwh=0.1)
    assert (result["cost_eur"], result["objective_values"]["cost_minimisation"]) == (near(0.5), near(1.5))


def test_only_the_steps_that_the_old_plan_covers_count():
    older = {"start": at(-1), "step_minutes": 60, "values": [5, 0]}
    result = charging([0.2, 0.201], previous_schedules=previous("ev", older))
    assert (takes(result, "ev"), result["objective_values"]["cost_minimisation"]) == (near([0, 5]), near(1.005))


def test_pv_is_not_cut_to_an_old_forecast():
    result = solve_home(home(pv([3, 3])), previous_schedules=previous("pv", [1, 1], "production"))
    assert gives(result, "pv") == near([3, 3])


def test_an_unknown_asset_is_rejected_unless_homes_may_come_and_go():
    request = {"households": [home(load([1]))], "previous_schedules": previous("gone", [1])}
    assert answer(request)["errors"][0]["path"] == "previous_schedules[0].asset_id"
    assert "No household has 'gone'" in told(solved(request | {"on_bad_household": "exclude"})["warnings"])
