"""The request's errors, the marks on defaults, the report and the imports."""

import json
import subprocess
import sys
from datetime import UTC

import pytest

from commonwatt.reports.charts import draw
from commonwatt.reports.content import Picker, YearChart
from commonwatt_services.dso_flexibility.adoption.operation import OPERATION
from commonwatt_services.dso_flexibility.adoption.parameters import Homes, Parameters, source_of
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult
from tests.flexibility_adoption.asking import HOUSES, RANGES, USUAL, answer, request, solved, usual


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ({"stock": [HOUSES | {"heating": "coal"}]}, "stock[0].heating", "'coal'"),
        ({"stock": [HOUSES | {"heating": {"oil": 0.5, "coal": 0.5}}]}, "stock[0].heating", "'coal'"),
        ({"stock": [HOUSES | {"heating": {"oil": 0.5}}]}, "stock[0].heating", "add up to 0.5"),
        ({"stock": [HOUSES | {"pv_kw": 5}]}, "stock[0].pv_kw", "pv_share"),
        ({"stock": [HOUSES | {"buildings": 0}]}, "stock", "0 buildings"),
        ({"end_year": 2023}, "end_year", "2023 is not 1 to 100"),
        ({"policy": "bern"}, "policy", "'bern'"),
        ({"policy": {"allowed": ["pellet"]}}, "policy.allowed", "heat_pump"),
        ({"parameters": {"provider_share": 50}}, "parameters.provider_share", "1 or less"),
        ({"history": [{"year": 2020, "pv_kw": 1}]}, "history[0].year", "2020 is outside"),
        ({"history": [{"year": 2023, "pv_kw": 1}]}, "history", "No power"),
        ({"history": [{"year": 2024, "pv_kw": 1}], "step_years": 2}, "step_years", "1 or less"),
        ({"uncertain": [RANGES[0] | {"name": "providers"}]}, "uncertain[0].name", "`provider_share`"),
        ({"uncertain": [RANGES[0] | {"high": 2}]}, "uncertain[0].high", "2 does not fit"),
        ({"uncertain": [RANGES[0] | {"high": 0.1}]}, "uncertain[0].high", "not above"),
        ({"uncertain": RANGES * 2}, "uncertain[2]", "twice"),
        ({"uncertain": RANGES, "runs": 10_000, "step_years": 0.02}, "runs", "13,500,000"),
        ({"new_buildings": [{"type": "two_family", "size": "small", "share": 0}]}, "new_buildings", "add up to 0"),
    ],
)
def test_bad_input_is_named(changes, path, words):
    (error,) = answer(**changes)["errors"]
    assert error["path"] == path
    assert words in error["message"]


def test_each_number_names_its_source():
    result = solved(end_year=2024, parameters={"interest_rate": 0.02})
    sources = {each["name"].partition(".")[2]: each["source"] for each in result["assumptions"]}
    assert [sources[name] for name in ("interest_rate", "provider_share", "peer_weight")] == [
        "request",
        "paper",
        "ours",
    ]
    assert sum(each["source"] == "fitted" for each in usual()["assumptions"]) == 6
    schema = OPERATION.request_model.model_json_schema()
    assert "The default is ours" in schema["$defs"]["Parameters"]["properties"]["peer_weight"]["description"]
    assert {"enum": ["ticino", "geneva"]} in schema["properties"]["policy"]["anyOf"]


def test_the_docs_give_each_default_under_its_source(repository):
    page = (repository / "docs/flexibility-adoption.md").read_text()
    rows = [line.split("|")[2:4] for line in page.partition("## Defaults")[2].splitlines() if line.startswith("|")]
    cells = {source: " ".join(row[at] for row in rows) for at, source in enumerate(("paper", "ours"))}
    for model in (Parameters, Homes):
        for name, field in model.model_fields.items():
            assert f"`{name}` {field.default:,g}" in cells[source_of(model, name)]


def test_the_report_draws_the_bands_over_the_years():
    result = AdoptionResult.model_validate(usual())
    blocks = [
        block
        for section in OPERATION.report(OPERATION.read_request(request(**USUAL), []), result)
        for block in section.blocks
    ]
    plots = [draw(block, UTC).plot for block in blocks if isinstance(block, YearChart | Picker)]
    low, high, _, central = plots[0]["traces"]
    assert central["x"] == list(range(2023, 2036))
    assert low["y"][-1] < central["y"][-1] < high["y"][-1]
    assert OPERATION.headline(usual())[2].value == f"{central['y'][-1]:.1f} %"
    json.dumps(plots, allow_nan=False)


def test_it_needs_none_of_the_extra():
    program = (
        "import json, sys; sys.modules.update(numba=None, lightgbm=None, pyarrow=None); import commonwatt;"
        "print(commonwatt.solve('flexibility-adoption', json.load(sys.stdin))['status'])"
    )
    body = json.dumps(request(end_year=2024, uncertain=RANGES, runs=20))
    assert subprocess.run([sys.executable, "-c", program], input=body, capture_output=True, text=True).stdout == "ok\n"
