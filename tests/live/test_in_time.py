"""Whatever becomes of the solver, a plan is there by `answer_by`. The manual's loop runs here too."""

import dataclasses
import re
import time
from datetime import UTC, datetime, timedelta

import pytest

from commonwatt_services.centralized_dispatch.dispatch import planning
from tests.dispatch.writing import answer, battery, home, load, near, solved, told
from tests.live.writing import appliance, kiln
from tests.runtime.rig import Rig

FAR = "2999-01-01T00:00:00Z"


def day(**fields):
    return {"household": home(load([1, 2]), battery(), buy=[0.1, 0.4]), **fields}


@pytest.fixture(scope="module")
def rig(broker, repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    with pytest.MonkeyPatch.context() as patch, Rig(folder, broker, "centralized-dispatch") as rig:
        patch.setenv("PYTHONPATH", str(repository / "benchmarks/live/hanging"))
        patch.setenv("HANG_WHILE", str(folder / "hang"))
        rig.start(kill_grace_seconds=0.5)
        yield rig


@pytest.fixture
def hanging(rig):
    (rig.folder / "hang").touch()
    yield rig.client()
    (rig.folder / "hang").unlink()


def test_a_hung_solver_is_killed_at_answer_by_and_not_at_the_time_limit(hanging):
    due = datetime.fromtimestamp(time.time() + 5, UTC).isoformat()
    result = hanging.solve("household-dispatch", day(answer_by=due), timeout_seconds=60)
    assert (result["status"], result["stats"]["solver"], result["audit"]["passed"]) == ("degraded", "rules", True)
    assert "The solver hung" in told(result["warnings"])


def test_a_solver_that_hangs_past_the_time_limit_leaves_a_plan_too(hanging):
    result = hanging.solve("household-dispatch", day(time_limit_seconds=1), timeout_seconds=60)
    assert (result["status"], result["stats"]["solver"], result["cost_eur"]) == ("degraded", "rules", near(0.9))


def broken(problem, context):
    raise ArithmeticError


def wrong(problem, context, optimise=planning.optimise):
    outcome = optimise(problem, context)
    return dataclasses.replace(outcome, x=outcome.x[::-1].copy() + 4)


@pytest.mark.parametrize("optimise", [broken, wrong])
def test_a_solver_at_fault_leaves_a_plan_where_one_is_due(optimise, monkeypatch):
    monkeypatch.setattr(planning, "optimise", optimise)
    request = {"household": home(load([1, 2]), kiln(1, p_min_kw=0))}
    assert answer(request)["status"] == "failed"
    assert solved(request | {"answer_by": FAR})["stats"]["solver"] == "rules"


def test_the_loop_in_the_manual(rig, repository, monkeypatch):
    for name, value in rig.settings.items():
        monkeypatch.setenv(f"COMMONWATT_{name.upper()}", str(value))
    manual = {}
    exec(re.search(r"```python\n(.*?)```", (repository / "docs/live.md").read_text(), re.DOTALL)[1], manual)
    first = datetime(2100, 1, 1, tzinfo=UTC)
    starts, switched = [(first + timedelta(minutes=15 * step)).isoformat() for step in range(4)], {}

    def measure(start):
        prices = {"start": starts[0], "step_minutes": 60, "values": [0.1] + [0.4] * 23}
        store = battery(soc_init=0.1, ramp_rate_kw_per_step=1, end_value_eur_per_kwh=0.3, power_now_kw=0)
        if start != starts[0]:
            del store["soc_init"], store["power_now_kw"]
        homes = (
            home(store, appliance([2, 2, 1, 1]), buy=prices),
            home(load(None if start == starts[1] else 1), name="b"),
        )
        return {"households": list(homes)}

    manual["control"](starts, measure, lambda name, power_kw: switched.setdefault(name, []).append(power_kw))
    assert (switched["washer"], switched["load"]) == ([2, 2, 1, 1], [1, 1, 1])
    assert switched["battery"][:2] == near([1, 2])
