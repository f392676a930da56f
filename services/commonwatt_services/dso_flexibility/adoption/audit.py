"""The audit of a projection: its books of buildings, its powers, its money and its statistics.

It shares the tables with the model, and no arithmetic. Owners' choices are held to the paths, and not replayed.
"""

from collections import defaultdict

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.adoption import tables
from commonwatt_services.dso_flexibility.adoption.audit_runs import audit_buildings, audit_calibration, audit_runs
from commonwatt_services.dso_flexibility.adoption.request import AdoptionRequest
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult, StockRow

Arrays = dict[str, np.ndarray]


def audit(request: AdoptionRequest, result: AdoptionResult, auditor: Auditor) -> None:
    years, own = result.years, result.central.model_dump()
    lengths = {len(each) for part in (own, result.by_heating, result.by_efficiency) for each in part.values()}
    fits = lengths == {len(years)} and (years[0], years[-1]) == (request.start_year, request.end_year)
    if not auditor.holds("shape", "The list of years", fits):
        return
    curves = {name: np.array(values) for name, values in own.items()}
    values = {name: value for name, value in request.parameters if not name.endswith("_weight")}
    audit_buildings(request, curves, values, np.array(years) - years[0], auditor)
    _audit_stock(request, result, curves, auditor)
    _audit_devices(request, result, curves, auditor)
    _audit_savings(request, result, curves, auditor)
    _audit_price(request, np.array(years), curves, auditor)
    audit_calibration(request, result, auditor)
    audit_runs(request, result, values, auditor)


def _audit_stock(request: AdoptionRequest, result: AdoptionResult, curves: Arrays, auditor: Auditor) -> None:
    for trait, counts in (("heating", result.by_heating), ("efficiency", result.by_efficiency)):
        auditor.at_most("not_negative", f"by_{trait}", 0, list(counts.values()))
        auditor.equal("conserved", f"The sum of by_{trait}", np.sum(list(counts.values()), axis=0), curves["buildings"])
        first, last = dict.fromkeys(counts, 0.0), dict.fromkeys(counts, 0.0)
        for given in request.stock:
            shares = {named: 1} if isinstance(named := getattr(given, trait), str) else named
            for name, share in shares.items():
                first[name] += given.buildings * share / sum(shares.values())
        for row in result.final_stock:
            last[getattr(row, trait)] += row.buildings
        for at, sums in ((0, first), (-1, last)):
            auditor.equal("stock", f"by_{trait}", [each[at] for each in counts.values()], list(sums.values()))
    rows = np.array([(row.buildings, row.pv_share, 1 - row.pv_share, row.pv_kw) for row in result.final_stock])
    auditor.at_most("not_negative", "final_stock", 0, rows)
    for name, counts_of in result.by_heating.items():
        plain = name.removesuffix("_flex")
        if name == plain and plain not in request.policy.allowed:
            auditor.at_most("paths", f"The growth of {name}", np.diff(counts_of), 0)
        elif plain not in request.policy.allowed:
            auditor.at_most("paths", f"The growth of {plain}", np.diff(np.add(counts_of, result.by_heating[plain])), 0)


def _audit_devices(request: AdoptionRequest, result: AdoptionResult, curves: Arrays, auditor: Auditor) -> None:
    def having(technology: str, ending: str = "") -> np.ndarray:
        named = [name for name in result.by_heating if technology in tables.PARTS[name.removesuffix("_flex")]]
        return np.sum([result.by_heating[name] for name in named if name.endswith(ending)], axis=0)

    controlled = having("heat_pump", "_flex"), having("electric", "_flex")
    for name, count in (
        ("heat_pumps", having("heat_pump")),
        ("boilers", having("electric")),
        ("pellet_heatings", having("pellet")),
        ("controlled_heat_pumps", controlled[0]),
        ("controlled_boilers", controlled[1]),
        ("controlled_share", sum(controlled) / curves["buildings"]),
    ):
        auditor.equal("devices", name, curves[name], count)
    auditor.equal(
        "devices", "pv_roofs", curves["pv_roofs"][0], sum(row.buildings * row.pv_share for row in request.stock)
    )
    totals: dict[str, float] = defaultdict(float)
    for row in result.final_stock:
        for name, amount in _of_one_building(request, row).items():
            totals[name] += row.buildings * amount
    for name, total in totals.items():
        unit = 1000 if name.endswith("kwh") else 1
        auditor.equal("power", f"The last {name}", curves[name][-1] / unit, total / unit)


def _of_one_building(request: AdoptionRequest, row: StockRow) -> dict[str, float]:
    size, kind, homes = tables.SIZES.index(row.size), tables.TYPES.index(row.type), request.homes
    dwellings = (1, 2, homes.multi_family_dwellings)[kind]
    floor_m2 = dwellings * getattr(homes, f"{row.size}_m2")
    rooms_kwh = (
        floor_m2
        * tables.SPACE_HEAT_KWH_PER_M2[tables.EFFICIENCIES.index(row.efficiency)]
        * tables.COMMON_AREA_FACTOR[kind]
    )
    litres = dwellings * tables.PEOPLE_PER_DWELLING[size][kind] * tables.HOT_WATER_LITRES_PER_PERSON_DAY * 365
    water_kwh = litres * 4186 * homes.hot_water_rise_k / 3.6e6
    used_kwh = dwellings * tables.APPLIANCES_KWH_PER_DWELLING + floor_m2 * tables.LIGHT_KWH_PER_M2
    amounts = {"pv_roofs": row.pv_share, "pv_kw": row.pv_kw / row.buildings}
    for name, (rooms, water) in tables.PARTS[row.heating.removesuffix("_flex")].items():
        heat_kwh, technology = rooms * rooms_kwh + water * water_kwh, tables.TECHNOLOGIES[name]
        hours, efficiency = technology.full_load_hours[not water], technology.efficiency[kind > 0]
        if name in ("heat_pump", "pellet"):
            amounts[f"{name}_thermal_kw"] = heat_kwh / hours
        if name in ("heat_pump", "electric"):
            used_kwh += heat_kwh / efficiency
            power = "heat_pump_kw" if name == "heat_pump" else "boiler_kw"
            amounts[power] = heat_kwh / hours / efficiency
            amounts[f"controlled_{power}"] = amounts[power] * row.heating.endswith("_flex")
    if amounts["pv_kw"] > 0:
        made_kwh = amounts["pv_kw"] / row.pv_share * request.parameters.pv_yield_kwh_per_kw
        used_kwh -= row.pv_share / (1 / made_kwh + 1 / (request.parameters.daylight_share * used_kwh))
    return amounts | {"homes_demand_kwh": used_kwh}


def _audit_savings(request: AdoptionRequest, result: AdoptionResult, curves: Arrays, auditor: Auditor) -> None:
    given, used, values = request.matrix, result.yearly_matrix, request.parameters
    pools_kw = list(zip(curves["controlled_heat_pump_kw"], curves["controlled_boiler_kw"], strict=True))
    for field, name, rate in (
        ("avoided_cost_eur", "saving_chf", values.chf_per_eur * values.saving_factor),
        ("avoided_co2_kg", "avoided_co2_kg", 1),
    ):
        grid = getattr(used, field)

        def read(heat_pump_kw: float, boiler_kw: float, grid: list[list[float]] = grid) -> float:
            return float(
                np.interp(heat_pump_kw, used.heat_pump_kw, [np.interp(boiler_kw, used.boiler_kw, row) for row in grid])
            )

        for row_kw, row in zip(given.heat_pump_kw, getattr(given, field) or [], strict=False):
            for column_kw, amount in zip(given.boiler_kw, row, strict=True):
                if amount is not None and row_kw + column_kw:
                    days = 365 if given.days == 366 else given.days
                    auditor.equal("matrix", field, read(row_kw, column_kw) * days / 365e3, amount / 1e3)
        auditor.equal("savings", name, curves[name] / 1e3, [rate * read(*pool) / 1e3 for pool in pools_kw])
    is_paying = np.array(result.years) >= request.policy.flexibility_year
    paid_kchf, pool_kw = curves["paid_to_providers_chf"] / 1e3, np.sum(pools_kw, axis=1)
    auditor.equal(
        "payments",
        "The providers' share",
        paid_kchf,
        values.provider_share * curves["saving_chf"].clip(0) / 1e3 * is_paying,
    )
    auditor.equal("payments", "The offer", curves["offer_chf_per_kw_month"] * 12 * pool_kw / 1e3, paid_kchf)


def _audit_price(request: AdoptionRequest, years: np.ndarray, curves: Arrays, auditor: Auditor) -> None:
    """From the first year of the result in which each rule holds. Money is in thousands, and the price per MWh."""
    values, tariffs = request.parameters, sorted(request.tariffs, key=lambda row: row.year)
    first, upgrades_chf = int(np.searchsorted(years, request.policy.grid_upgrade_year)), np.zeros(len(years))
    for name, chf_per_kw in (("heat_pump_kw", values.heat_pump_grid_chf_per_kw), ("pv_kw", values.pv_grid_chf_per_kw)):
        upgrades_chf[first:] += chf_per_kw * (curves[name][first:] - curves[name][first : first + 1]).clip(0)
    rate, life = values.interest_rate, values.grid_life_years
    instalment = rate / (1 - (1 + rate) ** -life) if rate > 1e-7 else (1 + rate * (life + 1) / 2) / life
    auditor.equal("upgrades", "grid_upgrades_chf", curves["grid_upgrades_chf"] / 1e3, upgrades_chf * instalment / 1e3)

    known = [next((row for row in reversed(tariffs) if row.year <= year), tariffs[0]) for year in years]
    charge = np.array([row.grid_chf_per_kwh for row in known])
    if request.price_feedback and (base := int(np.searchsorted(years, tariffs[-1].year))) < len(years):
        sold_kwh = curves["homes_demand_kwh"] + values.other_demand_ratio * curves["homes_demand_kwh"][0]
        costs_chf = curves["grid_upgrades_chf"] + curves["paid_to_providers_chf"] - curves["saving_chf"]
        charge[base:] = ((charge[base] * sold_kwh[base] + costs_chf - costs_chf[base]) / sold_kwh)[base:].clip(0)
    rest = [row.energy_chf_per_kwh * values.energy_price_factor + row.other_chf_per_kwh for row in known]
    auditor.equal("price", "price_chf_per_kwh", 1e3 * curves["price_chf_per_kwh"], 1e3 * (charge + rest))
