"""The electricity price: known up to a year, and from then on equations 35 to 38 of the ODIS report."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from commonwatt_services.dso_flexibility.adoption.policies import FeedIn, Tariff
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.utilities import Values, annuity

RowT = TypeVar("RowT", FeedIn, Tariff)


def in_force(rows: Sequence[RowT], year: float) -> RowT:
    return min(rows, key=lambda row: (row.year > year, abs(row.year - year)))


class Operator:
    """Keeps what it needs of earlier steps, so it must be asked at each, in order."""

    def __init__(self, request: AdoptionRequest, values: Values) -> None:
        self._request, self._values = request, values
        self._last_known_year = max(row.year for row in request.tariffs)
        self._paid_off_over = annuity(values["interest_rate"], values["grid_life_years"])
        self._other_kwh: np.ndarray | None = None
        self._fixed_cost_chf: np.ndarray | None = None
        self._covered_kw: tuple[np.ndarray, np.ndarray] | None = None

    def books(self, year: float, now: Values) -> dict[str, np.ndarray]:
        values, tariff = self._values, in_force(self._request.tariffs, year)
        if self._other_kwh is None:
            self._other_kwh = values["other_demand_ratio"] * now["homes_demand_kwh"]
        demand_kwh = now["homes_demand_kwh"] + self._other_kwh
        if self._covered_kw is None and year >= self._request.policy.grid_upgrade_year:
            self._covered_kw = now["heat_pump_kw"], now["pv_kw"]
        heat_pump_kw, pv_kw = self._covered_kw or (now["heat_pump_kw"], now["pv_kw"])
        upgrades_chf = values["heat_pump_grid_chf_per_kw"] * np.maximum(now["heat_pump_kw"] - heat_pump_kw, 0)
        upgrades_chf += values["pv_grid_chf_per_kw"] * np.maximum(now["pv_kw"] - pv_kw, 0)
        upgrades_chf /= self._paid_off_over
        added_chf = upgrades_chf - (now["saving_chf"] - now["paid_to_providers_chf"])
        charge = np.full(len(demand_kwh), tariff.grid_chf_per_kwh)
        if self._request.price_feedback and year >= self._last_known_year:
            if self._fixed_cost_chf is None:
                self._fixed_cost_chf = charge * demand_kwh - added_chf
            charge = np.maximum(self._fixed_cost_chf + added_chf, 0) / demand_kwh
        price = charge + tariff.energy_chf_per_kwh * values["energy_price_factor"] + tariff.other_chf_per_kwh
        return {"grid_upgrades_chf": upgrades_chf, "price_chf_per_kwh": price}
