"""What carries over from day to day, forecasts, and days that fail."""

import pytest

from commonwatt.context import Context
from commonwatt.job import run_job
from commonwatt.operation import load_operation
from tests.dispatch.writing import at, battery, changed, ev, flexible_load, heat_pump, load, near, told
from tests.live.writing import appliance
from tests.study.streets import asked, bills, days, outcome, studied, terms, two_homes


def lone(contract, count=2, **premises):
    """One home that matters, beside one that takes nothing."""
    members = [
        {"id": "home", "contract": contract, **premises},
        {"id": "empty", "contract": terms(), "load": days(0, count)},
    ]
    return {"members": members, "models": ["centralised"]}


def daily_eur(request):
    (case,) = studied(request)["cases"]
    assert case["models"][0]["daily_energy_eur"] == near(case["alone"]["daily_energy_eur"])
    return case["alone"]["daily_energy_eur"]


@pytest.mark.parametrize(("hours", "expected_eur"), [(12, [0.4, 0]), (0, [0, 1.2])])
def test_a_battery_carries_a_cheap_evening_into_the_next_day(hours, expected_eur):
    request = lone(terms(days(0.3, 2, h23=0.1), 0), load=days(0, 2, h30=4), devices=[battery()])
    assert daily_eur(request | {"look_ahead_hours": hours}) == near(expected_eur)


def test_a_trip_over_midnight_is_driven_once():
    car = ev(
        soc_init=0.5, soc_min=0.5, can_discharge=False, trips=[{"leave": at(22), "return": at(26), "energy_kwh": 4}]
    )
    assert sum(daily_eur(lone(terms(days(0.3, 3, h5=0.1), 0), 3, devices=[car]))) == near(0.4)


def test_a_room_starts_the_next_day_as_cool_as_it_was_left():
    # It cools from 20 to 18 degrees in the first hour, on 1.2 kW, and then takes 1.6 kW to stay there.
    assert daily_eur(lone(terms(0.1, 0), devices=[heat_pump()])) == near([3.8, 3.84])


def test_an_appliance_runs_once_and_a_flexible_load_every_day():
    washer = appliance([2, 1], earliest_start=at(20), latest_end=at(30))
    devices = [washer, flexible_load(days(0, 2, h8=1, h32=1), p_max_kw=2)]
    assert daily_eur(lone(terms(days(0.3, 2, h23=0.2, h24=0.1), 0), devices=devices)) == near([0.6, 0.2])


def test_the_peak_is_carried_within_a_month_and_billed_once_for_each():
    load_kw = days(0, 3, -48, h5=5, h29=3, h53=2)
    request = lone(terms(0, 0, capacity_tariffs=2) | {"peak_so_far_kw": 1}, load=load_kw)
    request["members"][1]["load"] = days(0, 3, -48)
    result = studied(request)
    assert (result["months"], result["cases"][0]["alone"]["monthly_bills_eur"]) == (["2026-05", "2026-06"], [8, 4])


def test_a_peak_that_is_paid_for_is_used_the_next_day():
    pump = flexible_load(days(0, 2, h30=4), p_max_kw=4)
    request = lone(terms(days(0.3, 2, h25=0.1), 0, capacity_tariffs=5), load=days(0, 2, h5=4), devices=[pump])
    assert daily_eur(request) == near([1.2, 0.4])


def test_a_wrong_forecast_costs_and_bills_follow_the_meter():
    request = two_homes(forecast="given")
    request["members"][0]["pv_forecast"], request["members"][1]["load_forecast"] = days(0, h12=4), days(0, h12=1)
    found = outcome(request, "auction")
    assert (found["shared_kwh"], bills(found), found["forecast_cost_eur"]) == (near(1), [-0.5, 1.6], 0.4)


@pytest.mark.parametrize("model", ["auction", "p2p"])
def test_a_trade_counts_only_as_far_as_it_was_metered(model):
    request = two_homes(forecast="given")
    request["members"][0]["pv_forecast"], request["members"][1]["load_forecast"] = days(0, h12=9, h19=2), days(8)
    assert outcome(request, model)["shared_kwh"] == near(3)


def test_a_forecast_from_the_days_before():
    request = lone(terms(days(0.3, 3, h49=0.1), 0), 3, load=days(0, 3, h10=2, h34=4, h58=4), devices=[battery()])
    result = studied(request | {"forecast": "previous_days", "first_day": "2026-06-03"})
    assert (result["cases"][0]["alone"]["bill_eur"], result["cases"][0]["alone"]["forecast_cost_eur"]) == (0.6, 0.2)
    assert result["warnings"] == []


@pytest.mark.parametrize(("first", "hours"), [("2026-03-29T00:00:00+01:00", 23), ("2026-10-25T00:00:00+02:00", 25)])
def test_a_day_on_which_clocks_change(first, hours):
    flat = {"start": first, "step_minutes": 15, "values": [1] * 4 * hours}
    members = [{"id": "a", "contract": terms(), "load": flat}, {"id": "b", "contract": terms(), "pv": flat}]
    for model in studied({"members": members, "timezone": "Europe/Brussels"})["cases"][0]["models"]:
        assert (model["shared_kwh"], model["bill_eur"]) == (near(hours), 0)


def test_a_day_with_a_gap_is_named_and_the_others_count():
    result = studied(lone(terms(), 3, load=days(1, 3, h30=None)))
    assert (result["status"], result["days"]) == ("degraded", ["2026-06-01", "2026-06-03"])
    assert [(each["day"], each["errors"][0]["path"]) for each in result["failed_days"]] == [
        ("2026-06-02", "members[0].load")
    ]
    assert result["cases"][0]["models"][0]["bill_eur"] == 14.4


def test_a_day_on_which_a_job_is_refused_is_named_with_the_device():
    pump = flexible_load(days(0, 3, h40=5), p_max_kw=2, auto_control=False)
    result = studied(lone(terms(), 3, load=days(1, 3), devices=[pump]))
    ((day, _, model, errors),) = [each.values() for each in result["failed_days"]]
    assert (day, model, errors[0]["path"]) == ("2026-06-02", "no-community", "members[0].devices[0].baseline_forecast")
    assert len(result["days"]) == 2


def test_at_the_time_limit_the_days_so_far_count():
    def listen(event):
        if event.message.startswith("2026-06-02"):
            context.seconds_left = lambda: 10.0

    context = Context(listener=listen)
    result = run_job(
        load_operation("community-study"), lone(terms(), 4, load=days(1, 4)) | {"instance_id": "x"}, context
    )
    assert (result["status"], result["days"]) == ("degraded", ["2026-06-01", "2026-06-02"])


@pytest.mark.parametrize(
    ("place", "value", "path", "remedy"),
    [
        (("members", 1, "id"), "roof", "members[1].id", "Give each its own"),
        (("members", 1, "load", "values", 3), -1, "members[1].load", "Give 0 or more"),
        (("members", 1, "devices"), [load(1)], "members[1].devices[0].type", "Add it to the `load`"),
        (("members", 1, "devices"), [appliance([1])], "members[1].devices[0].latest_end", "needs its window"),
        (("members", 1, "preferences"), {"rof": 1}, "members[1].preferences", "'roof'"),
        (("members", 1, "load", "start"), at(48), "last_day", "span 1 to 366"),
        (("forecast",), "given", "members[0].pv_forecast", "Add it"),
        (("first_day",), "June", "first_day", "like 2026-06-01"),
        (("models",), ["auction", "auction"], "models[1].label", "its own `label`"),
        (("models",), [{"name": "p2p", "offer_weight": 1}], "models[0].offer_weight", "Leave it out"),
        (("models",), [{"name": "centralised", "allocation": "fixed_keys"}], "members[0].key", "add up to 1"),
        (("models",), [{"name": "centralised", "objective": [{"name": "x"}]}], "models[0].objective[0].name", "Use "),
    ],
)
def test_bad_input(place, value, path, remedy):
    errors = asked(changed(two_homes(), place, value))["errors"]
    assert errors[0]["path"] == path
    assert remedy in told(errors)
