"""From one of FLEX's scenarios to a `household-year` request."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from commonwatt.contracts.documents import Document
from commonwatt.errors import Note, Rejected, for_each
from commonwatt_services.household_operation.year_tables import columns
from commonwatt_services.household_operation.year_tables.folder import Folder, Row
from commonwatt_services.household_operation.year_tables.sheet import key_of

#: FLEX's hours have no dates. Its profiles begin on a Tuesday, as this year of 365 days does.
START = "2019-01-01T00:00:00Z"
_EUR_PER_KWH = 10  # in a cent per Wh
#: A mean price above this was most likely given per kWh.
_DEAR_CENT_PER_WH = 0.15


class Scenario:
    """Raises `Rejected`, with the first fault of each component."""

    def __init__(self, folder: Folder, scenario_id: int, *, like_flex: bool = False) -> None:
        self._folder, self._row = folder, folder.scenario(scenario_id)
        #: Where each field of the request was read.
        self._places: dict[str, str] = {}
        self.request: Document = {"like_flex": like_flex, "timezone": "UTC"}
        steps: list[Callable[[], None]] = [self._weather, self._building, self._comfort, self._heating, self._prices]
        steps += [partial(self._device, name) for name in columns.DEVICES]
        try:
            for_each(steps, lambda step: step())
        except Rejected as rejection:
            raise Rejected.of(list(dict.fromkeys(rejection.notes))) from None

    def placed(self, note: Note) -> Note:
        """What the operation says of a request's field, at the cell that the field came from."""
        field = note.path.partition(".values[")[0]
        if field not in self._places:
            return note
        return Note(self._places[field], f"As `{note.path}`: {note.message}")

    def _weather(self) -> None:
        self._series("weather.temperature_c", "RegionWeather", "temperature")
        for side in ("south", "east", "west", "north"):
            self._series(f"weather.radiation_{side}_w_per_m2", "RegionWeather", f"radiation_{side}")

    def _building(self) -> None:
        row = self._component("Building")
        self._numbers("building", row, columns.BUILDING)
        self._numbers("heating", row, {"supply_temperature_c": "supply_temperature"})
        kind = row.id("id_demand_profile_type")
        pointer = row, "id_demand_profile_type"
        self._series("comfort.at_home", "BehaviorProfile", f"occupancy_dpt{kind}", pointer, is_flag=True)
        if row.flag("ventilation_heat_recovery"):
            column = f"ventilation_supply_temperature_dpt{kind}"
            self._series("building.ventilation_supply_c", "BehaviorProfile", column, pointer)
        for field, name in (("appliances_kw", "appliance_electricity"), ("hot_water_kw", "hot_water")):
            demand, column = f"{name}_demand_per_person", f"{name}_dpt{kind}"
            for factor in ("person_num", demand):
                if row.number(factor) < 0:
                    raise row.fault(factor, "is below 0. Give 0 or more.")
            if yearly_kwh := row.number("person_num") * row.number(demand) / 1000:
                shape = self._values("BehaviorProfile", column, pointer)
                if shape.sum() <= 0:
                    raise row.fault(demand, f"cannot be spread over {column}, whose sum is not above 0. Fill that in.")
                self._series(field, "BehaviorProfile", column, pointer, yearly_kwh / shape.sum())

    def _comfort(self) -> None:
        self._numbers("comfort", self._component("Behavior"), columns.COMFORT)

    def _heating(self) -> None:
        row, kind = self._boiler()
        self._put("heating.kind", columns.HEAT_PUMPS.get(kind, "fuel"), row.place("type"))
        if kind in columns.FUELS:
            self._numbers("heating", row, {"fuel_efficiency": "fuel_boiler_efficiency"})
        # A fuel boiler is only sized by it, so it may be 0 there.
        if kind.endswith("_hp") or (kind in columns.FUELS and row.number("carnot_efficiency_factor")):
            self._numbers("heating", row, {"carnot_factor": "carnot_efficiency_factor"})

    def _boiler(self) -> tuple[Row, str]:
        row = self._component("Boiler")
        if (kind := key_of(row.text("type"))) not in (*columns.HEAT_PUMPS, *columns.FUELS):
            raise row.fault(
                "type", f"is not known. Use one of: Air_HP, Ground_HP, Electric, {', '.join(columns.FUELS)}."
            )
        return row, kind

    def _prices(self) -> None:
        row = self._component("EnergyPrice")
        self._price("electricity", row, "electricity")
        self._price("feed_in", row, "electricity_feed_in")
        if (kind := self._boiler()[1]) in columns.FUELS:
            self._price("fuel", row, kind)

    def _price(self, field: str, row: Row, name: str) -> None:
        column = f"{name}_{row.id(f'id_{name}')}"
        self._series(f"prices.{field}_eur_per_kwh", "EnergyPrice", column, (row, f"id_{name}"), _EUR_PER_KWH)
        if (mean := self._folder.series("EnergyPrice", column).mean()) > _DEAR_CENT_PER_WH:
            place = self._places[f"prices.{field}_eur_per_kwh"]
            note = f"{place}: Prices are in cent per Wh, so this one's mean is {mean * _EUR_PER_KWH:.2f} EUR per kWh."
            self._folder.notes[f"{note} Check its unit."] = None

    def _device(self, name: str) -> None:
        row, (part, fields) = self._component(name), columns.DEVICES[name]
        if row.number(next(iter(fields.values()))) == 0:
            return
        self._numbers(part, row, fields)
        if name == "HeatingElement" and row.number("efficiency") == 0:
            self.request[part]["efficiency"] = 1.0
        elif name == "PV":
            column = f"pv_generation_{row.text('orientation')}"
            self._series("pv.yield_kw_per_kwp", "RegionWeather", column, (row, "orientation"), 1e-3)
        elif name == "Vehicle":
            self.request[part]["bidirectional"] = row.flag("charge_bidirectional")
            for field, table, pointer in (
                ("at_home", "DrivingProfile_ParkingHome", "id_parking_at_home_profile"),
                ("speed_km_per_h", "DrivingProfile_Distance", "id_distance_profile"),
            ):
                self._series(
                    f"vehicle.{field}", table, str(row.id(pointer)), (row, pointer), is_flag=field == "at_home"
                )

    def _component(self, name: str) -> Row:
        return self._folder.component(self._row, name)

    def _numbers(self, part: str, row: Row, fields: Mapping[str, str]) -> None:
        for field, column in fields.items():
            value = row.number(column) / (1000 if field in columns.IN_THOUSANDS else 1)
            self._put(f"{part}.{field}", value, row.place(column))

    def _values(self, table: str, column: str, pointer: tuple[Row, str] | None) -> np.ndarray:
        """`pointer` is the cell that names the column."""
        sheet = self._folder.hourly(table)
        if pointer and not sheet.has(column):
            raise pointer[0].fault(pointer[1], f"points nowhere: {sheet.lacks(column)} Correct it, or add the column.")
        return self._folder.series(table, column)

    def _series(
        self,
        path: str,
        table: str,
        column: str,
        pointer: tuple[Row, str] | None = None,
        factor: float = 1,
        *,
        is_flag: bool = False,
    ) -> None:
        values, sheet = self._values(table, column, pointer), self._folder.hourly(table)
        if is_flag and (wrong := ~np.isin(values, (0, 1))).any():
            raise sheet.fault(int(wrong.argmax()), column, "is neither 0 nor 1. Write 1 for at home, else 0.")
        if path.endswith(("_kw", "_km_per_h")) and (wrong := values < 0).any():
            raise sheet.fault(int(wrong.argmax()), column, "is below 0. Give 0 or more.")
        series = {"start": START, "step_minutes": 60, "values": (values * factor).tolist()}
        self._put(path, series, f"{sheet.file}, column {column}")

    def _put(self, path: str, value: object, place: str) -> None:
        part, _, field = path.rpartition(".")
        (self.request.setdefault(part, {}) if part else self.request)[field] = value
        self._places[path] = place
