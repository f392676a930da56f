"""The charts of a dispatch report. Their size does not grow with the number of homes."""

from collections.abc import Iterator, Sequence

import numpy as np

from commonwatt.reports.content import Area, Band, Colour, Level, Line, TimeChart, Trace
from commonwatt.reports.words import counted, number, quantity
from commonwatt_services.centralized_dispatch.dispatch.report_arrays import ResultArrays, Scheduled
from commonwatt_services.centralized_dispatch.dispatch.requests import HouseholdRequest
from commonwatt_services.centralized_dispatch.dispatch.results import HouseholdResult

#: In the order of stacking. A type that is not listed goes on top, under its own name.
_KINDS = {
    "non_flexible_load": ("Fixed demand", Colour.GREY),
    "pv": ("Solar", Colour.YELLOW),
    "dispatchable_production": ("Generators", Colour.BROWN),
    "hvac": ("Heat pumps", Colour.ORANGE),
    "water_heater": ("Water heaters", Colour.RED),
    "appliance": ("Appliances", Colour.PALE_BLUE),
    "flexible_load": ("Flexible loads", Colour.PURPLE),
    "electric_vehicle": ("Electric vehicles", Colour.BLUE),
    "battery_storage": ("Batteries", Colour.GREEN),
}
#: Up to this many assets get a line each, and more become bands.
_OWN_LINES = (Colour.BLUE, Colour.ORANGE, Colour.PURPLE, Colour.BROWN)
_NOISE_KW = 1e-4
#: A limit this many times the peak would flatten the chart, so only the caption gives it.
_FAR_LIMIT = 3


def power_by_kind(arrays: ResultArrays) -> TimeChart:
    traces: list[Trace] = []
    if measured_kw := [arrays.horizon.power_kw(each.net_offtake) for each in arrays.layout.measured]:
        taken_kw, given_kw = np.maximum(measured_kw, 0).sum(axis=0), -np.minimum(measured_kw, 0).sum(axis=0)
        traces += _both_ways("Meters without assets", Colour.SKY, taken_kw, given_kw)
    for asset_type in dict.fromkeys([*_KINDS, *(each.asset.type for each in arrays.layout.placed)]):
        if assets := arrays.of_type(asset_type):
            name, colour = _KINDS.get(asset_type, (asset_type.replace("_", " ").capitalize(), Colour.SKY))
            taken_kw = np.sum([each.take_kw for each in assets], axis=0)
            traces += _both_ways(name, colour, taken_kw, np.sum([each.give_kw for each in assets], axis=0))
    traces.append(Line("Net exchange", arrays.net_exchange_kw, Colour.INK))
    caption = "Above zero is power used or stored; below zero, power produced or discharged. The line is their balance."
    return TimeChart("Power by kind of asset", "kW", arrays.horizon, traces, caption)


def _both_ways(name: str, colour: Colour, taken_kw: np.ndarray, given_kw: np.ndarray) -> list[Trace]:
    return _areas((name, taken_kw, colour), (name, -given_kw, colour))


def _areas(*areas: tuple[str, np.ndarray, Colour]) -> list[Trace]:
    return [Area(name, power_kw, colour) for name, power_kw, colour in areas if np.abs(power_kw).max() > _NOISE_KW]


def exchange(arrays: ResultArrays) -> TimeChart:
    net_kw, result, power_kw = arrays.net_exchange_kw, arrays.result, arrays.horizon.power_kw
    import_kw, export_kw = np.maximum(net_kw, 0), np.maximum(-net_kw, 0)
    if isinstance(result, HouseholdResult):
        trade = result.external_interactions
        traces = _areas(
            ("Bought from the supplier", power_kw(trade.grid_offtake_volume.schedule), Colour.BLUE),
            ("Bought from the community", power_kw(trade.community_offtake_volume.schedule), Colour.GREEN),
            ("Sold to the supplier", -power_kw(trade.grid_injection_volume.schedule), Colour.YELLOW),
            ("Sold to the community", -power_kw(trade.community_injection_volume.schedule), Colour.PURPLE),
        )
    else:
        traces = _areas(("Imported", import_kw, Colour.BLUE), ("Exported", -export_kw, Colour.YELLOW))
    traces = traces or [Line("Net exchange", net_kw, Colour.INK)]

    contracts, sentences = arrays.contracts_on_net_exchange(), []
    for name, sign, flow_kw, limits_kw in (
        ("Import", 1, import_kw, [each.max_power_consumed_kw for each in contracts]),
        ("Export", -1, export_kw, [each.max_power_injected_kw for each in contracts]),
    ):
        if flow_kw.max() <= _NOISE_KW:
            sentences.append(f"{name}: none.")
            continue
        sentence = f"{name}: {number(arrays.kwh(flow_kw))} kWh, with a peak of {number(flow_kw.max())} kW"
        if (limit_kw := min((each for each in limits_kw if each is not None), default=None)) is not None:
            sentence += f" against a limit of {quantity(limit_kw, 'kW')}"
            if limit_kw <= _FAR_LIMIT * np.abs(net_kw).max():
                traces.append(Level(f"{name} limit", sign * limit_kw))
        sentences.append(f"{sentence}.")
    return TimeChart("Exchange with the grid", "kW", arrays.horizon, traces, " ".join(sentences))


def prices(arrays: ResultArrays) -> TimeChart:
    horizon, request = arrays.horizon, arrays.request
    suppliers = [account.contract.supplier for account in arrays.layout.accounts]
    traces: list[Trace] = []
    for name, colour, all_prices in (
        ("Supply price", Colour.BLUE, [horizon.mean(each.supply_prices) for each in suppliers]),
        ("Resale price", Colour.YELLOW, [horizon.mean(each.resale_prices) for each in suppliers]),
    ):
        if not all_prices:
            continue
        lowest, highest = np.min(all_prices, axis=0), np.max(all_prices, axis=0)
        if np.allclose(lowest, highest):
            traces.append(Line(name, lowest, colour))
        else:
            traces.append(Band(f"{name}s, all contracts", lowest, highest, colour))
            traces.append(Line(f"Mean {name.lower()}", np.mean(all_prices, axis=0), colour))
    if isinstance(request, HouseholdRequest) and (offer := request.community_contract):
        traces.append(Line("Community's supply price", horizon.mean(offer.supply_prices), Colour.GREEN))
        traces.append(Line("Community's resale price", horizon.mean(offer.resale_prices), Colour.PURPLE))
    traces.append(Line("Marginal price", arrays.result.marginal_prices.values, Colour.INK, dashed=True))
    caption = (
        "The supply price is paid for energy bought, and the resale price is earned on energy sold. "
        "The marginal price is what one more kWh of consumption would cost at that time."
    )
    return TimeChart("Price of energy", "EUR per kWh", horizon, traces, caption, decimals=3, includes=(0,))


def charge_levels(arrays: ResultArrays) -> Iterator[TimeChart]:
    for asset_type in ("battery_storage", "electric_vehicle", "water_heater"):
        stores = [each for each in arrays.of_type(asset_type) if each.placed.asset.storage_capacity > 0]
        if not stores:
            continue
        (name, colour), assets = _KINDS[asset_type], [each.placed.asset for each in stores]
        capacity_kwh = np.array([asset.storage_capacity for asset in assets])
        traces = _each_or_spread(stores, 100 * _states(stores, "soc_init"), colour, "All together", capacity_kwh)
        if len(targets := {asset.soc_target for asset in assets}) == 1 and (target := targets.pop()) is not None:
            traces.append(Level("Target", 100 * target, Colour.INK))
        if len(floors := {asset.soc_min for asset in assets}) == 1 and (floor := floors.pop()) > 0:
            traces.append(Level("Lowest allowed", 100 * floor))
        charged_kwh = sum(arrays.kwh(each.take_kw) for each in stores)
        discharged_kwh = sum(arrays.kwh(each.give_kw) for each in stores)
        caption = (
            f"{counted(len(stores), 'unit')} with {number(capacity_kwh.sum())} kWh of capacity. "
            f"Charged: {number(charged_kwh)} kWh."
        )
        caption += f" Given back: {number(discharged_kwh)} kWh." if assets[0].two_way else ""
        yield TimeChart(
            name, "% of capacity", arrays.horizon, traces, caption, decimals=1, states=True, includes=(0, 100)
        )


def temperatures(arrays: ResultArrays) -> Iterator[TimeChart]:
    if not (rooms := arrays.of_type("hvac")):
        return
    pumps, everywhere = [each.placed.asset for each in rooms], np.ones(arrays.horizon.steps + 1)
    alike = len({(pump.min_temp, pump.max_temp) for pump in pumps}) == 1
    lowest, highest = min(pump.min_temp for pump in pumps), max(pump.max_temp for pump in pumps)
    setpoints = [pump.setpoint_temp for pump in pumps]
    traces = [
        Band(
            "Comfort band" if alike else "Widest comfort band",
            lowest * everywhere,
            highest * everywhere,
            Colour.GREEN,
            opacity=0.1,
        ),
        Level("Set point" if len(set(setpoints)) == 1 else "Mean set point", float(np.mean(setpoints)), Colour.INK),
        *_each_or_spread(rooms, _states(rooms, "indoor_temp"), Colour.ORANGE, "Mean", np.ones(len(rooms))),
    ]
    outdoor = np.array([arrays.horizon.mean(pump.outdoor_temp) for pump in pumps])
    coldest, warmest = number(outdoor.min()), number(outdoor.max())
    caption = f"Outdoors it is {coldest if coldest == warmest else f'between {coldest} and {warmest}'} °C."
    if not alike:
        caption += " The homes have different comfort bands, and each is held to its own."
    yield TimeChart("Indoor temperature", "°C", arrays.horizon, traces, caption, decimals=1, states=True)


def _states(assets: Sequence[Scheduled], initial_field: str) -> np.ndarray:
    """Assets by step edges: the request's state at the start, then the result's."""
    return np.array(
        [[getattr(each.placed.asset, initial_field), *each.state] for each in assets if each.state is not None]
    )


def _each_or_spread(
    assets: Sequence[Scheduled], states: np.ndarray, colour: Colour, mean_name: str, weights: np.ndarray
) -> list[Trace]:
    if len(assets) <= len(_OWN_LINES):
        colours = _OWN_LINES if len(assets) > 1 else (colour,)
        return [Line(each.placed.asset.id, row, own) for each, row, own in zip(assets, states, colours, strict=False)]
    lowest, lower, upper, highest = np.percentile(states, [0, 25, 75, 100], axis=0)
    return [
        Band("Lowest to highest", lowest, highest, colour),
        Band("Middle half", lower, upper, colour, opacity=0.35),
        Line(mean_name, np.average(states, axis=0, weights=weights), colour),
    ]
