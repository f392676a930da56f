import pytest

from commonwatt.files.series import put_in_place


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("shortwave_radiation", 500),
        ("GHI (W/m²)", 500),
        ("irradiance_w_per_m2", 500),
        ("ghi W m-2", 500),
        ("Sun [kW/m2]", 0.5),
        ("Sun Wh/m^2", 250),
        ("Sun kWh/m²", 0.25),
        ("Q (J/cm2)", 90),
        ("Q MJ/m²", 0.9),
    ],
)
def test_half_an_hour_of_sun_reads_as_500_w_per_m2(column, value, tmp_path):
    rows = "".join(f"2026-06-01T{clock}:00Z,{value}\n" for clock in ("10:00", "10:30", "11:00"))
    (tmp_path / "sun.csv").write_text(f"time,{column}\n{rows}", encoding="utf-8")
    request = {"irradiance_w_per_m2": {"file": "sun.csv", "column": column}}
    put_in_place(request, [(request, "irradiance_w_per_m2", "irradiance_w_per_m2")], tmp_path, print)
    assert request["irradiance_w_per_m2"]["values"] == pytest.approx([500] * 3)

    logs = {"irradiance_w_per_m2": {"file": "sun.csv", "column": column}}
    put_in_place({"logs": logs}, [(logs, "irradiance_w_per_m2", "logs.irradiance_w_per_m2")], tmp_path, print)
    assert [row["value"] for row in logs["irradiance_w_per_m2"]] == pytest.approx([500] * 3)
