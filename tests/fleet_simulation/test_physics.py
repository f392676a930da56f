"""Hand-worked values, and the same equations in plain Python."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from benchmarks.contenders.plain_fleet import conditions_of, simulate_building
from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from commonwatt_services.dso_flexibility.simulation.sizing import heating_cop
from tests.fleet_simulation.fleets import BOILER, HOUSE, built, daily, request, solved, steady

LITRE_KWH_PER_K = 4.186 / 3600


def at_rest(fleet, weather, room_c=15.0, tank_c=15.0):
    """Tanks as warm as their surroundings, and nothing asking for heat."""
    state = initial_state(fleet, weather)
    zeros = {name: np.zeros_like(values) for name, values in state.arrays().items()}
    warm = {"room_c": zeros["room_c"] + room_c, "tank": zeros["tank"] + tank_c, "buffer": zeros["buffer"] + 15}
    return replace(state, **zeros | warm)


def test_an_unheated_room_follows_its_time_constant():
    fleet, weather = built(fleet={"buildings": [HOUSE], "heating_below_c": 5}, weather=steady(8))
    end = simulate(fleet, weather, state=at_rest(fleet, weather, room_c=21), steps=96).state
    # 450 W of gains over 5 K/kW hold it 2.25 K above the 8 °C outside, and 5 K/kW times 10 kWh/K are 50 hours.
    assert end.room_c[0] == pytest.approx(10.25 + 10.75 * np.exp(-24 / 50), abs=1e-9)


def test_a_boiler_warms_its_tank_by_its_power():
    boiler = BOILER | {"nominal_kw": 3, "tank_litres": 300, "hot_water_litres_per_day": 0}
    fleet, weather = built(fleet={"buildings": [boiler]})
    run = simulate(fleet, weather, state=at_rest(fleet, weather), steps=8)
    assert run.power_kw[0] == pytest.approx(3)
    # 6 kWh in 300 litres are 17.2 K. The walls, 2.69 m² at 0.7 W/m²K, lose 8.6 K * 1.89 W/K * 2 h = 0.0325 kWh.
    assert run.totals.tank_loss_kwh[0] == pytest.approx(0.0325, abs=0.002)
    assert run.state.tank.mean() == pytest.approx(15 + 17.2 - 0.1, abs=0.01)


def test_a_tank_stays_stratified_while_it_is_drawn():
    fleet, weather = built(fleet={"buildings": [BOILER | {"tank_litres": 600}]})
    run = simulate(fleet, weather, state=at_rest(fleet, weather, tank_c=60), force_off=np.ones(96))
    layers = run.state.tank[0]
    assert (np.diff(layers) > 0).all()
    # Mains water mixes into the lowest 100 litres, which conduction warms by a few K. The top only loses to the walls.
    litres = run.totals.hot_water_kwh[0] / (LITRE_KWH_PER_K * 47.5)
    assert layers[0] == pytest.approx(10 + 45 * np.exp(-litres / 100), abs=3)
    assert layers[-1] == pytest.approx(15 + 45 * np.exp(-24 * 4.28 * 0.7e-3 / (600 * LITRE_KWH_PER_K)), abs=0.1)
    assert run.totals.hot_water_missed_kwh[0] == pytest.approx(0, abs=1e-9)


def test_a_lukewarm_tank_gives_half_of_the_heat_that_taps_want():
    fleet, weather = built(fleet={"buildings": [BOILER | {"tank_litres": 300_000}]})
    totals = simulate(fleet, weather, state=at_rest(fleet, weather, tank_c=25), force_off=np.ones(96)).totals
    # Its walls, 269 m² at 0.7 W/m²K, cool it by 0.13 K in the day.
    assert (40 - 25) / 30 < totals.hot_water_missed_kwh[0] / totals.hot_water_wanted_kwh[0] < (40 - 24.87) / 30


def test_the_heat_pump_is_sized_for_minus_four_degrees():
    # 24 K over 5 K/kW, and 1 to 2 kW for each of 4 people. The water is at 37.6 + 2.5 °C, with 5 K at each exchanger.
    fleet, _ = built(fleet={"buildings": [HOUSE | {"occupants": 4}, HOUSE | {"id": "hut", "occupants": 0.5}]})
    cop = 0.48 * (45.1 + 273.15) / (45.1 + 9)
    assert heating_cop(-4, 40.1) == pytest.approx(cop)
    assert 4 <= fleet.hot_water_kw[0] <= 8
    assert fleet.nominal_kw * cop == pytest.approx(4.8 + fleet.hot_water_kw)
    tiny, _ = built(fleet={"buildings": [HOUSE | {"resistance_k_per_kw": 50, "occupants": 0.5}]})
    assert tiny.nominal_kw * cop == pytest.approx(2)


def test_the_floor_gives_the_design_load_when_its_pipe_is_integrated():
    fleet, _ = built(fleet={"buildings": [HOUSE]})

    def along_the_pipe(_, values):
        up_kw, down_kw = (values[0] - 20) / 950, (values[0] - 10) / 27_000
        return [-(up_kw + down_kw) / fleet.flow_kw_per_k[0], up_kw]

    assert solve_ivp(along_the_pipe, (0, fleet.pipe_m[0]), [35, 0], rtol=1e-9).y[1, -1] == pytest.approx(4.8, rel=1e-5)


def test_the_resistance_is_tuned_to_the_steady_state():
    house = {"id": "a", "device": "heat_pump", "area_m2": 150, "setpoint_c": 20, "night_setback_k": 0}
    # At 5 K/kW and 5 °C outside, the floor gives 3 kW less 0.45 kW of gains, all year.
    fleet, _ = built(fleet={"buildings": [house | {"heating_kwh_per_year": 2.55 * 8760}]}, weather=steady(5, 365))
    assert 1 / fleet.conductance_kw_per_k[0] == pytest.approx(5, rel=1e-3)


def test_the_thermostat_holds_its_band_of_one_kelvin():
    fleet, weather = built(fleet={"buildings": [HOUSE | {"setpoint_c": 21, "night_setback_k": 0}]}, weather=steady(5))
    state, rooms_c = initial_state(fleet, weather), []
    for _ in range(96):
        state = simulate(fleet, weather, state=state, steps=1).state
        rooms_c.append(state.room_c[0])
    assert (min(rooms_c), max(rooms_c)) == pytest.approx((20.5, 21.5), abs=0.08)


@pytest.mark.parametrize(("outdoor_c", "substeps"), [(-6, 3), (9, 4), (21, 3), (33, 3)])
def test_plain_python_gives_the_same_in_each_mode(outdoor_c, substeps):
    cramped = HOUSE | {"id": "cramped", "area_m2": 900, "resistance_k_per_kw": 0.8, "tank_litres": 60}
    fleet, weather = built(fleet={"buildings": [BOILER, HOUSE, cramped]}, start="2026-07-03T00:00:00Z", days=4)
    weather = replace(weather, temperature_c=weather.temperature_c - weather.temperature_c.mean() + outdoor_c)
    state, off = initial_state(fleet, weather), np.arange(384) % 96 > 60
    run = simulate(fleet, weather, state=state, force_off=off, per_building=True, substeps=substeps)
    for row in range(3):
        power_kw, totals, tank = simulate_building(fleet, state, row, conditions_of(fleet, weather), off, substeps)
        assert run.building_power_kw[row] == pytest.approx(power_kw, rel=1e-6)
        assert {name: getattr(run.totals, name)[row] for name in totals} == pytest.approx(totals, rel=1e-9, abs=1e-9)
        assert run.state.tank[row] == pytest.approx(tank)
    assert (run.totals.heat_kwh[1] < 0) == (outdoor_c == 33)


@pytest.fixture(scope="module")
def year():
    fleet, weather = built(fleet={"heat_pumps": 32, "boilers": 32}, days=365)
    return fleet, weather, simulate(fleet, weather).totals


def test_halving_the_step_moves_no_building_s_year_by_one_percent(year):
    fleet, weather, totals = year
    finer = simulate(fleet, weather, substeps=6).totals
    assert finer.electricity_kwh == pytest.approx(totals.electricity_kwh, rel=0.01)
    assert (finer.electricity_kwh != totals.electricity_kwh).any()


def test_a_year_matches_the_register_and_keeps_the_taps_warm(year):
    fleet, _, totals = year
    pump = fleet.is_heat_pump
    assert totals.floor_heating_kwh[pump] == pytest.approx(fleet.heating_kwh_per_year[pump], rel=0.03)
    litres = totals.hot_water_kwh / (30 * LITRE_KWH_PER_K) / 365
    assert litres.sum() == pytest.approx(60 * fleet.occupants.sum(), rel=0.01)
    assert totals.lowest_tank_c.min() > 40
    assert 3 < totals.heat_kwh[pump].sum() / totals.electricity_kwh[pump].sum() < 4


def test_boilers_are_sized_per_person_as_in_the_report(year):
    boilers = year[0].take(~year[0].is_heat_pump)
    assert boilers.nominal_kw / boilers.occupants == pytest.approx(1.5, abs=0.5)
    assert boilers.tank_litres / boilers.occupants == pytest.approx(100, abs=20)


@settings(max_examples=8)
@given(
    area_m2=st.floats(10, 50_000),
    watts_per_m2_k=st.floats(0.5, 11),
    hours=st.floats(3, 500),
    tank_litres=st.floats(30, 3000),
    occupants=st.floats(0.5, 2000),
    outdoor_c=st.floats(-40, 45),
)
def test_any_building_balances_and_never_boils(area_m2, watts_per_m2_k, hours, tank_litres, occupants, outdoor_c):
    kw_per_k = area_m2 * watts_per_m2_k / 1000
    water = {"tank_litres": tank_litres, "occupants": occupants}
    rooms = {"resistance_k_per_kw": 1 / kw_per_k, "capacity_kwh_per_k": min(max(kw_per_k * hours, 0.1), 1e5)}
    fleet = {"buildings": [HOUSE | {"area_m2": area_m2} | rooms | water, BOILER | water]}
    result, tables = solved(
        request(fleet=fleet, weather=steady(outdoor_c), groups=[daily("heat_pumps", "9:00", "14:00")])
    )
    assert result["status"] == "ok", result["errors"]
    assert "energy_balance" in result["audit"]["checks"]
    ends_c = tables["buildings.parquet"].filter(regex="end_(tank|buffer)_c").stack().dropna()
    assert ends_c.between(min(outdoor_c, 5), 80).all()
