"""The command `household-year`, on the generated folder."""

import re
import shlex
import shutil

import pandas as pd
import pytest

from commonwatt.batches import child
from commonwatt.cli.arguments import UsageError
from commonwatt.cli.running import exit_code
from commonwatt_services.household_operation.year_command import household_year
from commonwatt_services.household_operation.year_tables import run as running
from commonwatt_services.household_operation.year_tables.run import Choices, run_folder
from tests.cli.commands import run


@pytest.fixture(scope="module")
def first_run(repository, tmp_path_factory):
    """That of the docs, with a car whose table has a gap."""
    folder = tmp_path_factory.mktemp("years")
    page = (repository / "docs/flex-tables.md").read_text()
    write, solve, *_ = (shlex.split(line) for line in re.findall(r"^commonwatt (household-year .*)", page, re.M))
    household_year(example=folder / write[-1])
    replace(folder / "tables/OperationScenario_Component_Vehicle.csv", ",180,", ",,")
    return folder, run(*solve, folder=folder)


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "copy", ignore=shutil.ignore_patterns("*.html"))


@pytest.fixture
def solved(monkeypatch):
    """The requests that reach the operation in this process."""
    requests, run_job = [], child.run_job
    monkeypatch.setattr(child, "run_job", lambda *job: requests.append(job[1]) or run_job(*job))
    return requests


def replace(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def table(folder, name):
    return pd.read_csv(folder / f"years/OperationResult_{name}.csv")


def rerun(folder, **choices):
    return run_folder(folder / "tables", folder / "years", Choices(processes=1, **choices))


def test_a_bad_scenario_is_named_and_the_others_are_written(first_run):
    folder, done = first_run
    assert done.returncode == 2, done.stdout + done.stderr
    fault = "OperationScenario_Component_Vehicle.csv, row 3, column consumption_rate: The cell is empty"
    assert f"Scenario 3: {fault}" in done.stdout
    summary = pd.read_csv(folder / "years/Scenarios.csv")
    assert summary.Status.tolist() == ["ok", "ok", "rejected"]
    assert summary.Errors[2].startswith(fault)
    saving_cent = table(folder, "RefYear").TotalCost - table(folder, "OptYear").TotalCost
    assert summary.Saving_EUR[:2].tolist() == pytest.approx((saving_cent / 100).tolist(), abs=0.006)
    assert saving_cent[1] > 0
    assert "A winter week" in (folder / "years/Report_S2.html").read_text()


@pytest.mark.parametrize("mode", ["Ref", "Opt"])
def test_hours_months_and_years_agree_with_each_other_and_with_the_input(first_run, mode):
    folder = first_run[0]
    years, months = table(folder, f"{mode}Year").set_index("ID_Scenario"), table(folder, f"{mode}Month")
    assert years.index.tolist() == [1, 2]
    prices = pd.read_csv(folder / "tables/OperationScenario_EnergyPrice.csv")
    for scenario_id, year in years.iterrows():
        hours, own = table(folder, f"{mode}Hour_S{scenario_id}"), months[months.ID_Scenario == scenario_id]
        cost = hours.Grid * prices.electricity_1 + hours.Fuel * prices.gases_1 - hours.Feed2Grid * 0.006
        assert year.TotalCost == pytest.approx(cost.sum(), abs=0.05)
        assert hours.ElectricityPrice.to_numpy() == pytest.approx(prices.electricity_1.to_numpy())
        assert own.Load.iloc[1] == pytest.approx(hours.Load[31 * 24 : 59 * 24].sum())
        flows = year.index.drop("TotalCost")
        assert own[flows].sum().tolist() == pytest.approx(year[flows].tolist(), abs=1)
        assert year.BaseLoadProfile == pytest.approx(3_000_000)


def test_a_rerun_solves_nothing_again_and_holds_only_a_batch_at_a_time(folder, solved, monkeypatch):
    before = (folder / "years/OperationResult_OptMonth.csv").read_bytes()
    for path in (folder / "years").glob("*.*"):
        path.unlink()
    sizes, run_batch = [], running.Context.run
    monkeypatch.setattr(running, "BATCH_PER_PROCESS", 1)
    monkeypatch.setattr(running.Context, "run", lambda *a, **k: sizes.append(len(a[2])) or run_batch(*a, **k))
    assert rerun(folder) == 2
    assert (solved, sizes) == ([], [1, 1, 0])
    assert (folder / "years/OperationResult_OptMonth.csv").read_bytes() == before


def test_one_scenario_is_solved_alone_and_others_stay_while_their_inputs_do(folder, solved):
    before = table(folder, "RefYear").TotalCost
    replace(folder / "tables/OperationScenario_Component_Boiler.csv", "0.92", "0.8")
    assert rerun(folder, scenario_ids=[1]) == 0
    after = table(folder, "RefYear").TotalCost
    assert [request["heating"]["fuel_efficiency"] for request in solved] == [0.8]
    assert (after[0] > before[0], after[1]) == (True, before[1])
    replace(folder / "tables/OperationScenario_Component_PV.csv", "2,8,", "2,9,")
    assert rerun(folder, scenario_ids=[1]) == 0
    assert table(folder, "RefYear").ID_Scenario.tolist() == [1]


def test_a_scenario_that_the_operation_refuses_loses_its_old_tables(folder, capsys):
    replace(folder / "tables/OperationScenario_Component_Battery.csv", "8000,0.95", "8000,95")
    assert rerun(folder, scenario_ids=[2]) == 2
    assert "OperationScenario_Component_Battery.csv, row 3, column charge_efficiency" in capsys.readouterr().out
    assert not list((folder / "years").glob("OperationResult_*_S2.csv"))
    assert table(folder, "OptYear").ID_Scenario.tolist() == [1]


def test_wrong_arguments_are_refused_before_anything_is_written(first_run, tmp_path):
    tables, out = first_run[0] / "tables", tmp_path / "out"
    for arguments, words in (
        ({"folder": tables}, "Give `household-year FOLDER --out DIR`"),
        ({"folder": tmp_path, "out": out}, "OperationScenario: The table is not in"),
        ({"folder": tables, "out": out, "scenario": [9]}, "no scenario 9 .* '1, 2, 3'"),
        ({"folder": tables, "out": out, "decimal": "dot"}, "Use point, comma"),
        ({"folder": tables, "out": tables / "OperationScenario.csv"}, "which is a file"),
        ({"example": tables}, "is there already"),
    ):
        with pytest.raises(UsageError, match=words):
            household_year(**arguments)
    assert not out.exists()


def test_the_exit_code_is_that_of_the_gravest_status():
    cases = (["ok", "degraded"], ["ok", "rejected"], ["rejected", "failed"], ["expired"])
    assert list(map(exit_code, cases)) == [0, 2, 1, 1]
