"""The Slovenian network tariff of user group 0, transmission plus distribution, without VAT.

The figures come from press reports, open-source calculators and an operator's export, and not from the legal texts.
"""

from functools import cache
from typing import Any

from commonwatt_services.household_operation.tariff.tariffs import Tariff

_DEAREST_DAY = [3] * 6 + [2] + [1] * 7 + [2] * 2 + [1] * 4 + [2] * 2 + [3] * 2
_ENERGY = {
    2024: [0.01958, 0.01844, 0.01837, 0.01838, 0.01847],
    2025: [0.01998, 0.01833, 0.01809, 0.01855, 0.01873],
    2026: [0.02217, 0.01998, 0.01717, 0.01805, 0.01299],
}
_POWER_FROM_BLOCK_2 = {
    2024: [0.88240, 0.19137, 0.01316, 0.0],
    2025: [0.91224, 0.16297, 0.00407, 0.0],
    2026: [1.09230, 0.28902, 0.02436, 0.00245],
}
#: The months, the price list, the power rate of block 1 as it was billed, the excess factor, and what is in doubt.
_PERIODS = (
    ("2024-10", "2024-12", 2024, 3.61324, 0.9, "They rest on one source, written before the tariff began."),
    ("2025-01", "2025-02", 2025, 0.91224, 0.9, None),
    ("2025-03", "2025-10", 2025, 3.42250, 0.9, None),
    ("2025-11", "2025-12", 2025, 1.71126, 0.9, None),
    ("2026-01", "2026-02", 2025, 1.71126, 1.05, "Sources differ on whether the excess factor was 1.05 or still 0.9."),
    ("2026-03", "2026-10", 2026, 3.82301, 1.05, "They rest on one source."),
    ("2026-11", "2026-12", 2026, 2.67611, 1.05, "They rest on one source."),
)


def _season(months: list[int], shift: int) -> dict[str, Any]:
    return {
        "months": months,
        "working_day": [block + shift for block in _DEAREST_DAY],
        "non_working_day": [block + shift + 1 for block in _DEAREST_DAY],
    }


def _floors(month: str) -> list[dict[str, Any]]:
    single_kw, three_share, three_kw = (2.0, 0.27, 3.5) if month < "2026-01" else (1.8, 0.2, 2.8)
    return [
        {"phases": 1, "share_of_connection": 0.31, "least_kw": single_kw},
        {"phases": 3, "share_of_connection": three_share, "least_kw": three_kw},
    ]


@cache
def slovenia() -> Tariff:
    seasons = [_season([11, 12, 1, 2], 0), _season(list(range(3, 11)), 1)]
    return Tariff.model_validate(
        {
            "name": "Slovenia, user group 0",
            "timezone": "Europe/Ljubljana",
            "holiday_country": "SI",
            # Operators marked the blocks from January 2024, before they billed by them.
            "timetables": [{"first_month": "2024-01", "last_month": "2026-12", "seasons": seasons}],
            "rates": [
                {
                    "first_month": first,
                    "last_month": last,
                    "power_eur_per_kw_month": [block_1, *_POWER_FROM_BLOCK_2[prices]],
                    "energy_eur_per_kwh": _ENERGY[prices],
                    "excess_factor": factor,
                    "unconfirmed": doubt,
                    "floors": _floors(first),
                }
                for first, last, prices, block_1, factor, doubt in _PERIODS
            ],
        }
    )
