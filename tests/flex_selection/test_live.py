"""One job for each slot, while the world changes between them."""

import pytest

from tests.flex_selection.writing import (
    battery,
    ev,
    joined,
    powers,
    room,
    selection,
    series,
    slot_by_slot,
    solved,
    stamp,
)

HELD = room(min_off_slots=3, min_on_slots=2, min_power_kw=2)


def asking(from_slot, request_kw):
    def change(slot, job):
        left = len(job["request_kw"]["values"])
        return job | {"request_kw": series([request_kw] * left, first=slot)} if slot >= from_slot else job

    return change


def test_a_ramp_and_a_charge_carry_over():
    results = slot_by_slot(selection([10] * 3, [battery(ramp_kw_per_slot=4)]))
    assert joined(results) == [[4, 8, 10]]
    assert results[-1]["end_states"][0]["soc"] == pytest.approx(0.445)


def test_a_measured_charge_takes_the_place_of_the_first():
    request = selection([10], [battery()], start_states=[{"asset_id": "battery", "soc": 0.01}])
    assert powers(solved(request)) == [[4]]


@pytest.mark.parametrize(
    ("request_kw", "last_kw", "limit", "amount"),
    [(0, 0, "min_off_slots", 5), (2, 2, "min_off_slots", 3), (-2, 0, "request_kw", 7)],
)
def test_a_unit_stays_off_when_the_request_changes(request_kw, last_kw, limit, amount):
    results = slot_by_slot(selection([5] * 4, [HELD]), asking(1, request_kw))
    assert joined(results) == [[5, 5, 5, request_kw if request_kw < 0 else last_kw]]
    assert [(each["limit"], each["amount"]) for each in results[1]["shortfalls"]] == [(limit, amount)]


def test_a_held_unit_that_overloads_its_site_is_named():
    site = {"id": "house", "asset_ids": ["room"], "limit_kw": 5}
    request = selection([5] * 3, [HELD], site_limits=[site])
    results = slot_by_slot(request, lambda slot, job: job | {"site_limits": [site | {"limit_kw": 1 if slot else 5}]})
    assert [(each["asset_id"], each["amount"]) for each in results[1]["shortfalls"]] == [("house", 4)]


def test_a_held_unit_that_is_out_of_reach_gets_no_activation():
    request = selection([5] * 3, [HELD])
    results = slot_by_slot(request, lambda slot, job: job | {"assets": [HELD | {"availability": int(slot == 0)}]})
    assert joined(results) == [[5, 0, 0]]


def test_a_unit_is_held_although_its_limit_on_events_is_new():
    states = solved(selection([5] * 3, [HELD], first_slot_only=True))["end_states"]
    assets = [HELD | {"events_per_hour": 0}, ev(ramp_kw_per_slot=2)]
    result = solved(selection([9, 9], assets, first=1, start_states=states, solver="exact"))
    assert powers(result) == [[5, 5], [2, 4]]


def test_an_asset_that_drops_out_and_returns_still_rests():
    assets = [ev(rest_slots=3), battery(admin_eur_per_kwh=0.1)]
    request = selection([5] * 5, assets, site_limits=[{"id": "site", "asset_ids": ["ev"], "limit_kw": 9}])
    results = slot_by_slot(request, lambda slot, job: job | {"assets": assets[slot == 1 :]})
    assert [powers(each) for each in results] == [[[5], [0]], [[5]], [[0], [5]], [[0], [5]], [[5], [0]]]
    assert "dropped out" in results[1]["warnings"][0]["message"]


@pytest.mark.parametrize(("slot", "right_kw"), [(1, [8, 8]), (2, [0, 4]), (4, [4, 4])])
def test_after_skipped_jobs_the_event_has_ended(slot, right_kw):
    assets = [ev(rest_slots=3, ramp_kw_per_slot=4), battery(ramp_kw_per_slot=4)]
    states = solved(selection([30], assets))["end_states"]
    result = solved(selection([30], assets, first=slot, start_states=states))
    assert joined([result]) == [[each] for each in right_kw]
    assert any("older" in each["message"] for each in result["warnings"]) == (slot > 1)


def test_a_job_that_starts_off_the_earlier_slots_still_holds_the_unit():
    states = solved(selection([5] * 3, [HELD], first_slot_only=True))["end_states"]
    assert states[0]["switches"] == [{"start": stamp(0), "end": stamp(1), "direction": "up"}]
    assert powers(solved(selection([0] * 3, [HELD], first=1.2, start_states=states))) == [[5, 5, 0]]


def test_a_unit_is_not_switched_just_after_its_baseline_did():
    results = slot_by_slot(selection([5] * 7, [HELD | {"baseline_kw": [0] + [5] * 6}]))
    assert joined(results) == [[0, 3, 3, 3, 5, 5, 5]]
