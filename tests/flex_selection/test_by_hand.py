"""Values worked by hand, for each kind of asset and each limit. Slots are quarter-hours unless given."""

import pytest

from tests.flex_selection.writing import SOLVERS, battery, ev, powers, pv, room, selection, series, solved

each_solver = pytest.mark.parametrize("solver", SOLVERS)
#: 0.01 to 0.20 EUR per kWh.
RISING = [cents / 100 for cents in range(1, 21)]

ALONE = {
    "an EV site only goes up, to its baseline": (ev([10, 4, 10]), [6, 6, -6], [6, 4, 0]),
    "PV only goes down, to its baseline": (pv([10, 4, 10]), [-6, -6, 6], [-6, -4, 0]),
    "availability scales the offer": (ev(availability=[1, 0.5, 0]), [20] * 3, [10, 5, 0]),
    "a baseline takes a battery's power one way": (battery(baseline_kw=4), [30, -30], [6, -14]),
    # 3 kWh above its least give 2.7 kWh: 10 kW for a slot, and 0.2 kWh more.
    "a battery empties": (battery(soc_min=0.47, efficiency=0.9), [10, 0.8, 10], [10, 0.8, 0]),
    # 1 kWh of room takes 1.25 kWh.
    "a battery fills": (battery(soc_max=0.51, efficiency=0.8), [-10], [-5]),
    # Of its 3 kWh, 2.5 are sold for a slot beyond the window, and beyond the request.
    "a later baseline stays deliverable": (battery(soc_min=0.47, baseline_kw=[0] * 9 + [10]), [10], [2]),
    # Not charging 4 kW gives up 0.8 kWh of the 1.8 above its least. The other 1 kWh gives 3.2 kW.
    "a battery turns from charging": (battery(soc_min=0.49, efficiency=0.8, baseline_kw=-4), [30], [7.2]),
    "a battery that is too low is not drawn on": (battery(soc_init=0.1, soc_min=0.2), [5, -5], [0, -5]),
    # It rises from 19 to 21.5 %, and gives 1.5 kWh of that.
    "a battery that has recovered stays within": (battery(soc_init=0.19, soc_min=0.2), [-10, 10], [-10, 6]),
    # 0.3 °C is 3 kW. Then the room regains a tenth of that in a slot.
    "heating stops at the band's foot": (room(temperature_min_c=19.7), [3, 5], [3, 0.3]),
    "cooling stops at the band's top": (
        room(mode="cooling", outdoor_temperature_c=25, temperature_max_c=20.3),
        [3, 5],
        [3, 0.3],
    ),
    "a unit goes down to its nominal power": (room(), [-9], [-5]),
    "a ramp starts again when the direction turns": (battery(ramp_kw_per_slot=3), [9, 9, 1, 9, -9], [3, 6, 1, 4, -3]),
    "a small activation is not made": (ev(min_activation_kw=3), [2, 3], [0, 3]),
    "it rests": (ev(rest_slots=3), [9, 0, 2, 2, 2], [9, 0, 0, 0, 2]),
    "one event begins in an hour": (ev(events_per_hour=1), [9, 0, 2, 2, 2], [9, 0, 0, 0, 2]),
    "a unit runs at its least power or is off": (room(min_power_kw=3), [4, 5], [2, 5]),
    "a unit that is off starts at its least power": (room(0, min_power_kw=3), [-2, -3], [0, -3]),
    "a unit below its least power is raised to it": (room(1, min_power_kw=3), [-1, -2], [0, -2]),
    "a unit is not switched off for too short": (room(min_off_slots=2, min_power_kw=2), [5, 0, 0], [3, 0, 0]),
    "a unit starts once in an hour": (room(0, starts_per_hour=1), [-9, 0, -2, 0, -2], [-9, 0, 0, 0, -2]),
}


@each_solver
@pytest.mark.parametrize("case", ALONE)
def test_an_asset_alone(case, solver):
    asset, request_kw, right_kw = ALONE[case]
    result = solved(selection(request_kw, [asset], solver=solver))
    assert powers(result) == [pytest.approx(right_kw, abs=1e-5)]
    missing_kw = [abs(asked - given) for asked, given in zip(request_kw, right_kw, strict=True)]
    assert result["shortfall_kw"] == pytest.approx(missing_kw, abs=1e-5)
    assert result["penalty_eur"] == pytest.approx(50 * sum(missing_kw) / 4, abs=1e-3)
    assert len(result["shortfalls"]) == sum(each > 0 for each in missing_kw)
    assert result["status"] == ("degraded" if any(missing_kw) else "ok")


def test_refill_and_resale_are_percentiles_of_the_sixteen_slots_that_follow():
    # After the first slot come 0.02 to 0.17, whose percentiles lie 1.5 and 13.5 cents up. From the fourth on, only
    # the last 16 are left: 0.05 to 0.20.
    refill, resale = [0.035, 0.045, 0.055, 0.065, 0.065], [0.155, 0.165, 0.175, 0.185, 0.185]
    assets = [ev(charge_efficiency=0.5), battery(efficiency=0.5, degradation_eur_per_kwh=0.03)]
    site, store = solved(selection([1] * 5, assets, RISING))["activations"]
    assert site["up_eur_per_kwh"] == pytest.approx(
        [2 * low - price for low, price in zip(refill, RISING, strict=False)]
    )
    assert site["down_eur_per_kwh"] == [None] * 5
    assert store["up_eur_per_kwh"] == pytest.approx(
        [4 * low - price + 0.03 for low, price in zip(refill, RISING, strict=False)]
    )
    assert store["down_eur_per_kwh"] == pytest.approx(
        [price - high / 4 + 0.03 for high, price in zip(resale, RISING, strict=False)]
    )


def test_the_last_sixteen_prices_may_lie_before_the_request():
    assert solved(selection([4], [ev()], RISING, first=19))["cost_eur"] == pytest.approx(0.065 - 0.2)


def test_costs_come_by_component():
    shared = {"admin_eur_per_kwh": 0.01, "forecast_error": 0.2, "risk_eur_per_kwh": 0.1}
    assets = [
        battery(power_kw=4, efficiency=0.5, degradation_eur_per_kwh=0.03),
        pv(4, feed_in_eur_per_kwh=0.08, **shared),
    ]
    result = solved(selection([-8], assets))
    right = {"energy": 0.1, "opportunity": 0.08 - 0.025, "degradation": 0.03, "comfort": 0, "risk": 0.02, "admin": 0.01}
    assert result["costs_eur"] == pytest.approx(right)
    assert [each["setpoint_kw"] for each in result["activations"]] == [[-4], [0]]
    assert result["activations"][0]["states"] == {"soc": pytest.approx([0.5, 0.505])}


def test_pv_is_curtailed_first_at_a_negative_price():
    result = solved(selection([-4], [battery(degradation_eur_per_kwh=0.01), pv()], -0.05))
    assert (powers(result), result["cost_eur"]) == ([[0], [-4]], pytest.approx(-0.05))


@pytest.mark.parametrize(
    ("mode", "room_c", "up", "down"),
    [
        ("heating", 19.6, 0.016, -0.008),
        ("heating", 19, 0.24, -0.02),
        ("cooling", 19, -0.02, 0.24),
        ("cooling", 20, 0, 0),
    ],
)
def test_comfort_grows_from_the_middle_of_the_band(mode, room_c, up, down):
    comfort = {"comfort_eur_per_kwh": 0.08, "reward_factor": 0.5, "outside_band_eur_per_kwh": 0.2}
    unit = room(mode=mode, temperature_init_c=room_c, temperature_min_c=18, temperature_max_c=22, **comfort)
    (own,) = solved(selection([0], [unit]))["activations"]
    assert own["up_eur_per_kwh"] + own["down_eur_per_kwh"] == pytest.approx([up - 0.1, down + 0.1])


def test_a_room_follows_its_set_point():
    (own,) = solved(selection([5, -5], [room()]))["activations"]
    assert (own["setpoint_kw"], own["states"]) == ([0, 10], {"temperature_c": pytest.approx([20, 19.5, 20.05])})


@each_solver
def test_nested_sites_bind_in_either_direction(solver):
    assets = [battery(id=name, admin_eur_per_kwh=cost) for name, cost in zip("abc", (0.01, 0.02, 0.03), strict=True)]
    sites = [
        {"id": "feeder", "asset_ids": ["a", "b"], "limit_kw": series([9, 7])},
        {"id": "house", "asset_ids": ["a"], "limit_kw": 4},
    ]
    result = solved(selection([12, -12], assets, site_limits=sites, solver=solver))
    assert powers(result) == [pytest.approx([4, -4]), pytest.approx([5, -3]), pytest.approx([3, -5])]


@each_solver
def test_an_asset_dearer_than_the_penalty_is_not_used(solver):
    request = selection([4], [ev(admin_eur_per_kwh=2)], shortfall_penalty_eur_per_kwh=1, solver=solver)
    assert powers(solved(request)) == [[0]]


@each_solver
def test_without_assets_everything_is_missing(solver):
    assert solved(selection([4, -8], [], solver=solver))["shortfall_kwh"] == 3


@pytest.mark.parametrize(
    ("solver", "window_slots", "missing_kwh"),
    [("merit_order", None, 10), ("ga", 4, 10), ("exact", 4, 10), ("ga", None, 0), ("exact", None, 0), ("ga", 5, 0)],
)
def test_only_a_window_that_sees_the_last_hour_keeps_the_battery_for_it(solver, window_slots, missing_kwh):
    assets = [battery(soc_min=0.4), ev([10, 0, 0, 0, 0], admin_eur_per_kwh=0.1)]
    result = solved(selection([10, 0, 0, 0, 10], assets, minutes=60, solver=solver, window_slots=window_slots))
    assert result["shortfall_kwh"] == pytest.approx(missing_kwh)
    assert len(result["windows"]) == (5 if window_slots else 1)


@pytest.mark.parametrize(("solver", "right_kw"), [("ga", [5, 5]), ("exact", [5, 5]), ("merit_order", [3, 3])])
def test_only_looking_ahead_switches_a_unit_off_for_its_least_time(solver, right_kw):
    assert powers(solved(selection([5, 5], [room(min_off_slots=2, min_power_kw=2)], solver=solver))) == [right_kw]
