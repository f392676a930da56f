"""Each message names the field, the value and the remedy."""

import pytest

import commonwatt
from tests.flex_selection.writing import NAME, battery, ev, pv, room, selection, solved, stamp


def site(*names, limit_kw=1):
    return {"id": f"site-{limit_kw}", "asset_ids": list(names), "limit_kw": limit_kw}


def rejection(request):
    result = commonwatt.solve(NAME, request)
    assert result["status"] == "rejected"
    return result["errors"][0]["path"], result["errors"][0]["message"]


@pytest.mark.parametrize(
    ("asset", "field", "words"),
    [
        (battery(soc_init=60), "soc_init", "60 is too high. Give 1"),
        (battery(soc_min=0.9, soc_max=0.1), "soc_min", "0.9 is above `soc_max`, 0.1"),
        (battery(efficiency=0), "efficiency", "0 is too low"),
        (battery(capacity_kwh=-1), "capacity_kwh", "-1 is too low"),
        (battery(baseline_kw=11), "baseline_kw", "Give -10 to 10"),
        (battery(baseline_kw=[1, 1, 900]), "baseline_kw", f"900 at {stamp(2)}"),
        (battery(baseline_kw=10, capacity_kwh=5), "baseline_kw", "takes the charge to -50%"),
        (ev(-1), "baseline_kw", "-1 at"),
        (ev([1]), "baseline_kw", "Extend the series"),
        (ev(availability=[1, 2]), "availability", f"2 at {stamp(1)} is not possible. Give 0 to 1"),
        (ev(ramp_kw_per_slot=0), "ramp_kw_per_slot", "0 is too low"),
        (ev(type="wind"), "type", "'wind' is not supported"),
        (room(11), "baseline_kw", "Give 0 to 10"),
        (room(temperature_min_c=31), "temperature_min_c", "31 is not below"),
        (room(min_power_kw=11), "min_power_kw", "11 is above `power_kw`"),
        (room(reversion_per_slot=1.5), "reversion_per_slot", "1.5 is too high"),
    ],
)
def test_an_impossible_asset_is_rejected(asset, field, words):
    path, message = rejection(selection([5, 5], [asset]))
    assert path == f"assets[0].{field}"
    assert words in message


BACKWARDS = {"start": stamp(-1), "end": stamp(-2), "direction": "up"}


@pytest.mark.parametrize(
    ("change", "right_path", "words"),
    [
        ({"assets": [ev(), ev()]}, "assets[1].id", "'ev' is used twice"),
        ({"site_limits": [site("evv")]}, "site_limits[0].asset_ids[0]", "'evv'. The nearest is 'ev'"),
        ({"site_limits": [site("ev")], "assets": []}, "site_limits[0].asset_ids[0]", "Add it to `assets`"),
        ({"site_limits": [site("ev", limit_kw=-1)]}, "site_limits[0].limit_kw", "-1 at"),
        ({"site_limits": [site("ev", limit_kw=kw) for kw in range(17)]}, "site_limits[16]", "More than 16"),
        ({"request_kw": 5}, "request_kw", "needs times"),
        ({"window_slots": 0}, "window_slots", "0 is too low"),
        ({"solver": "best"}, "solver", "'best' is not known"),
        ({"ga": {"tournament": 3}}, "ga.tournament", "3 is too high"),
        ({"start_states": [{"asset_id": "ev", "time": stamp(1)}]}, "start_states[0]", f"reaches {stamp(1)}"),
        ({"start_states": [{"asset_id": "ev", "soc": 0.2}]}, "start_states[0].soc", "0.2 cannot hold"),
        ({"start_states": [{"asset_id": "ev", "events": [BACKWARDS]}]}, "start_states[0].events[0].end", "not after"),
    ],
)
def test_an_impossible_request_is_rejected(change, right_path, words):
    path, message = rejection(selection([5, 5], [ev()]) | change)
    assert path == right_path
    assert words in message


@pytest.mark.parametrize(
    ("slots", "assets", "right_path"), [(3001, 1, "request_kw"), (3000, 667, "assets"), (3000, 300, "ga.population")]
)
def test_too_large_a_request_is_refused(slots, assets, right_path):
    request = selection([1] * slots, [ev(id=str(number)) for number in range(assets)], window_slots=None)
    assert rejection(request)[0] == right_path


def test_a_window_too_large_for_a_program_is_left_to_the_other_solvers():
    assets = [ev(id=str(number), rest_slots=200) for number in range(50)]
    request = selection([5, 0] * 100, assets, window_slots=None, site_limits=[site("0")])
    assert rejection(request | {"solver": "exact"})[0] == "window_slots"
    assert solved(request | {"solver": "merit_order"})["windows"][0]["lower_bound_eur"] == 0


@pytest.mark.parametrize(
    ("asset", "prices", "path", "words"),
    [
        (ev(), 95, "prices_eur_per_kwh", "95 is read as EUR per kWh"),
        (pv(feed_in_eur_per_kwh=80), 0.1, "assets[0].feed_in_eur_per_kwh", "80 is read as EUR per kWh"),
        (battery(soc_min=0.6), 0.1, "assets[0]", "outside its limits"),
        (battery(soc_min=0.49, baseline_kw=[0, 0, 10]), 0.1, "assets[0]", f"after the slot at {stamp(2)}"),
        (room(min_on_slots=5), 0.1, "assets[0]", "longer than `window_slots`"),
    ],
)
def test_what_is_suspect_draws_a_warning(asset, prices, path, words):
    (warning,) = solved(selection([5, 5], [asset], prices))["warnings"]
    assert warning["path"] == path
    assert words in warning["message"]


@pytest.mark.parametrize("solver", ["ga", "exact"])
def test_without_time_the_merit_order_answers(solver):
    assets = [battery(soc_min=0.4), ev([10, 0], admin_eur_per_kwh=0.1)]
    result = solved(selection([10, 10], assets, minutes=60, solver=solver, time_limit_seconds=1e-6))
    assert (result["status"], result["shortfall_kw"]) == ("degraded", [0, 10])
    assert result["warnings"][0]["path"] == "time_limit_seconds"
