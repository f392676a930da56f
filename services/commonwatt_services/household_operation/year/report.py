"""The sections of a household year's report: the saving, the monthly balance, and a winter and a summer week."""

from commonwatt.reports.content import Block, MonthChart, Remarks, Section, Table, Text
from commonwatt.reports.words import month_in_words, number
from commonwatt_services.household_operation.year.report_weeks import days, named_runs, weeks
from commonwatt_services.household_operation.year.request import YearRequest
from commonwatt_services.household_operation.year.result import Run, YearResult

_TOTALS = {
    "import_kwh": "Taken from the grid",
    "export_kwh": "Fed in",
    "fuel_kwh": "Fuel",
    "pv_kwh": "PV",
    "pv_curtailed_kwh": "PV curtailed",
    "load_kwh": "Electric load, without charging",
    "room_heating_kwh": "Heat into the rooms",
    "room_cooling_kwh": "Cooling of the rooms",
    "hot_water_kwh": "Hot water wanted",
    "hot_water_missed_kwh": "Hot water missed",
    "element_kwh": "Heat from the element",
    "battery_discharge_kwh": "Out of the battery",
    "vehicle_charge_kwh": "Into the vehicle",
    "vehicle_to_load_kwh": "From the vehicle to the house",
    "driving_missed_kwh": "Driving missed",
}
_MONTHLY = {
    "room_heating_kwh": "Heating",
    "room_cooling_kwh": "Cooling",
    "load_kwh": "Load",
    "vehicle_charge_kwh": "Vehicle",
    "pv_kwh": "PV",
    "import_kwh": "Import",
    "export_kwh": "Export",
    "fuel_kwh": "Fuel",
}
_LIKE_FLEX = (
    "This is FLEX-Operation's accounting, so the saving may not be real. Its fixed rules can buy negative electricity, "
    "their load leaves out the hot water tank, and the two runs start and end with different charges."
)


def report(request: YearRequest, result: YearResult) -> list[Section]:
    return [_saving(result), _months(request, result), *weeks(request, result)]


def _saving(result: YearResult) -> Section:
    runs = named_runs(result)
    text = (
        "Under fixed rules a thermostat heats as needed, and stores take what PV leaves. The optimum knows every "
        "price, the weather and the demand in advance, so a real controller saves less."
    )
    amounts = {"Cost, EUR": ([run.cost_eur for run in runs.values()], 2)}
    amounts["Peak import, kW"] = ([run.peak_import_kw for run in runs.values()], 1)
    for name, label in _TOTALS.items():
        if any(values := [run.totals[name] for run in runs.values()]):
            amounts[f"{label}, kWh"] = (values, 0)
    rows = [
        [label, *(number(value, decimals) for value in [*values, *(later - values[0] for later in values[1:])])]
        for label, (values, decimals) in amounts.items()
    ]
    blocks: list[Block] = [Remarks([_LIKE_FLEX], "caution")] if result.like_flex else []
    blocks += [Text(text), Table(["", *runs, *(["Change"] if result.optimum else [])], rows, scrolls=False)]
    if result.optimum:
        savings = result.reference.monthly["cost_eur"] - result.optimum.monthly["cost_eur"]
        by_month = dict(zip(result.months, savings.tolist(), strict=True))
        caption = "Energy that is stored in one month and used in the next is paid for in the first."
        blocks.append(MonthChart("Saving by month", "EUR", by_month, caption, 2))
    return Section("The saving", blocks)


def _months(request: YearRequest, result: YearResult) -> Section:
    runs = named_runs(result)
    names = [name for name in _MONTHLY if any(run.totals[name] for run in runs.values())]
    blocks: list[Block] = [
        Text("Heating and cooling are heat, into the rooms and out of them. Load is electricity, without charging.")
    ]
    blocks += [_balance(title, run, result.months, names) for title, run in runs.items()]
    return Section("Monthly balance", [*blocks, *days(request, result)])


def _balance(title: str, run: Run, months: list[str], names: list[str]) -> Table:
    rows = [
        [
            month_in_words(month),
            *(number(run.monthly[name][at], 0) for name in names),
            number(run.monthly["cost_eur"][at], 2),
        ]
        for at, month in enumerate(months)
    ]
    total = ["Total", *(number(run.totals[name], 0) for name in names), number(run.cost_eur, 2)]
    return Table([title, *(f"{_MONTHLY[name]}, kWh" for name in names), "Cost, EUR"], rows, total, scrolls=False)
