"""An earlier job's artifact in a request, and artifacts as files."""

import jsonschema
import pytest

import commonwatt
from commonwatt.cli.running import read_named_files, run_batch_job
from commonwatt.context import Context
from commonwatt.contracts.artifacts import Artifact
from commonwatt.contracts.envelope import Request
from commonwatt.contracts.fields import Model
from commonwatt.contracts.reading import read_request
from commonwatt.errors import Rejected
from commonwatt.files.artifacts import write_artifacts
from commonwatt.runtime.archive import Archive
from commonwatt.runtime.fetch import Fetcher
from commonwatt.runtime.references import artifact_resolver, resolve
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import open_store
from tests.runtime.rig import job

SEVEN = {"instance_id": "first", "name": "a.model.json"}


@pytest.fixture
def settings(tmp_path):
    settings = Settings(store_dir=tmp_path / "store")
    store, artifacts = open_store(settings), {"a.model.json": b"7", "table.csv": b"a,b", "gone.json": b"1"}
    store.delete(Archive(store).keep_solved({"instance_id": "first"}, "", artifacts)["artifacts"]["gone.json"])
    return settings


def test_an_artifact_is_put_in_place_but_not_in_free_form_fields(settings):
    request = {"homes": [{"model": dict(SEVEN)}], "context": SEVEN, "other": SEVEN | {"more": 1}}
    assert resolve(request, lambda: Fetcher(settings)) == {
        "homes": [{"model": 7}],
        "context": SEVEN,
        "other": SEVEN | {"more": 1},
    }


@pytest.mark.parametrize(
    ("change", "path", "words"),
    [
        ({"instance_id": "never"}, "model.instance_id", "no solved job 'never'"),
        ({"instance_id": "../first"}, "model.instance_id", "cannot name a job"),
        ({"instance_id": 3}, "model.instance_id", "cannot name a job"),
        ({"name": "../result.json"}, "model.name", "cannot name an artifact"),
        ({"name": "b.json"}, "model.name", "Use one of: a.model.json"),
        ({"name": "table.csv"}, "model.name", "is not JSON"),
        ({"name": "gone.json"}, "model.name", "no longer in the store"),
        ({}, "model", "over the limit"),
    ],
)
def test_what_cannot_be_had_is_rejected_by_its_path(settings, change, path, words):
    with pytest.raises(Rejected, match=words) as raised:
        resolve({"model": SEVEN | change}, lambda: Fetcher(settings, max_bytes=100 if change else 0))
    assert raised.value.notes[0].path == path


def test_a_child_gets_its_artifact_and_a_missing_one_costs_only_that_child(settings, monkeypatch):
    context = Context(with_artifacts=artifact_resolver(lambda: Fetcher(settings)))
    requests = [{"numbers": dict(SEVEN)}, {"numbers": SEVEN | {"instance_id": "never"}}, {"numbers": 2}]
    results = context.run("add-up", requests)
    assert [(each["status"], each.get("total")) for each in results] == [("ok", 7), ("rejected", None), ("ok", 2)]
    assert requests[0] == {"numbers": SEVEN}

    monkeypatch.setenv("COMMONWATT_STORE_DIR", str(settings.store_dir))
    parent, _ = run_batch_job("run-batch", {"requests": requests[:1]}, lambda line: None, resume_dir=None, processes=1)
    assert parent["results"][0]["total"] == 7


class Trained(Model):
    weight: float


class Using(Request):
    model: Artifact[Trained]


def test_the_field_shows_both_forms_and_explains_what_was_not_put_in_place():
    schema = jsonschema.Draft202012Validator(Using.model_json_schema())
    fits = [schema.is_valid({"instance_id": "a", "model": each}) for each in (SEVEN, {"weight": 1}, {"name": "a"})]
    assert fits == [True, True, False]
    assert read_request(Using, {"instance_id": "a", "model": {"weight": 1}}, []).model.weight == 1
    for given, words in (
        (SEVEN, "only by a worker"),
        ({"file": "a"}, "command line"),
        ({"instance_id": "a"}, "`name`"),
    ):
        with pytest.raises(Rejected, match=f"model.*{words}"):
            read_request(Using, {"instance_id": "a", "model": given}, [])


def test_the_command_line_reads_a_json_file_and_a_worker_does_not(tmp_path):
    (tmp_path / "a.model.json").write_text('{"weight": 1}')
    (tmp_path / "cut.json").write_text('{"weight"')
    request = {"model": {"file": "a.model.json"}}
    assert resolve(request, pytest.fail) == {"model": {"file": "a.model.json"}}
    read_named_files(request, tmp_path)
    assert request == {"model": {"weight": 1}}
    for given, words in (
        ({"file": "none.json"}, "cannot be read"),
        ({"file": "cut.json"}, "is not JSON"),
        ({"file": "a.model.json", "column": "x"}, "`file` alone"),
    ):
        with pytest.raises(Rejected, match=words):
            read_named_files({"model": given}, tmp_path)


def test_python_writes_artifacts_to_a_folder_and_nowhere_else(tmp_path):
    result = commonwatt.solve("add-up", job(artifact="5"), artifacts_dir=tmp_path / "new")
    assert (tmp_path / "new/note.txt").read_text() == "5"
    assert result["artifacts"] == {"note.txt": (tmp_path / "new/note.txt").as_uri()}
    with pytest.raises(OSError, match="cannot name a file"):
        write_artifacts(tmp_path / "new", {"../note.txt": b""})
