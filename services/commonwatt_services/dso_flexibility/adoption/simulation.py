"""Many runs at once, from the first year to the last."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from commonwatt_services.dso_flexibility.adoption import flows, tables
from commonwatt_services.dso_flexibility.adoption.archetypes import (
    Archetypes,
    Start,
    archetypes_of,
    spread,
    start_of,
    with_twins,
)
from commonwatt_services.dso_flexibility.adoption.prices import Operator, in_force
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.savings import Savings
from commonwatt_services.dso_flexibility.adoption.tables import CONCEPTS, CONTROLLABLE, FLEXIBLE, NEW, WITH_SOLAR
from commonwatt_services.dso_flexibility.adoption.utilities import (
    Values,
    control_utility,
    heating_utility,
    own_use_kwh,
    pv_utility,
)

#: So many runs share each call to NumPy, and their arrays still fit the processor's cache.
RUNS_AT_ONCE = 125
#: An empty pool is offered what its first kW would earn, in the mix of all that is installed.
_FIRST_KW = 1e-6


@dataclass(frozen=True)
class Setting:
    """What all runs share."""

    request: AdoptionRequest
    savings: Savings
    homes: Archetypes
    start: Start
    #: The totals that are sums over the stock, and what one building of each cell adds to them.
    total_names: tuple[str, ...]
    total_weights: np.ndarray


def setting_of(request: AdoptionRequest, savings: Savings) -> Setting:
    homes = archetypes_of(request.homes)
    is_controlled = (np.arange(len(CONCEPTS)) >= FLEXIBLE.start)[:, None, None]
    heat_pump_kw, boiler_kw = with_twins(homes.heat_pump_kw), with_twins(homes.boiler_kw)
    pellet_kw = with_twins(homes.thermal_kw["pellet"])
    weights = {
        "heat_pumps": heat_pump_kw > 0,
        "boilers": boiler_kw > 0,
        "pellet_heatings": pellet_kw > 0,
        "controlled_heat_pumps": (heat_pump_kw > 0) * is_controlled,
        "controlled_boilers": (boiler_kw > 0) * is_controlled,
        "heat_pump_kw": heat_pump_kw,
        "boiler_kw": boiler_kw,
        "heat_pump_thermal_kw": with_twins(homes.thermal_kw["heat_pump"]),
        "pellet_thermal_kw": pellet_kw,
        "controlled_heat_pump_kw": heat_pump_kw * is_controlled,
        "controlled_boiler_kw": boiler_kw * is_controlled,
        "homes_demand_kwh": with_twins(homes.electricity_kwh),
    }
    by_cell = np.array([each[:, None].repeat(2, axis=1).ravel() for each in weights.values()], float)
    return Setting(request, savings, homes, start_of(request), tuple(weights), by_cell)


@dataclass(frozen=True)
class Runs:
    #: Each by year and run. Those of `by_heating` and `by_efficiency` have their names in between.
    curves: dict[str, np.ndarray]
    by_heating: np.ndarray
    by_efficiency: np.ndarray
    final_stock: np.ndarray
    final_pv_kw: np.ndarray


def simulate(setting: Setting, values: Values, years: Sequence[int]) -> Runs:
    """For about a hundred runs. Each step acts on the state at its start."""
    world, parts = _World(setting, values), setting.request.steps_per_year
    rows, by_heating, by_efficiency = [], [], []

    def record() -> None:
        rows.append(world.now | {"smallest_stock": world.stock.reshape(-1, world.runs).min(axis=0)})
        by_heating.append(world.stock.reshape(len(CONCEPTS), -1, world.runs).sum(axis=1))
        by_efficiency.append(world.standing.reshape(len(tables.EFFICIENCIES), -1, world.runs).sum(axis=1))

    world.observe(years[0])
    record()
    for first, last in pairwise(years):
        for begin, end in pairwise(first + (last - first) * part / parts for part in range(parts + 1)):
            world.advance(begin, end - begin)
            world.observe(end)
        record()
    curves = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Runs(curves, np.array(by_heating), np.array(by_efficiency), world.stock, world.pv_kw)


class _World:
    def __init__(self, setting: Setting, values: Values) -> None:
        homes, policy, start = setting.homes, setting.request.policy, setting.start
        self.setting, self.values, self.runs = setting, values, len(values["interest_rate"])
        self.heating, self.operator = heating_utility(homes, policy, values), Operator(setting.request, values)
        self.early_pv, self.later_pv = (
            pv_utility(homes, policy, values, values[name])
            for name in ("min_self_consumption", "later_min_self_consumption")
        )
        self.allowed = np.array([name in policy.allowed for name in CONCEPTS[NEW]], float)
        self.suitable_roofs = spread(tables.SUITABLE_ROOF_SHARE)
        self.wear = (1 / homes.life_years[tables.REFERENCE, None]).repeat(self.runs, axis=-1)
        self.daylight_kwh = homes.electricity_kwh * values["daylight_share"]
        self.heating_kwh = (homes.electricity_kwh - homes.household_kwh).repeat(self.runs, axis=-1)
        self.stock = start.buildings[..., None].repeat(self.runs, axis=-1)
        sized_kw = np.einsum("ca,car->ar", start.unsized_roofs, with_twins(self.early_pv.kw))
        self.pv_kw = np.ascontiguousarray(start.known_pv_kw[:, None] + sized_kw)
        self.built, self.demolished = np.zeros(self.runs), np.zeros(self.runs)

    def observe(self, year: float) -> None:
        setting, stock, values = self.setting, self.stock, self.values
        now = dict(zip(setting.total_names, setting.total_weights @ stock.reshape(-1, self.runs), strict=True))
        without_pv, self.with_pv = stock.sum(axis=0)
        self.standing = without_pv + self.with_pv
        production_kwh = self.pv_kw * values["pv_yield_kwh_per_kw"] / np.maximum(self.with_pv, 1e-200)
        self.own_kwh = own_use_kwh(self.daylight_kwh, production_kwh)
        now["homes_demand_kwh"] -= np.einsum("car,car->r", self.own_kwh, stock[: NEW.stop, 1])
        now["homes_demand_kwh"] -= np.einsum("car,car->r", self.own_kwh[CONTROLLABLE], stock[FLEXIBLE, 1])
        now |= {"buildings": self.standing.sum(axis=0), "built": self.built, "demolished": self.demolished}
        now |= {"pv_roofs": self.with_pv.sum(axis=0), "pv_kw": self.pv_kw.sum(axis=0)}
        now["controlled_share"] = (now["controlled_heat_pumps"] + now["controlled_boilers"]) / now["buildings"]

        pool_kw = now["controlled_heat_pump_kw"], now["controlled_boiler_kw"]
        is_empty = pool_kw[0] + pool_kw[1] < _FIRST_KW
        installed_kw = np.array([now["heat_pump_kw"], now["boiler_kw"]]) + _FIRST_KW
        heat_pump_kw, boiler_kw = np.where(is_empty, _FIRST_KW * installed_kw / installed_kw.sum(axis=0), pool_kw)
        eur, kg = setting.savings.at(heat_pump_kw, boiler_kw)
        chf = eur * values["chf_per_eur"] * values["saving_factor"]
        paid_chf = np.maximum(chf, 0) * values["provider_share"] * (year >= setting.request.policy.flexibility_year)
        self.kg_per_kw = np.maximum(kg, 0) / (heat_pump_kw + boiler_kw)
        now["offer_chf_per_kw_month"] = paid_chf / (12 * (heat_pump_kw + boiler_kw))
        for name, amount in (("saving_chf", chf), ("paid_to_providers_chf", paid_chf), ("avoided_co2_kg", kg)):
            now[name] = np.where(is_empty, 0.0, amount)
        self.now = now | self.operator.books(year, now)

    def advance(self, year: float, years: float) -> None:
        request, stock, values, now = self.setting.request, self.stock, self.values, self.now
        policy, price = request.policy, now["price_chf_per_kwh"]
        # A building with both PV and collectors takes one roof.
        taken = self.with_pv + stock[WITH_SOLAR, 0].sum(axis=0) + stock[-1, 0]
        free_roofs = np.maximum(self.suitable_roofs - taken / np.maximum(self.standing, 1e-200), 0)
        utility = self._heating_utility(price)
        preference = flows.preferences(utility[NEW], self.allowed, values["preference_sharpness"], free_roofs)
        flows.change_heating(stock, utility, preference, self.wear * (year >= policy.replacement_rule_year), years)

        if year >= policy.flexibility_year:
            offer = now["offer_chf_per_kw_month"], self.kg_per_kw, now["controlled_share"]
            flows.join_control(stock, control_utility(self.setting.homes, values, *offer), years)

        pv = self.later_pv if year >= policy.pv_rule_year else self.early_pv
        appeal = pv.per_price * price
        appeal += pv.fixed
        appeal += pv.per_feed_in * in_force(policy.feed_in, year).chf_per_kwh
        appeal += values["pv_peer_weight"] * now["pv_roofs"] / now["buildings"]
        self.pv_kw += flows.add_pv(stock, appeal, free_roofs, pv.kw, years)

        # Both rates act on the step's mean stock, as they would if it grew steadily.
        growth = (values["construction_rate"] - values["demolition_rate"]) * years
        growth[growth == 0] = 1e-200
        building_years = now["buildings"] * years * np.expm1(growth) / growth
        renovated = flows.share_leaving(values["renovation_rate"], years)
        self.demolished = self.demolished + flows.age(
            stock, self.pv_kw, building_years * values["demolition_rate"], renovated
        )
        passed = (year + years / 2 - request.start_year) / (request.end_year - request.start_year)
        mix, built = (
            np.array([1 - passed, passed]) @ self.setting.start.building_mix,
            building_years * values["construction_rate"],
        )
        flows.build(stock, mix[:, None] * built, preference)
        self.built = self.built + built

    def _heating_utility(self, price: np.ndarray) -> np.ndarray:
        """By plain concept, PV, archetype and run. What a heating adds to the own use of PV is free."""
        utility = np.empty((NEW.stop, *self.stock.shape[1:]))
        utility[:] = self.heating.fixed[:, None]
        per_kwh = self.heating.per_yearly_chf[CONTROLLABLE] * price
        utility[CONTROLLABLE] -= (per_kwh * self.heating_kwh[CONTROLLABLE])[:, None]
        utility[CONTROLLABLE, 1] += per_kwh * (self.own_kwh[CONTROLLABLE] - self.own_kwh[0])
        peers = self.stock[NEW].reshape(len(self.allowed), -1, self.runs).sum(axis=1)
        peers[:4] += self.stock[tables.NEW_FLEXIBLE].reshape(4, -1, self.runs).sum(axis=1)
        utility[NEW] += (peers * (self.values["peer_weight"] / self.now["buildings"]))[:, None, None]
        return utility
