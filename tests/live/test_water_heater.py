import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from tests.dispatch.writing import at, home, misses, near, series, solve_home, state, takes
from tests.live.writing import tank

PRICES = [0.1, 0.3, 0.4, 0.2]


def test_a_heat_pump_boiler_takes_less():
    result = solve_home(home(tank([0, 0, 4, 0], cop=2), buy=PRICES))
    assert (takes(result, "tank"), state(result, "tank")) == (near([1.5, 0, 0, 0.5]), near([1, 1, 1 / 3, 0.5]))


def test_a_draw_that_cannot_be_served_is_the_only_shortfall():
    result = solve_home(home(tank([0, 0, 0, 9]), buy=PRICES))
    assert result["shortfalls"] == [{"asset_id": "tank", "limit": "draw_kw", "time": at(3), "amount": 1, "unit": "kWh"}]


def test_it_ends_lower_than_it_began_where_it_must():
    result = solve_home(home(tank([0, 0, 0, 6]), buy=PRICES))
    assert (result["status"], state(result, "tank")[-1]) == ("ok", near(1 / 3))


def test_the_floor_gives_way_before_the_draw():
    assert misses(solve_home(home(tank([4], soc_min=0.5), buy=[0.1]))) == {("tank", "soc_min"): near(2)}


def test_a_thermostat_makes_up_each_draw_and_heats_ahead_of_a_bath():
    result = solve_home(home(tank([1, 0, 6, 0, 0], auto_control=False)))
    assert takes(result, "tank") == near([1, 1, 2, 2, 1])


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_against_a_linear_program_in_the_powers_alone(seed):
    random = np.random.default_rng(seed)
    buy, draw_kw, kept = random.uniform(-0.1, 0.5, 8), random.uniform(0, 3, 8) * random.integers(2, size=8), 0.98**0.5
    lags = np.subtract.outer(np.arange(8), np.arange(8))
    reach = 0.5 * np.tril(kept ** np.abs(lags))
    unheated_kwh, least_kwh = 3 * kept ** np.arange(1, 9) - reach @ draw_kw, np.append(np.full(7, 0.6), 3)
    rows, limits = np.vstack([reach, -reach]) * 2.5, np.append(6 - unheated_kwh, unheated_kwh - least_kwh)
    heater = tank(series(draw_kw.tolist(), 30), cop=2.5, soc_min=0.1, self_discharge_per_hour=0.02)
    result = solve_home(home(heater, buy=series(buy.tolist(), 30), sell=-0.2))
    assert result["cost_eur"] == near(linprog(0.5 * buy, rows, limits, bounds=(0, 2)).fun)
