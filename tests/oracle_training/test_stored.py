"""The stored oracle: its trees against LightGBM's own, and what is refused."""

import json

import lightgbm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.contracts.artifacts import Artifact
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.reading import read_request
from commonwatt.errors import Rejected
from commonwatt_services.dso_flexibility.oracle.forest import Forest
from commonwatt_services.dso_flexibility.oracle.model import ARTIFACT, Oracle


class Later(Request):
    oracle: Artifact[Oracle]


def read(stored):
    return read_request(Later, {"instance_id": "later", "oracle": stored}, []).oracle


@pytest.mark.parametrize("count", [1, 256, 700])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_forest_predicts_as_lightgbm_does(count, is_sorted):
    rows = np.random.default_rng(0).normal(size=(700, 4)).astype(np.float32)
    rows[:, 3] = rows[:, 3].round()
    data = lightgbm.Dataset(rows, np.sin(3 * rows[:, 0]) * rows[:, 1] + rows[:, 3])
    booster = lightgbm.train({"verbosity": -1, "num_threads": 1, "min_data_in_leaf": 5}, data, 10)
    rows = (rows[np.lexsort(rows.T)] if is_sorted else rows)[:count]
    predicted = Forest.of_lightgbm(booster.dump_model()).predict(rows)
    assert predicted == pytest.approx(booster.predict(rows, num_threads=1), abs=1e-5)


def test_a_row_at_the_threshold_goes_left_and_narrow_rows_are_refused():
    forest = Forest(roots=[0, 3], feature=[1, -1, -1, -1], value=[0.5, 10.0, 20.0, 1.0], child=[1, -1, -1, -1])
    assert forest.predict(np.array([[9, 0.5], [9, 0.6], [9, -3]])).tolist() == [11, 21, 11]
    # In single precision 0.1 lies a little above 0.1.
    assert Forest(**forest.model_dump() | {"value": [0.1, 10.0, 20.0, 1.0]}).predict(np.array([[0, 0.1]])) == 21
    with pytest.raises(ValueError, match="2 columns"):
        forest.predict(np.zeros((3, 1)))


def test_an_oracle_survives_a_json_library_that_writes_whole_numbers_without_a_point(trained):
    text = trained.context.artifacts[ARTIFACT]
    stored = json.loads(text, parse_float=lambda text: int(float(text)) if float(text).is_integer() else float(text))
    assert read(stored).model_dump() == trained.oracle.model_dump()


@pytest.mark.parametrize(
    ("place", "value", "path", "words"),
    [
        (["kind"], "thermal", "", "not an oracle"),
        (["format_version"], 2, ".format_version", "format 2"),
        (["baseline"], [], ".baseline", "too short"),
        (["most_power"], 1e9, ".most_power", "too high"),
        (["coefficients", 95], [1.0], ".coefficients", "96 rows"),
        (["ranges", "devices"], [9, 1], ".ranges", "backwards"),
        (["ranges"], {}, ".ranges", "missing"),
        (["rebound", 0, "feature", 0], 17, ".rebound", "past the 17"),
        (["rebound", 0, "feature", 0], 2**32, ".rebound[0].feature[0]", "too high"),
        (["rebound", 0, "child", 0], 0, ".rebound[0].child[0]", "backwards"),
        (["rebound", 0, "child", 0], -1, ".rebound[0].child[0]", "backwards"),
        (["rebound", 0, "child", 0], 100, ".rebound[0].child[0]", "out of its tree"),
        (["rebound", 0, "child", 0], 3, ".rebound[0].child", "two ways"),
        (["rebound", 0, "roots", 0], -1, ".rebound[0].roots", "start at 0"),
        (["rebound", 0, "roots", -1], 1_000_000, ".rebound[0].roots", "part the nodes"),
        (["rebound", 0, "roots"], [0], ".rebound[0].roots", "255 leaves"),
        (["rebound", 0, "roots"], [0] * 2001, ".rebound[0].roots", "too long"),
        (["rebound", 0, "value"], [0.0], ".rebound[0]", "differ in length"),
        (["rebound", 0, "value"], ["x"] * 1000, ".rebound[0].value[0]", "not a number"),
        (["baseline", 1, "value", 5], float("nan"), ".baseline[1].value[5]", "finite"),
        (["baseline", 1, "value", 5], 0.123, ".checksum", "damaged"),
        (["energy_debt"], False, ".checksum", "damaged"),
        (["ranges", "devices"], [1, 1e6], ".checksum", "damaged"),
    ],
)
def test_a_damaged_oracle_is_rejected_with_the_reason(trained, place, value, path, words):
    part = stored = json.loads(trained.context.artifacts[ARTIFACT])
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    with pytest.raises(Rejected) as caught:
        read(stored)
    (note,) = caught.value.notes
    assert (note.path, words in note.message) == (f"oracle{path}", True), note


@settings(max_examples=150)
@given(st.lists(st.tuples(st.sampled_from(["roots", "feature", "child"]), st.integers(0, 7), st.integers(-1, 9))))
def test_any_forest_that_is_accepted_walks_as_plain_python_does(edits):
    parts = {"roots": [0, 5], "feature": [0, 1, -1, -1, -1, 1, -1, -1], "child": [1, 3, -1, -1, -1, 6, -1, -1]}
    for name, index, number in edits:
        parts[name][index % len(parts[name])] = number
    try:
        forest = Forest(**parts, value=[0.1 * node for node in range(8)])
    except ValueError:
        return
    rows = np.random.default_rng(0).random((9, 10)).astype(np.float32)

    def leaf(row, node):
        if forest.feature[node] < 0:
            return forest.value[node]
        return leaf(row, forest.child[node] + (row[forest.feature[node]] > forest.value[node]))

    assert forest.predict(rows) == pytest.approx(
        [sum(leaf(row, root) for root in forest.roots) for row in rows.tolist()]
    )
