"""ISO 13790's hourly model of five resistances and one capacity, reduced to two affine equations."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from commonwatt_services.household_operation.year.request import Building


@dataclass(frozen=True)
class Response:
    """A temperature in an hour: `of_mass * (the mass before it) + of_heat * (net kW) + rest[hour]`."""

    of_mass: float
    of_heat: float
    rest: np.ndarray


@dataclass(frozen=True)
class Thermal:
    mass: Response
    room: Response

    def temperatures(self, start_mass_c: float, heat_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the room and of the mass."""
        kept, pushes = self.mass.of_mass, self.mass.of_heat * heat_kw + self.mass.rest
        mass_c = np.array(list(accumulate(pushes.tolist(), lambda c, push: kept * c + push, initial=start_mass_c)))
        return self.room.of_mass * mass_c[:-1] + self.room.of_heat * heat_kw + self.room.rest, mass_c[1:]

    def thermostat(
        self, mass_c: float, min_c: np.ndarray, max_c: np.ndarray, most_heat_kw: np.ndarray, most_cooling_kw: float
    ) -> np.ndarray:
        """The net heat that just keeps the room within its band, as far as the power goes."""
        mass, room, heats = self.mass, self.room, []
        columns = mass.rest, room.rest, min_c, max_c, most_heat_kw
        for mass_rest, room_rest, low, high, most in np.column_stack(columns).tolist():
            free_c = room.of_mass * mass_c + room_rest
            if free_c < low:
                heat = min((low - free_c) / room.of_heat, most)
            else:
                heat = max(min(high - free_c, 0.0) / room.of_heat, -most_cooling_kw)
            mass_c = mass.of_mass * mass_c + mass.of_heat * heat + mass_rest
            heats.append(heat)
        return np.array(heats)


def thermal_model(building: Building, outdoor_c: np.ndarray, air_c: np.ndarray, solar_kw: np.ndarray) -> Thermal:
    """Every quantity is a matrix with one row each for its share of the mass, of the heat and of the rest."""
    floor = building.floor_area_m2
    mass_area, total_area = building.mass_area_factor * floor, 4.5 * floor
    capacity, gains_w = building.heat_capacity_j_per_m2_k * floor / 3600, building.internal_gains_w_per_m2 * floor
    windows, ventilation = building.window_loss_w_per_k, building.ventilation_loss_w_per_k
    mass_surface, air_surface = 9.1 * mass_area, 3.45 * total_area
    mass_outside = 1 / (1 / building.opaque_loss_w_per_k - 1 / mass_surface)
    h1 = 1 / (1 / ventilation + 1 / air_surface)
    h2 = h1 + windows
    h3 = 1 / (1 / h2 + 1 / mass_surface)
    half_loss = (h3 + mass_outside) / 2

    before, heat, rest = np.eye(3)[:, :, None]
    outdoor, air = rest * outdoor_c, rest * air_c
    radiant_w, to_air_w = rest * (gains_w / 2 + 1000 * solar_kw), rest * gains_w / 2 + 1000 * heat
    to_surface_w = (
        (1 - mass_area / total_area - windows / (9.1 * total_area)) * radiant_w
        + windows * outdoor
        + h1 * (air + to_air_w / ventilation)
    )
    to_mass_w = mass_area / total_area * radiant_w + mass_outside * outdoor + h3 * to_surface_w / h2
    mass = (before * (capacity - half_loss) + to_mass_w) / (capacity + half_loss)
    surface = (mass_surface * (mass + before) / 2 + to_surface_w) / (mass_surface + windows + h1)
    room = (air_surface * surface + ventilation * air + to_air_w) / (air_surface + ventilation)
    return Thermal(*(Response(float(each[0, 0]), float(each[1, 0]), each[2]) for each in (mass, room)))
