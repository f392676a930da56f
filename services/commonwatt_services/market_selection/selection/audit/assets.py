"""Each kind of asset keeps its limits, also with every reserve called in full."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.market_selection.selection.assets.generator import Generator
from commonwatt_services.market_selection.selection.assets.load import Load
from commonwatt_services.market_selection.selection.assets.storage import Storage
from commonwatt_services.market_selection.selection.audit.reading import Position, Steps
from commonwatt_services.market_selection.selection.markets import SPINNING


def audit_asset(position: Position, steps: Steps, auditor: Auditor) -> None:
    match asset := position.asset:
        case Storage():
            _audit_storage(asset, position, steps, auditor)
        case Load():
            auditor.at_most("power", asset.id, asset.min_kw, -position.highest_kw)
            auditor.at_most("power", asset.id, -position.lowest_kw, asset.max_kw)
            auditor.equal("same_energy", asset.id, steps.daily_mean(position.change_kw), 0)
        case Generator():
            _audit_generator(asset, position, steps, auditor)


def runs_and_starts(asset: Generator, position: Position, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    runs = np.array(position.states["runs"]) > 0.5
    return runs, runs & ~np.where(steps.starts_day, asset.usually_runs, np.roll(runs, 1))


def _audit_storage(asset: Storage, position: Position, steps: Steps, auditor: Auditor) -> None:
    auditor.at_most("power", asset.id, [position.highest_kw, -position.lowest_kw], asset.power_kw)

    resting_kwh, after_kwh = asset.soc_init * asset.capacity_kwh, np.array(position.states["stored_kwh"])
    before_kwh = np.where(steps.starts_day, resting_kwh, np.roll(after_kwh, 1))
    out, into = 1 / asset.efficiency, asset.efficiency
    drawn_kwh = position.power_kw * steps.hours * np.where(position.power_kw > 0, out, into)
    auditor.equal("charge", asset.id, after_kwh, before_kwh - drawn_kwh)
    auditor.equal("charge", asset.id, after_kwh[steps.ends_day], resting_kwh)

    held = [(market, kw * steps.rules(market).hold_minutes / 60) for market, kw in position.reserves]
    up_kwh = out * sum(kwh for market, kwh in held if market.goes_up)
    down_kwh = into * sum(kwh for market, kwh in held if market.goes_down)
    auditor.at_most("energy_held", asset.id, up_kwh, np.minimum(before_kwh, after_kwh))
    auditor.at_most("energy_held", asset.id, np.maximum(before_kwh, after_kwh) + down_kwh, asset.capacity_kwh)

    if asset.max_cycles_per_day is not None:
        used_kwh = np.maximum(drawn_kwh, 0)
        for market, kw in position.reserves:
            used_kwh += kw * steps.called(market) * steps.hours * (out if market.goes_up else into)
        most_kwh = asset.max_cycles_per_day * asset.capacity_kwh
        auditor.at_most("cycles", asset.id, np.bincount(steps.day, used_kwh), most_kwh)


def _audit_generator(asset: Generator, position: Position, steps: Steps, auditor: Auditor) -> None:
    runs, starts = runs_and_starts(asset, position, steps)
    spinning_kw = sum(kw for market, kw in position.reserves if market.goes_up and market.type in SPINNING)
    auditor.at_most("power", asset.id, position.highest_kw, asset.max_kw)
    auditor.at_most("power", asset.id, position.power_kw + spinning_kw, asset.max_kw * runs)
    auditor.at_most("power", asset.id, asset.min_kw * runs, position.lowest_kw)

    firsts, lasts = np.flatnonzero(starts), np.flatnonzero(runs & (steps.ends_day | ~np.roll(runs, -1)))
    lasts = lasts[np.searchsorted(lasts, firsts)]
    goes_on_next_day = steps.ends_day[lasts] & asset.usually_runs
    minutes = (lasts - firsts + 1) * steps.hours * 60
    auditor.at_most("least_run", asset.id, asset.min_run_minutes, minutes[~goes_on_next_day])
    auditor.holds("least_run", asset.id, asset.may_stop or bool(runs.all()))
