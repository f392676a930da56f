import csv
import re
import shlex
import shutil

import openpyxl
import pandas as pd
import pytest

from commonwatt_services.community_manager.settlement.run import Choices, settle_folder
from commonwatt_services.community_manager.settlement.terms import Unsettled
from tests.cli.commands import on_a_terminal, run
from tests.settlement.writing import HEADER, community, dues, export, out_of, settled, statements, words_on

NAMES = ["=1+1", "<script>alert(1)</script>", "../../up", "con", "a;=2", "A b", "a-b", "山田", "http://x.example", "@"]


def test_the_readme_leads_to_printed_statements(repository, tmp_path, browser):
    commands = re.findall(r"^commonwatt (settle .*)", (repository / "README.md").read_text(), re.MULTILINE)
    assert len(commands) == 2
    for command in commands:
        done = run(*shlex.split(command, comments=True), folder=tmp_path)
        assert done.returncode == 0, done.stderr
    page = browser.new_page()
    page.goto((tmp_path / re.search(r"open (\S+html)", commands[1])[1]).as_uri())
    assert page.locator("h1").all_inner_texts()[:2] == ["Bakery", "Number 3"]
    page.goto((tmp_path / "statements/2026-05/members/workshop.html").as_uri())
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 2


def test_a_held_month_exits_with_2_and_a_terminal_shows_progress(folder):
    export(community(folder) / "a.csv", 2, but={"04-07 12:00": None})
    code, shown = on_a_terminal("settle", ".", "--out", "statements", folder=folder)
    assert code == 2
    assert "Writing the workbook" in shown
    assert "A: 4 readings missing between Tue 7 Apr 2026 12:00 CEST and Tue 7 Apr 2026 13:00 CEST" in shown
    assert "--fill typical" in shown


def test_names_stay_text_everywhere(folder):
    rows = "".join(f'"{name}",0.1,0.2,0,{at}.csv\n' for at, name in enumerate(NAMES))
    for at in range(len(NAMES)):
        export(folder / f"{at}.csv", 2)
    settled(community(folder, f"{HEADER},file\n{rows}Roof,0,0,0\n"), compare=True, details=True)
    out = out_of(folder)
    pages = list((out / "2026-04/members").iterdir())
    assert len({page.name.casefold() for page in pages}) == len(NAMES) + 1
    assert all(re.fullmatch(r"[\w-]+\.html", page.name) and page.stem != "con" for page in pages)
    assert sorted(path.name for path in folder.parent.iterdir()) == ["community", "out"]
    assert not any("<script" in page.read_text() for page in out.rglob("*.html"))
    assert all(name in words_on(out / "2026-04/all-members.html") for name in NAMES)
    cells = [cell for sheet in openpyxl.load_workbook(out / "settlement.xlsx") for row in sheet for cell in row]
    assert {cell.value for cell in cells} >= set(NAMES)
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    with (out / "amounts.csv").open(encoding="utf-8-sig") as stream:
        assert {"'=1+1", "'@", "a;'=2", "山田"} <= {row["member"] for row in csv.DictReader(stream)}


def test_the_comparison_and_the_workbook(folder):
    settled(community(folder), compare=True)
    sheets = pd.read_excel(out_of(folder) / "settlement.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["Amounts"]["due_eur"].tolist() == sheets["Lines"].groupby("member")["due_eur"].sum().tolist()
    assert sheets["Dues compared"].iloc[0].tolist() == ["A", 6, 6, 6, 6, 6, 6, 9.53, 2.4, 7.2, 7.2]
    assert "B 24.00 24.00 24.00 42.00 42.00 42.00 29.63 54.60 27.30 27.30" in words_on(
        out_of(folder) / "comparison.html"
    )


def test_a_method_that_cannot_be_compared_is_named(folder):
    settled(community(folder, "member,price_eur_per_kwh\nA,0.2\nB,0.3\nRoof,0\n"), compare=True)
    assert "Fixed keys is left out. It needs a `key` column" in words_on(out_of(folder) / "comparison.html")


def test_a_run_removes_only_its_own_outdated_files(folder):
    settled(community(folder), compare=True)
    (out_of(folder) / "2026-04/members/mine.txt").write_text("kept")
    (folder / "members.csv").write_text(f"{HEADER}\nB,1,0.3,0\nRoof,0,0,0\n")
    settled(folder)
    assert sorted(path.name for path in (out_of(folder) / "2026-04/members").iterdir()) == [
        "b.html",
        "mine.txt",
        "roof.html",
    ]
    assert not (out_of(folder) / "comparison.html").exists()
    with pytest.raises(Unsettled, match="holds what is read"):
        settle_folder(folder, folder, Choices())


def test_a_real_export_is_billed_on_its_own_total(folder, shared):
    source = shared / "data/meter-exports/fluvius_15min_totals_en_2023q4.csv.gz"
    community(folder, f"member,price_eur_per_kwh,file\nHome,0.3,{source.name}\nRoof,0\n")
    shutil.copy(source, folder)
    export(folder / "roof.csv", injection=100, first="2023-10-22", end="2024-01-01")
    rows = pd.read_csv(source, sep=";", decimal=",")
    rows = rows[rows.iloc[:, 0].str.contains("/11/") & rows["Register"].str.startswith("Offtake")]
    noon_kwh = rows["Volume"][rows.iloc[:, 1].str.startswith("12:")].sum()
    outcome = settled(folder, months=["2023-11"])
    assert statements(outcome, "2023-11")["Home"].account.offtake_kwh == pytest.approx(rows["Volume"].sum())
    assert dues(outcome, "2023-11")["Home"] == round(10 * noon_kwh)
