"""The optimum as a linear programme. Every row is an equation within an hour, or between it and the one before."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression, previous
from commonwatt.solving.program import Objective, Program
from commonwatt_services.household_operation.year.house import House, Plan, tank_constants
from commonwatt_services.household_operation.year.request import Battery, Tank

#: How far the room may stray from the thermostat's.
LEEWAY_K = 3.0
#: Per kWh moved or used, as a part of the mean price: among equally cheap plans, the calmest wins.
_TIE = 3e-4
#: Per kWh missed, as a multiple of the highest price. So the grid limit is kept first, and the end states last.
_MISS = {"end": 100.0, "room": 300.0, "tank": 600.0, "water": 600.0, "driving": 3e3, "grid": 1e4}


@dataclass(frozen=True)
class YearModel:
    program: Program
    objective: Objective
    #: By the fields of a `Plan`.
    quantities: dict[str, Expression]

    def plan(self, x: np.ndarray) -> Plan:
        return Plan(**{name: quantity.value(x) for name, quantity in self.quantities.items()})


def year_model(house: House, ends_like: Plan | None, directions: dict[str, np.ndarray], *, soft: bool) -> YearModel:
    """A direction of 1 allows only charging, heating or buying in its hour, and -1 only the opposite.

    `soft` lets limits be missed at a price, so that there is always a plan.
    """
    return _Writer(house, ends_like, directions, soft).model()


class _Writer:
    def __init__(self, house: House, ends_like: Plan | None, directions: dict[str, np.ndarray], soft: bool) -> None:
        self.house, self.inputs = house, house.inputs
        self.ends_like, self.directions, self.soft = ends_like, directions, soft
        self.builder, self.hours = Builder(), house.inputs.horizon.steps
        self.last = np.arange(self.hours) == self.hours - 1
        self.found: dict[str, Expression] = {}
        self.misses = Expression.of(np.zeros(self.hours))

    def variable(self, upper: ArrayLike, lower: ArrayLike = 0.0) -> Expression:
        return self.builder.variables(lower, np.full(self.hours, upper, dtype=float))

    def miss(self, upper: ArrayLike, weight: ArrayLike) -> Expression:
        missed = self.variable(np.multiply(upper, self.soft))
        self.misses += missed * weight
        return missed

    def model(self) -> YearModel:
        inputs, found = self.inputs, self.found
        heating = self.heat()
        load = found["cooling"] / inputs.cooling.efficiency + found["element"] / inputs.element.efficiency
        load += heating * (not inputs.burns_fuel) + inputs.appliances_kw
        found["driving_missed"] = self.miss(inputs.driving_kw, _MISS["driving"])
        feeds = inputs.plugged_in * inputs.bidirectional
        load += self.store("battery", inputs.battery, 1.0, inputs.battery.max_discharge_kw, None)
        most_back = feeds * np.maximum(inputs.vehicle.max_discharge_kw - inputs.driving_kw, 0)
        driven = inputs.driving_kw - found["driving_missed"]
        load += self.store("vehicle", inputs.vehicle, inputs.plugged_in, most_back, driven)
        self.grid(load)

        cost = found["bought"] * inputs.price - found["sold"] * inputs.feed_in_price
        cost += heating * (inputs.fuel_price / inputs.request.heating.fuel_efficiency)
        ties = heating + found["bought"] + found["curtailed"] * 0.3
        for weight, names in (
            (1.0, "battery_charge battery_discharge element"),
            (0.9, "vehicle_charge vehicle_discharge"),
            (0.3, "space_in space_out water_in water_out cooling"),
        ):
            for name in names.split():
                ties += found[name] * weight
        prices = np.abs([inputs.price, inputs.feed_in_price, inputs.fuel_price]).max(axis=0).clip(min=0.01)
        total = cost + ties * (_TIE * prices.mean()) + self.misses * prices.max()
        return YearModel(self.builder.program(), self.builder.objective(total.sum()), found)

    def heat(self) -> Expression:
        """The room, both tanks and what heats them. Returns the heating's power."""
        house, inputs, found, way = self.house, self.inputs, self.found, self.directions["room"]
        mass, room = house.thermal.mass, house.thermal.room
        ample_kw = np.abs(house.demand_kw).max() + 50 / room.of_heat
        found["space_direct"] = self.variable(ample_kw * (way >= 0))
        found["cooling"] = self.variable(min(inputs.cooling.power_kw, ample_kw) * (way <= 0))
        most_kw = self.tank("space", inputs.space_tank, ample_kw * (way >= 0))
        most_kw += self.tank("water", inputs.water_tank, inputs.hot_water_kw)

        # With the mass eliminated, the room's rise above its unheated course depends on two hours of heat.
        heat = found["space_direct"] + found["space_out"] - found["cooling"]
        unheated_c, _ = house.thermal.temperatures(house.start_mass_c, np.zeros(self.hours))
        lowest_c, highest_c = comfort_band(house)
        kw_per_k = 1 / (room.of_heat + room.of_mass * mass.of_heat / (1 - mass.of_mass))
        rise = self.variable(highest_c, lowest_c) - unheated_c
        rise -= self.miss(np.maximum(lowest_c - unheated_c.min(), 0) + 10, _MISS["room"] * kw_per_k)
        rise += self.miss(np.maximum(unheated_c.max() - highest_c, 0) + 10, _MISS["room"] * kw_per_k)
        lagged = room.of_mass * mass.of_heat - mass.of_mass * room.of_heat
        self.builder.equal("room", rise - previous(rise) * mass.of_mass, heat * room.of_heat + previous(heat) * lagged)

        found["water_missed"] = self.miss(inputs.hot_water_kw, _MISS["water"])
        tap = inputs.hot_water_kw - found["water_out"] - found["water_missed"]
        if self.soft:
            self.builder.equal("tap", tap, self.variable(inputs.hot_water_kw), where=inputs.hot_water_kw > 0)
        direct = found["space_direct"] + tap
        most_direct_kw = ample_kw + inputs.hot_water_kw
        most_element_kw = np.minimum(inputs.element.power_kw, (most_direct_kw + most_kw) * house.tank_cop)
        found["element"] = element = self.variable(most_element_kw)
        if house.element_is_direct and inputs.element.power_kw and most_kw:
            self.builder.equal("element", direct - element, self.variable(most_direct_kw))
        heating = self.variable(np.minimum(house.power_kw, most_direct_kw + most_kw))
        stored = found["space_in"] + found["water_in"]
        self.builder.equal(
            "heating", heating, direct / house.cop + stored / house.tank_cop - element * house.element_relief
        )
        return heating

    def tank(self, name: str, tank: Tank, most_out_kw: np.ndarray) -> float:
        """Returns the most that it can take in an hour."""
        capacity, loss = tank_constants(tank)
        start_c, coldest_c = tank.start_c or 0.0, min(tank.min_c, tank.surrounding_c, tank.start_c or 0.0)
        most_kw = (capacity + loss) * (tank.max_c - coldest_c) + float(most_out_kw.max()) if capacity else 0.0
        counts = np.arange(self.hours) >= self.house.like_flex  # FLEX's first hour has no loss and no inflow
        lowest_c = np.full(self.hours, tank.min_c)
        if self.ends_like:
            lowest_c[-1] = np.clip(getattr(self.ends_like, f"{name}_tank_c")[-1], tank.min_c, tank.max_c)
        celsius = self.variable(tank.max_c, lowest_c) - self.miss(lowest_c - coldest_c, _MISS["tank"] * capacity)
        into, out = self.variable(most_kw * counts), self.variable(most_out_kw * (capacity > 0))
        if capacity:
            lost = (celsius - tank.surrounding_c) * (loss * counts)
            self.builder.equal(name, celsius - previous(celsius, start_c), (into - out - lost) / capacity)
        self.found |= {f"{name}_in": into, f"{name}_out": out, f"{name}_tank_c": celsius}
        return most_kw

    def store(
        self, name: str, store: Battery, plugged: ArrayLike, most_back: ArrayLike, driven: Expression | None
    ) -> Expression:
        """Returns what it takes from the house, net."""
        way, size = self.directions[name], store.capacity_kwh
        most_in = np.minimum(np.multiply(plugged, store.max_charge_kw), 100 * (size + self.inputs.driving_kw))
        charge, discharge = self.variable(most_in * (way >= 0)), self.variable(np.minimum(most_back, size) * (way <= 0))
        lowest = self.last * (np.clip(getattr(self.ends_like, f"{name}_level")[-1], 0, size) if self.ends_like else 0)
        level = self.variable(size, lowest) - self.miss(lowest, _MISS["end"])
        if size:
            taken = discharge if driven is None else discharge + driven
            change = charge * store.charge_efficiency - taken * drain(self.house, name)
            self.builder.equal(name, level - previous(level, 0.0 if driven is None else size), change)
        self.found |= {f"{name}_charge": charge, f"{name}_discharge": discharge, f"{name}_level": level}
        return charge - discharge

    def grid(self, load: Expression) -> None:
        inputs, way = self.inputs, self.directions["grid"]
        most_load_kw = load.value(self.builder.program().upper) + 2 * (
            inputs.battery.capacity_kwh + inputs.vehicle.capacity_kwh
        )
        bought = self.variable(np.minimum(most_load_kw + 1, inputs.max_import_kw) * (way >= 0))
        bought += self.miss(np.maximum(inputs.appliances_kw - inputs.pv_kw - inputs.max_import_kw, 0), _MISS["grid"])
        sellable = np.minimum(inputs.pv_kw, inputs.max_export_kw) * (way <= 0)
        curtailable = inputs.pv_kw - sellable
        if not self.house.like_flex:
            sellable = sellable * (inputs.feed_in_price >= 0)
            curtailable = np.where((inputs.price < 0) & (way >= 0), inputs.pv_kw, inputs.pv_kw - sellable)
        sold, curtailed = self.variable(sellable), self.variable(curtailable)
        self.builder.equal("balance", bought + inputs.pv_kw - curtailed, load + sold)
        self.found |= {"bought": bought, "sold": sold, "curtailed": curtailed}


def drain(house: House, name: str) -> float:
    """What the battery or the vehicle loses for each kWh that it gives."""
    efficiency = getattr(house.inputs, name).discharge_efficiency
    return 2 - efficiency if house.like_flex and name == "battery" else 1 / efficiency


def comfort_band(house: House) -> tuple[np.ndarray, np.ndarray]:
    inputs, usual_c = house.inputs, house.thermostat_c
    heated = usual_c < inputs.min_c + LEEWAY_K
    highest_c = usual_c + LEEWAY_K
    if inputs.cooling.power_kw:
        highest_c = np.where(heated, highest_c if house.like_flex else highest_c.clip(max=inputs.max_c), inputs.max_c)
    return np.where(heated, inputs.min_c, usual_c - LEEWAY_K), highest_c
