"""The audit's checks of the table of buildings, and of the sums that the result draws from it."""

from typing import TYPE_CHECKING

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.simulation.request import SimulationRequest
from commonwatt_services.dso_flexibility.simulation.result import Comparison, SimulationResult

if TYPE_CHECKING:
    from pandas import DataFrame

#: Of the heat that went into a building.
BALANCE_SHARE = 1e-3
_LITRE_KWH_PER_K = 4186 / 3.6e6
_SINKS = ("hot_water_kwh", "tank_loss_kwh", "ground_loss_kwh", "envelope_loss_kwh")
_RUNS = ("controlled", "uncontrolled")


def audit_buildings(request: SimulationRequest, result: SimulationResult, table: "DataFrame", auditor: Auditor) -> None:
    _as_asked(request, result, table, auditor)
    boiler = (table["device"] == "boiler").to_numpy()
    for run in _RUNS:
        electricity, heat, gains, drawn, wanted, litres = (
            table[f"{run}_{name}"].to_numpy()
            for name in (
                *("electricity_kwh", "heat_kwh", "gains_kwh"),
                *("hot_water_kwh", "hot_water_wanted_kwh", "cold_water_litres"),
            )
        )
        gone = sum(table[f"{run}_{name}"].to_numpy() for name in _SINKS) + _stored_kwh(table, run)
        subject = f"the {run} kWh of a building"
        auditor.at_most("energy_balance", subject, np.abs(heat + gains - gone), BALANCE_SHARE * (np.abs(heat) + gains))
        auditor.equal("efficiency", subject, heat[boiler], electricity[boiler])
        auditor.at_most("efficiency", subject, np.abs(heat), 6 * electricity)
        auditor.at_most("power_limits", subject, electricity, table["nominal_kw"].to_numpy() * result.steps / 4)
        auditor.equal("hot_water", subject, wanted - drawn, litres * 30 * _LITRE_KWH_PER_K)
        auditor.equal("hot_water", subject, wanted, table["uncontrolled_hot_water_wanted_kwh"].to_numpy())
    if year := result.yearly_heat:
        tuned = table[table["heating_kwh_per_year"].notna()]
        asked, got = tuned["heating_kwh_per_year"], tuned["uncontrolled_floor_heating_kwh"]
        errors = (got - asked).abs() / asked
        auditor.equal(
            "yearly_heat",
            "the comparison with the register",
            [year.buildings, year.register_kwh / 1000, year.simulated_kwh / 1000, year.mean_error, year.largest_error],
            [len(tuned), asked.sum() / 1000, got.sum() / 1000, errors.mean(), errors.max()],
        )


def audit_sums(name: str, reported: Comparison, table: "DataFrame", auditor: Auditor) -> None:
    """`table` holds the buildings of a group, or all. Sums of energy are compared in MWh."""
    counts = [(table["device"] == device).sum() for device in ("heat_pump", "boiler")]
    sizes = [reported.heat_pumps, reported.boilers, reported.nominal_kw]
    auditor.equal("sums", f"the size of {name}", sizes, [*counts, table["nominal_kw"].sum()])
    for run in _RUNS:
        outcome, subject = getattr(reported, run), f"{name}, {run}"
        for flow, kwh in (dict(outcome.balance) | {"electricity_kwh": outcome.electricity_kwh}).items():
            by_building = _stored_kwh(table, run) if flow == "stored_kwh" else table[f"{run}_{flow}"]
            auditor.equal("sums", f"{flow} of {subject}", kwh / 1000, by_building.sum() / 1000)
        for field in ("cold_kelvin_hours", "cold_water_litres"):
            auditor.equal("comfort", f"{field} of {subject}", getattr(outcome, field), table[f"{run}_{field}"].sum())
        for field in ("lowest_tank_c", "lowest_room_c") if counts[0] else ("lowest_tank_c",):
            lowest_c = np.array(getattr(outcome, field), dtype=float)
            auditor.equal("comfort", f"{field} of {subject}", lowest_c, table[f"{run}_{field}"].min())
    for count, field, noticed in (
        (reported.buildings_with_colder_rooms, "cold_kelvin_hours", 0.5),
        (reported.buildings_with_colder_water, "cold_water_litres", 2),
    ):
        added = table[f"controlled_{field}"] - table[f"uncontrolled_{field}"]
        auditor.equal("comfort", f"the buildings of {name} that are worse off", count, (added > noticed).sum())


def _stored_kwh(table: "DataFrame", run: str) -> np.ndarray:
    """From the temperatures alone. A boiler's building has no room and no buffer."""
    room, tank, buffer = (
        table[f"{run}_end_{part}_c"] - table[f"start_{part}_c"] for part in ("room", "tank", "buffer")
    )
    heating = table["capacity_kwh_per_k"] * room + table["buffer_litres"] * _LITRE_KWH_PER_K * buffer
    return (table["tank_litres"] * _LITRE_KWH_PER_K * tank + heating.where(table["device"] != "boiler", 0)).to_numpy()


def _as_asked(request: SimulationRequest, result: SimulationResult, table: "DataFrame", auditor: Auditor) -> None:
    part = request.fleet
    auditor.holds("as_asked", "whether the fleet is generated", result.generated_fleet == (not part.buildings))
    auditor.holds("as_asked", "whether the weather is generated", result.generated_weather == request.weather.generated)
    devices = [row.device for row in part.buildings] or ["heat_pump"] * part.heat_pumps + ["boiler"] * part.boilers
    if not auditor.holds("as_asked", "the list of devices", table["device"].tolist() == devices):
        return
    moved = {device: group.id for group in request.groups for device in group.devices}
    own = [row.group for row in part.buildings] or [None] * len(devices)
    rows = zip(table["id"], own, devices, strict=True)
    groups = [moved.get(name) or group or f"{device}s" for name, group, device in rows]
    auditor.holds("as_asked", "a building's group", table["group"].tolist() == groups)
    if part.buildings:
        auditor.holds("as_asked", "a building's id", table["id"].tolist() == [row.id for row in part.buildings])
        for field in type(part.buildings[0]).model_fields.keys() - {"id", "device", "group", "construction_year"}:
            given = np.array([getattr(row, field) for row in part.buildings], dtype=float)
            auditor.equal("as_asked", field, table[field].to_numpy()[~np.isnan(given)], given[~np.isnan(given)])
