"""What must not change a building's power, and where the compiled code must run."""

import os
import subprocess
import sys

import numpy as np
import pytest

from commonwatt_services.dso_flexibility.simulation.simulator import initial_state, simulate
from tests.fleet_simulation.fleets import built

FORKING = """
import os
from commonwatt_services.dso_flexibility.simulation.simulator import simulate
from tests.fleet_simulation.fleets import built

fleet, weather = built(fleet={"boilers": 100})
before = simulate(fleet, weather, threads=2).power_kw
if (child := os.fork()) == 0:
    os._exit(0 if (simulate(fleet, weather, threads=2).power_kw == before).all() else 1)
print(os.waitpid(child, 0)[1])
"""


@pytest.fixture(scope="module")
def whole():
    fleet, weather = built(fleet={"heat_pumps": 70, "boilers": 40}, days=9)
    signals = {"force_off": np.random.default_rng(1).random((3, 864)) < 0.2, "groups": np.arange(110) % 3}
    return fleet, weather, signals, simulate(fleet, weather, per_building=True, **signals)


def test_threads_change_nothing(whole):
    fleet, weather, signals, run = whole
    assert np.array_equal(simulate(fleet, weather, threads=3, **signals).power_kw, run.power_kw)


def test_a_span_may_be_cut_in_two(whole):
    fleet, weather, signals, run = whole
    off, groups = signals.values()
    first = simulate(fleet, weather, force_off=off[:, :101], groups=groups)
    rest = simulate(fleet, weather, state=first.state, force_off=off[:, 101:], groups=groups)
    assert np.hstack([first.power_kw, rest.power_kw]) == pytest.approx(run.power_kw, rel=1e-12)
    for name, values in vars(first.totals.then(rest.totals)).items():
        assert values == pytest.approx(getattr(run.totals, name), rel=1e-9)


def test_a_building_does_not_depend_on_the_others(whole):
    fleet, weather, signals, run = whole
    few, _ = built(fleet={"heat_pumps": 2, "boilers": 1}, days=9)
    rows = [0, 1, 70]
    alone = simulate(few, weather, force_off=signals["force_off"], groups=signals["groups"][rows], per_building=True)
    assert np.array_equal(alone.building_power_kw, run.building_power_kw[rows])
    assert not np.array_equal(built(fleet={"heat_pumps": 2, "boilers": 1, "seed": 1})[0].area_m2, fleet.area_m2[rows])


def test_pools_add_up_their_buildings(whole):
    fleet, weather, signals, run = whole
    pools = np.random.default_rng(2).random((2, 110)) < 0.5
    summed_kw = simulate(fleet, weather, pools=pools, **signals).pool_power_kw
    assert summed_kw == pytest.approx(pools @ run.building_power_kw.astype(float), rel=1e-6)


def test_a_span_beyond_the_weather_or_an_unknown_group_is_refused(whole):
    fleet, weather, _, _ = whole
    state = initial_state(fleet, weather, step=800)
    with pytest.raises(ValueError, match="must cover the 96 steps from step 800"):
        simulate(fleet, weather, state=state, steps=96)
    with pytest.raises(ValueError, match="a group from 0 to 0"):
        simulate(fleet, weather, state=state, force_off=np.ones(4), groups=np.ones(110, int))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system does not fork")
def test_threads_work_in_a_fork_of_a_process_that_used_them(whole, repository):
    child = subprocess.run([sys.executable, "-c", FORKING], cwd=repository, capture_output=True, text=True, timeout=120)
    assert child.stdout == "0\n", child.stderr


@pytest.mark.parametrize("is_writable", [True, False])
def test_code_is_compiled_with_a_cache_or_without(is_writable, tmp_path, monkeypatch):
    import numba

    from commonwatt_services.dso_flexibility.compiling import compiled

    # A file in a folder's place stops root too, which a folder's permissions would not.
    if not is_writable:
        (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (source := tmp_path / "doubling.py").write_text("def doubled(x):\n    return 2 * x\n")
    names = {"__name__": "builtins"}
    exec(compile(source.read_text(), source, "exec"), names)
    assert compiled(names["doubled"])(21) == 42
    assert bool(list(tmp_path.rglob("*.nbi"))) == is_writable
