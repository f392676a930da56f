"""The schemas, the manual, the report and the benchmark."""

import re

import numpy as np
import pytest
from jsonschema import Draft202012Validator

from benchmarks import day_ahead as benchmark
from benchmarks.contenders import pyomo_battery
from commonwatt.operation import load_operation
from commonwatt.reports.page import render
from tests.day_ahead.writing import NAME, day, generator, load, renewable, request, series, solved, storage

OPERATION = load_operation(NAME)


@pytest.fixture(scope="module")
def example_result():
    example = OPERATION.example()
    return solved(example.pop("prices_eur_per_mwh"), **example)


def test_the_example_fits_our_schemas(example_result):
    assert example_result["warnings"] == []
    Draft202012Validator(OPERATION.request_model.model_json_schema()).validate(OPERATION.example())
    Draft202012Validator(OPERATION.result_model.model_json_schema(mode="serialization")).validate(example_result)


@pytest.mark.parametrize(
    ("prices", "asset", "fields"),
    [
        (day(10) * 9, storage(), {"frequency": "weekly", "sampling": True}),
        (day(), load(), {"sampling": True}),
        (day(10) + day(None) + day(90), generator(), {"window_hours": 0.25}),
        (series([*day(-5), 9], start="2026-10-25T00:00:00+02:00"), renewable(), {"timezone": "Europe/Brussels"}),
    ],
)
def test_the_report_has_the_three_views_and_the_caveat(prices, asset, fields):
    page = render(OPERATION, request(prices, asset, **fields), solved(prices, asset, **fields))
    for words in ("Value by month", "The mean day", "Spread of the days", "is an upper bound"):
        assert words in page
    assert ("A sample of" in page) == ("sampling" in fields)


def test_the_manual_s_program_prints_what_it_says(repository, capsys):
    (program,) = re.findall(r"```python\n(.*?)```", (repository / "docs" / f"{NAME}.md").read_text(), re.DOTALL)
    exec(program, {})
    assert program.endswith(f"# {capsys.readouterr().out}")


def test_the_benchmark_s_peer_solves_the_same_problem(monkeypatch):
    monkeypatch.delitem(pyomo_battery.OPTIONS, "threads")  # HiGHS refuses another count once it has run in a process
    body = benchmark.body_of(np.array(day(-40, 10, 90) + day(80, 20)), 2, benchmark.LOSSY)
    peer = pyomo_battery.run(body)
    assert 0 < peer["total_eur"] - 1e-4 <= benchmark.run(body)["total_eur"] <= peer["bound_eur"] + 1e-4
