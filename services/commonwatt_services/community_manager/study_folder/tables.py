"""A study's result as the comparison in the terminal, and as the members' table."""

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
    """With the member's name in place of its number in the request."""
    names = {f"members[{at}]": member["id"] for at, member in enumerate(request["members"])}
    for failed in result.get("failed_days", ()):
        where = ", ".join(filter(None, (failed["day"], failed.get("variant"), failed.get("model"))))
        causes = (
            ": ".join(filter(None, (names.get(error["path"].partition(".")[0]), error["message"])))
            for error in failed["errors"][:3]
        )
        yield f"{where}: {' '.join(causes)}"


def _outcomes(case: Document) -> list[Document]:
    return [case["alone"], *case["models"]]
