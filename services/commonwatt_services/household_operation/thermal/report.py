"""The headline and the sections of a thermal model's report."""

from typing import Any

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt.reports.content import Area, Bar, BarChart, Colour, Figure, Line, Section, Table, Text, TimeChart
from commonwatt.reports.words import moment, number, percent
from commonwatt_services.household_operation.thermal.forecasts import Forecasts
from commonwatt_services.household_operation.thermal.record import Record, record_of
from commonwatt_services.household_operation.thermal.request import ThermalRequest
from commonwatt_services.household_operation.thermal.result import ForecastErrors, ThermalResult

_DAYS_DRAWN = 14


def headline(result: dict[str, Any]) -> list[Figure]:
    overall, building = result["overall"], result["building"]
    against = f"against {number(overall['persistence_k'], 2)} K for persistence"
    kept = "Kept" if result["network"]["kept"] else "Left out"
    return [
        Figure("Error, 1 to 24 hours ahead", f"{number(overall['model_k'], 2)} K", against),
        Figure("Network", kept, f"the RC model alone errs by {number(overall['rc_k'], 2)} K"),
        Figure("1 kW for 6 hours", f"+{number(building['rise_k_per_kw'][5], 2)} K", "indoors"),
    ]


def report(request: ThermalRequest, result: ThermalResult) -> list[Section]:
    record = record_of(request, [])
    return [_accuracy(request, result), _test_days(request, result, record), _building(request, result)]


def _accuracy(request: ThermalRequest, result: ThermalResult) -> Section:
    def sizes(errors: ForecastErrors) -> list[float]:
        return [each for each in (errors.persistence_k, errors.rc_k, errors.rc_with_network_k) if each is not None]

    names = ["Persistence", "RC model", "RC model and network"][: len(sizes(result.overall))]
    bars = map(Bar, names, sizes(result.overall), (Colour.GREY, Colour.BLUE, Colour.GREEN))
    rows = [
        [str(score.hours_ahead), *(number(size, 3) for size in sizes(score)), f"{score.forecasts:,}"]
        for score in result.scores
        if score.hours_ahead in (1, 2, 3, 6, 12, 18, 24)
    ]
    text = (
        f"The model is fitted on {number(result.fitted_days)} days, and scored on the {number(result.test_days)} from "
        f"{moment(result.test_start, request.zone, with_year=True)}. Gaps cost {number(result.unusable_days)} days. "
        "A forecast knows the power and the weather that followed. Persistence takes the room to stay as it is."
    )
    chart = BarChart("Root mean square error, 1 to 24 hours ahead", "K", list(bars), decimals=3)
    table = Table(["Hours ahead", *(f"{name}, K" for name in names), "Forecasts"], rows)
    return Section("Accuracy", [Text(text), Text(result.network.reason), chart, table])


def _test_days(request: ThermalRequest, result: ThermalResult, record: Record) -> Section:
    first = (result.test_start - record.weather.start) // record.weather.step_seconds
    end = min(len(record.power_kw), first + _DAYS_DRAWN * record.steps_per_day)
    forecasts = Forecasts(record, record.origins(first, end), end)
    indoor = forecasts.indoor_c(result.model)
    lines = [Line("Measured", record.indoor_c[first : end + 1], Colour.INK)]
    for hours, colour in ((3, Colour.SKY), (24, Colour.ORANGE)):
        ahead, values = hours * record.steps_per_hour, np.full(end - first + 1, np.nan)
        counts = forecasts.counts[:, ahead - 1]
        values[forecasts.origins[counts] + ahead - first] = indoor[counts, ahead - 1]
        lines.append(Line(f"Forecast {hours} hours before", values, colour))
    horizon = Horizon(result.test_start, record.weather.step_seconds, end - first, zone=request.zone)
    power = record.power_kw[first:end]
    outdoor = np.where(np.isnan(power), np.nan, record.weather.outdoor_c[first:end])
    charts = [
        TimeChart("Indoor temperature", "°C", horizon, lines, states=True),
        TimeChart("Heating power", "kW", horizon, [Area("Heating", power, Colour.ORANGE)]),
        TimeChart("Outdoor temperature", "°C", horizon, [Line("Outdoors", outdoor, Colour.BLUE)], decimals=1),
    ]
    return Section("Test days" if end == len(record.power_kw) else f"The first {_DAYS_DRAWN} test days", charts)


def _building(request: ThermalRequest, result: ThermalResult) -> Section:
    circuit, building = result.model.circuit, result.building
    rise = f"{number(building.rise_k_per_kw[5], 2)} K ± {percent(building.rise_uncertainty)}"
    rows = [
        ["Heat loss", f"{number(1000 * circuit.loss_kw_per_k, 0)} W/K ± {percent(building.loss_uncertainty)}"],
        ["Rise after 6 hours of 1 kW more", rise],
        ["Time constant", f"{number(building.time_constant_hours, 0)} h"],
        ["Store that warms with the air", f"{number(circuit.indoor_kwh_per_k, 2)} kWh/K"],
        ["Store in walls and floors", f"{number(circuit.mass_kwh_per_k, 2)} kWh/K"],
        ["Coupling between them", f"{number(1000 * circuit.coupling_kw_per_k, 0)} W/K"],
        ["Lag of the emitters", f"{number(circuit.emitter_hours, 2)} h"],
        ["Steady gains", f"{number(circuit.gains_kw, 2)} kW"],
    ]
    if request.logs.irradiance_w_per_m2:
        rows.append(["Solar aperture", f"{number(circuit.solar_m2)} m²"])
    text = (
        "± is one standard error, if the model's form is right. Heat that is not logged, such as the sun's, can put "
        "the parameters further off than that, even where the forecasts are good."
    )
    if request.is_heat_pump:
        rows.append(["More heat per kelvin outdoors", percent(circuit.heat_rise_per_k, 1)])
        text += " Watts are the heat pump's electric ones at 0 °C outdoors: multiply by its COP there to get heat."
    return Section("The building", [Table([], rows), Text(text)])
