import csv
import json
import re
import shlex
import subprocess
import sys
from typing import get_args

import pytest

from commonwatt.cli.arguments import UsageError
from commonwatt_services.community_manager import study_command
from commonwatt_services.community_manager.study.request import MODEL_NAMES, Forecast
from tests.cli.commands import run
from tests.settlement.writing import community, export

SPAN = {"first": "2026-04-01", "end": "2026-04-03"}


def test_the_example_of_the_docs_is_studied(repository, tmp_path):
    page = (repository / "docs/study-folder.md").read_text()
    write, study, _ = (shlex.split(line, comments=True) for line in re.findall(r"^commonwatt (study .*)", page, re.M))
    assert run(*write, folder=tmp_path).returncode == 0
    done = run(*study, "--to", "2026-05-18", "--step-minutes", "60", "--model", "centralised", folder=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads((tmp_path / "study/result.json").read_text())
    assert (result["status"], result["days"], result["shortfalls"]) == ("ok", ["2026-05-18"], [])
    assert [case["variant"] for case in result["cases"]] == [None, "A shared battery"]
    assert all(name in done.stdout for name in ("no-community", "centralised", "generated data"))
    assert "generated data" in (tmp_path / "study/report.html").read_text()


def test_a_gap_is_named_the_bills_are_those_worked_by_hand_and_a_rerun_resumes(tmp_path):
    members = (
        "member,file,price_eur_per_kwh,injection_price_eur_per_kwh\n=A,a,0.20,0\nB,b,0.30,0\nRoof,roof,0.20,0.04\n"
    )
    folder = community(tmp_path / "street", members, "step_minutes,60\n", **SPAN)
    export(folder / "b.csv", 7, 0, **SPAN, but={"04-02 15:00": None})
    arguments = ("study", "street", "--out", "street/study", "--model", "centralised")
    done = run(*arguments, folder=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"Days that failed.*\n  - 2026-04-02: the export of B: ", done.stdout)
    with (folder / "study/bills.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["member"], row["bill_eur"]) for row in rows[:3]] == [("'=A", "0.40"), ("B", "2.10"), ("Roof", "-0.40")]
    assert sum(float(row["bill_eur"]) for row in rows[3:]) == pytest.approx(-0.04, abs=0.015)

    def kept():
        return {path: path.stat().st_mtime_ns for path in (folder / "study/resume").rglob("*") if path.is_file()}

    before = kept()
    assert run(*arguments, folder=tmp_path).stdout == done.stdout
    assert before
    assert kept() == before


def test_a_fault_in_the_folder_is_a_usage_error_and_writes_nothing(tmp_path):
    (community(tmp_path / "street", **SPAN) / "devices.csv").write_text("member,kind\nA,sauna\n")
    with pytest.raises(UsageError, match=r"devices\.csv: Line 2, `kind`: 'sauna' is not known"):
        study_command.study(tmp_path / "street", tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_the_command_knows_the_request_s_choices_without_loading_it():
    assert tuple(study_command.ModelName) == MODEL_NAMES
    assert set(study_command.Forecast) == set(get_args(Forecast)) - {"given"}
    code = f"import sys, {study_command.__name__}; print(sorted({{'numpy', 'pydantic'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
