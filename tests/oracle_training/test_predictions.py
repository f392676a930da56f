"""What later jobs ask of an oracle."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.context import Context
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.oracle.coverage import check_coverage, outside_training
from commonwatt_services.dso_flexibility.oracle.day import Day, day_of
from commonwatt_services.dso_flexibility.oracle.features import BASELINE_FEATURES, Days, baseline_rows
from commonwatt_services.dso_flexibility.oracle.forest import Forest
from commonwatt_services.dso_flexibility.oracle.pools import pool_of
from commonwatt_services.dso_flexibility.oracle.result import TABLE
from commonwatt_services.dso_flexibility.oracle.signal_state import Beginnings


def off(*blocks):
    signal = np.zeros(96, dtype=bool)
    for first, end in blocks:
        signal[first:end] = True
    return signal


@pytest.fixture(scope="module")
def day(trained):
    weather = trained.weather.temperature_c[: 20 * 96], trained.weather.irradiance_w_per_m2[: 20 * 96]
    return day_of(trained.oracle, pool_of(trained.fleet), 0, *weather)


@settings(max_examples=20)
@given(st.integers(1, 95), st.integers(0, 1000))
def test_a_step_sees_only_the_signal_up_to_that_step(day, step, seed):
    signal = np.repeat(np.random.default_rng(seed).random(12) < 0.3, 8)
    other = np.concatenate([signal[:step], ~signal[step:]])
    power_kw, other_kw = day.predict(signal), day.predict(other)
    assert np.array_equal(power_kw[:step], other_kw[:step])
    assert power_kw[step] != other_kw[step]


def test_step_by_step_agrees_with_whole_signals(day):
    signals = np.repeat(np.random.default_rng(0).random((30, 32)) < 0.2, 3, axis=1)
    beginnings, whole_kw = Beginnings.at_midnight(len(signals)), day.predict(signals)
    for step in range(96):
        power_kw, beginnings = day.advance(beginnings, signals[:, step])
        assert np.allclose(power_kw, whole_kw[:, step], rtol=1e-9)
    assert beginnings.owed_kwh == pytest.approx(day.owed_kwh(whole_kw))
    assert np.allclose(day.predict(np.tile(signals, (4, 1)))[-30:], whole_kw, rtol=1e-9)
    assert day.predict(signals[3]) == pytest.approx(whole_kw[3])


def test_a_longer_block_has_a_larger_rebound_and_no_signal_has_none(day):
    none, short, long = day.predict(np.array([off(), off((40, 48)), off((28, 48))])) - day.baseline_kw
    assert not none.any()
    assert 0 < short[48:].sum() < long[48:].sum() < -1.2 * long[:48].sum()


@pytest.mark.parametrize(
    ("energy_debt", "rebound_kw"),
    # Two steps withhold 20 kWh. A tenth of that in a quarter-hour is 8 kW, and a tenth of the nominal power is 50 kW.
    [(True, 8), (False, 50)],
)
def test_the_rebound_by_hand(day, energy_debt, rebound_kw):
    tenth = Forest(roots=[0], feature=[-1], value=[0.1], child=[-1])
    oracle = day.oracle.model_copy(update={"rebound": [tenth], "energy_debt": energy_debt})
    flat = Day(oracle, replace(day.pool, nominal_kw=500.0), np.full(96, 40.0), day._shared)
    power_kw = flat.predict(off((92, 94)))
    assert power_kw[91:] == pytest.approx([40, 0, 0, 40 + rebound_kw, 40 + rebound_kw])
    assert flat.owed_kwh(power_kw) == pytest.approx(20 - rebound_kw / 2)


def test_the_lags_by_hand(day):
    count = np.arange(8 * 96.0)[None]
    days = Days(np.array([3]), count, 2 * count, count[:, :672] * day.pool.nominal_kw, count[:, :672] >= 671)
    row = dict(
        zip(BASELINE_FEATURES, baseline_rows(day.pool, days, np.array(day.oracle.coefficients))[0, 5], strict=True)
    )
    expected = {"minute_of_day": 75, "hour": 1, "weekday": 3, "off_step_-1": 1, "off_step_-2": 0}
    expected |= {"power_step_-1": 671, "power_step_-4": 668, "power_hour_yesterday": 581.5, "power_hour_last_week": 5.5}
    expected |= {"temperature_hour": 677.5, "temperature_hour_before": 673.5, "irradiance_mean_today": 1439}
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_the_stored_oracle_repeats_the_scored_prediction_from_the_past_alone(trained):
    """Nothing of the day's power is passed here, so the score cannot have used it."""
    table = pd.read_parquet(io.BytesIO(trained.context.artifacts[TABLE]))
    rows = table[(table["pool"] == table["pool"].max()) & (table["run"] == 1)]
    past, today, weather = rows[:-96], rows[-96:], trained.weather
    assert len(past) >= 7 * 96
    context = today["time"].iloc[50].weekday(), weather.temperature_c, weather.irradiance_w_per_m2
    day = day_of(
        trained.oracle, pool_of(trained.fleet), *context, *past[["simulated_kw", "force_off"]].to_numpy(float).T
    )
    assert day.predict(today["force_off"].to_numpy()) == pytest.approx(today["predicted_kw"].to_numpy(), rel=1e-4)


def test_a_gap_in_the_weather_and_a_short_signal_are_errors(day):
    with pytest.raises(ValueError, match="weather needs a number"):
        day_of(day.oracle, day.pool, 0, np.full(96, np.nan), np.zeros(96))
    with pytest.raises(ValueError, match="not 92"):
        day.predict(np.zeros(92))


def test_what_was_trained_on_is_covered(trained, day):
    weather = trained.weather.temperature_c[:960], off((20, 44)), trained.weather.irradiance_w_per_m2[:960]
    assert outside_training(trained.oracle, day.pool, *weather) == []


@pytest.mark.parametrize(
    ("pool", "asked", "words"),
    [
        ({"heat_pumps": 1000}, {}, "1,000 as its number of heat pumps, but the oracle was trained on 0 to 120"),
        ({"heat_pumps": 2, "boilers": 1}, {}, "3 as its number of devices"),
        ({"boiler_kw_mean": 90.0}, {}, "90 as its mean power of a boiler"),
        ({}, {"temperature_c": np.full(96, -25.0)}, "-25 as its coldest day"),
        ({}, {"temperature_c": np.full(96, 25.0)}, "25 as its warmest day"),
        ({}, {"irradiance_w_per_m2": np.full(96, 400.0)}, "400 as its sunniest day"),
        ({}, {"signals": off((10, 80))}, "70 as its longest block"),
    ],
)
def test_what_lies_far_outside_is_rejected_by_name(day, pool, asked, words):
    with pytest.raises(Rejected, match=f"Group 2 has {words}"):
        check_coverage(Context(), "oracle", "Group 2", day.oracle, replace(day.pool, **pool), **asked)


def test_what_lies_a_little_outside_draws_a_warning(day):
    check_coverage(context := Context(), "oracle", "Group 2", day.oracle, replace(day.pool, boilers=170))
    assert ["170 as its number of boilers" in note.message for note in context.warnings] == [True]
