"""The headline and the sections of a report on the value of ripple control."""

from typing import Any

import numpy as np

from commonwatt.reports.content import Block, Figure, GridChart, MonthChart, Section, Table, Text
from commonwatt.reports.words import counted, number, percent
from commonwatt_services.dso_flexibility.value.matrix import Amounts, ValueMatrix
from commonwatt_services.dso_flexibility.value.report_day import day_section
from commonwatt_services.dso_flexibility.value.request import ValueRequest, cell_name
from commonwatt_services.dso_flexibility.value.result import Cell, ValueResult


def headline(result: dict[str, Any]) -> list[Figure]:
    cell = Cell.model_validate(result["cells"][-1])
    avoided, costs, days = cell.avoided, cell.oracle_cost, counted(result["matrix"]["days"], "day")
    devices = cell_name(cell.heat_pumps, cell.boilers) + (", cut short" if cell.stopped_early else "")
    figures = [
        Figure(f"Avoided in {days}", f"{number(avoided.cost_eur, 0)} EUR", devices),
        Figure(
            "Of it on peaks",
            f"{number(avoided.peak_cost_eur, 0)} EUR",
            f"{number(avoided.energy_cost_eur, 0)} EUR on energy",
        ),
    ]
    if avoided.co2_kg is not None:
        figures.append(Figure("CO₂ avoided", f"{number(avoided.co2_kg, 0)} kg"))
    error = _signed(costs.closed_loop_error)
    return [
        *figures,
        Figure("The oracle's error in cost", error, f"on its own past; {_signed(costs.day_ahead_error)} a day ahead"),
    ]


def _signed(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:+z,.1f} %"


def report(request: ValueRequest, result: ValueResult) -> list[Section]:
    cell = result.cells[-1]
    return [
        Section("The matrix", _matrix(request, result)),
        Section(f"Months with {cell_name(cell.heat_pumps, cell.boilers)}", _months(cell)),
        day_section(request, result),
        Section("Comfort", _comfort(result)),
        Section("The oracle against the simulator", _oracle(result)),
    ]


def _matrix(request: ValueRequest, result: ValueResult) -> list[Block]:
    matrix = result.matrix
    remarks = [f"The amounts are sums over {counted(request.days, 'day')} from {request.first_day}."]
    remarks += [f"The {part} is generated." for part in ("fleet", "weather") if getattr(result, f"generated_{part}")]
    if result.scale > 1:
        remarks.append(f"Each simulated device stands for {result.scale}.")
    if result.rough_oracle:
        remarks.append("No oracle was given, so a rough one was trained.")
    if request.check_in_simulator:
        remarks.append("Each signal was tried in the simulator first, which knows the day's use of hot water.")
    rows, columns = ([f"{count:,}" for count in counts] for counts in (matrix.heat_pumps, matrix.boilers))
    eur = np.array(matrix.avoided_cost_eur, dtype=float)
    blocks: list[Block] = [
        Text(" ".join(remarks)),
        GridChart(
            "Avoided cost",
            "EUR",
            "Heat pumps",
            rows,
            "Boilers",
            columns,
            np.nan_to_num(eur).clip(0),
            {},
            "A cell that saves nothing is blank.",
        ),
        _grid("Avoided cost, EUR", matrix, matrix.avoided_cost_eur),
        _grid("Of it on peaks, EUR", matrix, matrix.avoided_peak_cost_eur),
    ]
    if matrix.avoided_co2_kg:
        blocks.append(_grid("Avoided CO₂, kg", matrix, matrix.avoided_co2_kg))
    return blocks


def _grid(title: str, matrix: ValueMatrix, amounts: Amounts) -> Table:
    rows = [
        [counted(count, "heat pump"), *("not valued" if amount is None else number(amount, 0) for amount in row)]
        for count, row in zip(matrix.heat_pumps, amounts, strict=True)
    ]
    return Table((title, *(counted(count, "boiler") for count in matrix.boilers)), rows)


def _months(cell: Cell) -> list[Block]:
    amounts = ("energy_kwh", "energy_cost_eur", "peak_cost_eur", "cost_eur")
    rows = [
        [
            month.month,
            *(number(figure, 0) for figure in (month.days, month.peak_before_kw, month.peak_after_kw)),
            *(number(getattr(month.avoided, name), 0) for name in amounts),
        ]
        for month in cell.months
    ]
    headings = (
        "Month",
        "Days",
        "Peak before, kW",
        "Peak after, kW",
        "Less energy, kWh",
        "On energy, EUR",
        "On the peak, EUR",
        "Avoided, EUR",
    )
    total = ["All", "", "", "", *(number(getattr(cell.avoided, name), 0) for name in amounts)]
    chart = MonthChart("Avoided cost", "EUR", {month.month: month.avoided.cost_eur for month in cell.months})
    return [*([chart] if len(rows) > 2 else []), Table(headings, rows, total, scrolls=False)]


def _comfort(result: ValueResult) -> list[Block]:
    cell = result.cells[-1]
    both = cell.comfort_before, cell.comfort_after
    rows = [
        ["Cold rooms per heated building, Kh", *(number(each.cold_kelvin_hours) for each in both)],
        [
            "The coldest room, °C",
            *("none" if each.lowest_room_c is None else number(each.lowest_room_c) for each in both),
        ],
        ["Heat missing at the taps", *(percent(each.hot_water_missed_share, 3) for each in both)],
    ]
    text = (
        "A room is cold from 1 K below its night setpoint. In the building that loses most, control adds "
        f"{number(cell.most_added_cold_kelvin_hours)} Kh of cold. The most that one misses at its taps is "
        f"{number(cell.most_added_missed_hot_water_kwh, 2)} kWh more. "
        f"Signals sent: {cell.signals_sent:,}. Refused by the simulator: {cell.signals_refused:,}."
    )
    return [Table(("Over the period", "Without control", "With it"), rows), Text(text)]


def _oracle(result: ValueResult) -> list[Block]:
    rows = [
        [
            cell_name(cell.heat_pumps, cell.boilers),
            number(cell.oracle_cost.simulated.total_eur, 0),
            _signed(cell.oracle_cost.day_ahead_error),
            _signed(cell.oracle_cost.closed_loop_error),
            f"{len(cell.unplanned_days):,}",
        ]
        for cell in reversed(result.cells)
    ]
    text = (
        "The energy and peak cost of the controlled devices alone. A day ahead, the oracle reads the simulator's past "
        "power. On its own past, it reads only its predictions. The savings above are the simulator's."
    )
    return [
        Text(text),
        Table(("Devices", "Simulated, EUR", "A day ahead", "On its own past", "Days without a plan"), rows),
    ]
