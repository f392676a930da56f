"""A column comes in the unit that its field's name carries."""

import pytest

from commonwatt.errors import Rejected
from commonwatt.files.series import put_in_place
from tests.files.test_prices import SMARD


def placed(folder, text, path, **reference):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    request = {"series_unit": "kWh", "series": {"file": "a.csv", **reference}}
    put_in_place(request, [(request, "series", path)], folder, print)
    return request["series"]


def table(name, cell):
    return f"time,{name}\n2025-06-13 14:00,{cell}\n2025-06-13 14:15,0\n"


@pytest.mark.parametrize(
    ("path", "name", "cell", "expected"),
    [
        ("prices_eur_per_mwh", "EUR/kWh", 0.08, 80),
        ("markets[1].prices_eur_per_mwh.index", "ct/kWh", -8, -80),
        ("compensation_eur_per_kwh", "EUR/MWh", 80, 0.08),
        ("capacity_prices_eur_per_mw_h", "aFRR €/MW/h", 12, 12),
        ("capacity_prices_eur_per_mw_h", "capacity_eur_per_mw_h", 12, 12),
        ("consumption_kwh", "MW", 2, 500),
        ("request_kw", "kWh", 2, 8),
        ("baseline_mw", "kWh", 500, 2),
        ("members[0].meters[0].power_kw", "kW", 2, 0.5),
        ("asset.load_factors", "loadfactor", 45, 0.45),
        ("asset.load_factors", "loadfactor", 0.45, 0.45),
        ("assets[0].availability", "present (%)", 0.5, 0.005),
        ("assets[0].availability", "present", "50%", 0.5),
        ("outdoor_temperature_c", "outside", -3, -3),
        ("outdoor_temperature_c", "outside (°F)", 212, 100),
        ("outdoor_temp", "t2m [K]", 280.15, 7),
    ],
)
def test_the_fields_name_sets_the_unit(tmp_path, path, name, cell, expected):
    assert placed(tmp_path, table(name, cell), path, column=name)["values"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("path", "name", "cell", "words"),
    [
        ("prices_eur_per_mwh", "EUR/MW/h", 1, "does not fit"),
        ("capacity_prices_eur_per_mw_h", "EUR/MW", 1, "cannot be told"),
        ("consumption_kwh", "EUR/MWh", 1, "does not fit"),
        ("emission_factor_kg_per_kwh", "kg/kWh", 1, "cannot be told"),
        ("outdoor_temperature_c", "kW", 1, "does not fit"),
        ("load_factors", "MW", 1, "does not fit"),
        ("load_factors", "factor", 1.02, "a fraction or in percent"),
    ],
)
def test_a_unit_that_does_not_fit_is_rejected(tmp_path, path, name, cell, words):
    with pytest.raises(Rejected, match=words):
        placed(tmp_path, table(name, cell), path, column=name)


def test_a_price_export_fills_a_field_of_energy_prices_only(tmp_path):
    assert placed(tmp_path, SMARD, "supply_prices", column="DK1") == {
        "start": "2024-05-31T22:00:00+00:00",
        "step_minutes": 60,
        "allow_gaps": True,
        "values": [0.002, None],
    }
    with pytest.raises(Rejected, match='Pick one, like `"column": "BE"`'):
        placed(tmp_path, SMARD, "prices_eur_per_mwh")
    with pytest.raises(Rejected, match="does not fit"):
        placed(tmp_path, SMARD, "capacity_prices_eur_per_mw_h", column="BE")


def test_a_lone_price_needs_no_column(tmp_path):
    assert placed(tmp_path, table("spot EUR/MWh", 80.17), "prices_eur_per_mwh")["values"] == [80.17, 0]
