"""A study's result as the comparison in the terminal, and as the members' table."""

import re
from collections import defaultdict
from collections.abc import Iterator

from commonwatt.contracts.documents import Document
from commonwatt.reports.spreadsheets import Column, Sheet
from commonwatt.reports.words import number, percent

COMPARISON_HEADINGS = ("Model", "Bill EUR", "Saving EUR", "Manager EUR", "Worse off", "Peak kW", "Self-suff.")
_MEMBER_FIGURES = {"bill_eur": 2, "saving_eur": 2, "offtake_kwh": 3, "injection_kwh": 3, "peak_kw": 3}


def comparison_rows(case: Document) -> list[list[str]]:
    return [
        [
            outcome["label"],
            *(number(outcome[name], 2) for name in ("bill_eur", "saving_eur", "manager_balance_eur")),
            str(len(outcome["worse_off"])),
            number(outcome["peak_kw"]),
            "" if outcome.get("self_sufficiency") is None else percent(outcome["self_sufficiency"]),
        ]
        for outcome in _outcomes(case)
    ]


def members_sheet(result: Document) -> Sheet:
    columns = [*map(Column, ("variant", "model", "member")), *(Column(*each) for each in _MEMBER_FIGURES.items())]
    columns += [Column(f"bill_{month}_eur", 2) for month in result["months"]]
    rows = [
        [
            *(case.get("variant"), outcome["label"], member["id"]),
            *(member[name] for name in _MEMBER_FIGURES),
            *member["monthly_bills_eur"],
        ]
        for case in result["cases"]
        for outcome in _outcomes(case)
        for member in outcome["members"]
    ]
    return Sheet("Members", columns, rows)


def failed_days(request: Document, result: Document) -> Iterator[str]:
    for failed in result["failed_days"]:
        where = ", ".join(filter(None, (failed["day"], failed.get("variant"), failed.get("model"))))
        places: dict[str, list[str]] = defaultdict(list)
        for error in failed["errors"]:
            places[error["message"]].append(_place(request, error["path"]))
        causes = (": ".join(filter(None, (", ".join(dict.fromkeys(own)), why))) for why, own in places.items())
        yield f"{where}: {' '.join(causes)}"


def _place(request: Document, path: str) -> str:
    """A path in the request, as what it came from in the folder."""
    if path.endswith("_prices"):
        return "the spot table"
    if path.endswith(".outdoor_temp"):
        return "the weather table"
    if match := re.fullmatch(r"members\[(\d+)\]\.(load|pv)", path):
        return f"the export of {request['members'][int(match[1])]['id']}"
    return path


def _outcomes(case: Document) -> list[Document]:
    return [case["alone"], *case["models"]]
