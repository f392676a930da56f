"""The audit of a day's signals: their rules, the running time, the loads, the money and the simulator's verdicts."""

from datetime import datetime, time, timedelta
from functools import cache
from itertools import groupby

import numpy as np

from commonwatt.audit import Auditor
from commonwatt.contracts.horizon import Horizon
from commonwatt_services.dso_flexibility.ripple.request import RippleRequest, RulesPart
from commonwatt_services.dso_flexibility.ripple.result import Block, GroupResult, RippleResult


def audit(request: RippleRequest, result: RippleResult, auditor: Auditor) -> None:
    dates = request.day, request.day + timedelta(1)
    start, end = (round(datetime.combine(each, time.min, request.zone).timestamp()) for each in dates)
    day, groups = Horizon(start, 900, (end - start) // 900), result.groups
    series = [result.load_before_kw, result.load_after_kw]
    for group in groups:
        series += [group.force_off, group.power_before_kw, group.power_after_kw]
        series += [trial.change_kw for trial in group.trials]
    fits = all((each.start, each.step_seconds, len(each)) == (start, 900, day.steps) for each in series)
    if not auditor.holds("shape", "The list of steps", fits):
        return

    fleet, listed = request.fleet, sorted(device for group in groups for device in group.devices)
    is_boiler = {row.id: row.device == "boiler" for row in request.device_rows}
    if fleet:
        is_boiler |= {f"heat-pump-{number + 1}": False for number in range(fleet.heat_pumps)}
        is_boiler |= {f"boiler-{number + 1}": True for number in range(fleet.boilers)}
    auditor.equal("candidates", "candidate_signals", result.candidate_signals, _counted(request.rules, day.steps))
    auditor.holds("groups", "The list of devices", listed == sorted(is_boiler))
    for group in groups:
        has_boilers_only = all(is_boiler.get(device) for device in group.devices)
        _audit_signal(group, (has_boilers_only and request.boiler_rules) or request.rules, day, auditor)
        _audit_trials(request, group, auditor)

    before_kw = result.load_before_kw.values
    if request.load_forecast_kw is not None:
        auditor.equal("load", "load_before_kw", before_kw, day.mean(request.load_forecast_kw))
    changes_kw = [group.power_after_kw.values - group.power_before_kw.values for group in groups]
    auditor.equal("load", "load_after_kw", result.load_after_kw.values, before_kw + sum(changes_kw))
    _audit_money(request, result, day, changes_kw, auditor)
    _audit_load_limit(request, result, changes_kw, auditor)


def _counted(rules: RulesPart, steps: int) -> int:
    end, least = steps - rules.free_steps_before_midnight, rules.min_block_steps

    @cache
    def endings(step: int, blocks: int, off_steps: int) -> int:
        if not blocks or off_steps < least or step + least > end:
            return 1
        lengths = range(least, min(off_steps, end - step) + 1)
        starting_here = sum(endings(step + length + least, blocks - 1, off_steps - length) for length in lengths)
        return starting_here + endings(step + 1, blocks, off_steps)

    return endings(rules.free_steps_after_midnight, rules.max_switches // 2, rules.max_off_steps)


def _audit_load_limit(
    request: RippleRequest, result: RippleResult, changes_kw: list[np.ndarray], auditor: Auditor
) -> None:
    before_kw, limit_kw = result.load_before_kw.values, request.max_load_kw
    if limit_kw is None and (request.peak_price_eur_per_kw or result.month_peak_before_kw > result.peak_margin_kw):
        limit_kw = max(0, result.month_peak_before_kw - result.peak_margin_kw, *before_kw)
    auditor.equal("load_limit", "max_load_kw", result.max_load_kw or 0, limit_kw or 0)
    if limit_kw is not None:
        for name, changes in (("The predicted load", changes_kw), ("The simulated load", _simulated_kw(result))):
            auditor.at_most("load_limit", name, before_kw + sum(changes), np.maximum(before_kw, limit_kw))


def _simulated_kw(result: RippleResult) -> list[np.ndarray]:
    return [group.trials[-1].change_kw.values for group in result.groups if group.blocks and group.trials]


def _off_steps(blocks: list[Block], day: Horizon) -> list[float]:
    spans = [[datetime.fromisoformat(at).timestamp() for at in (block.off_at, block.on_at)] for block in blocks]
    return [float(any(off <= start < on for off, on in spans)) for start in day.step_starts]


def _audit_signal(group: GroupResult, rules: RulesPart, day: Horizon, auditor: Auditor) -> None:
    signal, name = group.force_off.values.tolist(), f"The signal of {group.id}"
    runs = [len(list(run)) for _, run in groupby([0, *signal, 0])]
    free = signal[: rules.free_steps_after_midnight] + signal[::-1][: rules.free_steps_before_midnight]
    keeps = (
        len(runs) - 1 <= rules.max_switches
        and sum(signal) <= rules.max_off_steps
        and all(length >= rules.min_block_steps for length in runs[1:-1])
        and not any(free)
    )
    auditor.holds("rules", name, keeps)
    auditor.equal("blocks", name, signal, _off_steps(group.blocks, day))
    auditor.holds("decision", name, any(signal) == (group.decision == "sent"))
    auditor.at_most("running_time", name, group.running_hours, 24 * signal.count(0) / len(signal))
    before_kw, after_kw, off = group.power_before_kw.values, group.power_after_kw.values, group.force_off.values
    auditor.equal("power", f"The power of {group.id} while off", after_kw * off, 0)
    auditor.equal("power", f"The power of {group.id} before a block", (after_kw - before_kw)[off.cumsum() == 0], 0)
    auditor.equal("rebound", "withheld_kwh", group.withheld_kwh, before_kw @ off / 4)
    auditor.equal("rebound", "rebound_kwh", group.rebound_kwh, (after_kw.sum() - before_kw @ (1 - off)) / 4)
    auditor.equal("rebound", "rebound_kw", group.rebound_kw, max(0, *(after_kw - before_kw)))


def _audit_trials(request: RippleRequest, group: GroupResult, auditor: Auditor) -> None:
    if request.is_checked and group.blocks:
        is_safe = bool(group.trials) and (
            (last := group.trials[-1]).blocks == group.blocks
            and last.verdict == "passed"
            and last.saving_eur >= 0
            and last.added_cold_kelvin_hours <= request.comfort.cold_kelvin_hours
            and last.added_cold_water_litres <= request.comfort.cold_water_litres
        )
        auditor.holds("simulator", f"The check of the signal of {group.id}", is_safe)


def _audit_money(
    request: RippleRequest, result: RippleResult, day: Horizon, changes_kw: list[np.ndarray], auditor: Auditor
) -> None:
    prices, before_kw = day.mean(request.energy_price_eur_per_kwh), result.load_before_kw.values
    deferred_price = request.deferred_price_eur_per_kwh
    deferred_price = prices.mean() if deferred_price is None else deferred_price
    so_far_kw = result.month_peak_before_kw
    if request.month_peak_kw is not None:
        auditor.equal("month_peak", "month_peak_before_kw", so_far_kw, request.month_peak_kw)
    if request.peak_margin_kw is not None or request.load_history_kw is None:
        auditor.equal("month_peak", "peak_margin_kw", result.peak_margin_kw, request.peak_margin_kw or 0)
    auditor.equal("month_peak", "month_peak_kw", result.month_peak_kw, max(so_far_kw, *result.load_after_kw.values))

    def parts_eur(changes: list[np.ndarray], so_far_kw: float = so_far_kw) -> list[float]:
        load_kw = np.sum([before_kw, *changes], axis=0)
        peak_eur = request.peak_price_eur_per_kw * (max(so_far_kw, *load_kw) - so_far_kw)
        return [sum(load_kw * prices) / 4, peak_eur, sum(-deferred_price * min(sum(each), 0) / 4 for each in changes)]

    for name, cost, changes in (("before", result.before, []), ("after", result.after, changes_kw)):
        parts, peak_kw = parts_eur(changes), np.max(before_kw + sum(changes))
        reported = [cost.energy_eur, cost.peak_eur, cost.deferred_eur, cost.total_eur, cost.peak_kw]
        auditor.equal("costs", name, reported, [*parts, sum(parts), peak_kw])
    totals_eur = np.array([sum(parts_eur(changes_kw[:count])) for count in range(len(changes_kw) + 1)])
    auditor.equal("saving", "A group's saving", [group.saving_eur for group in result.groups], -np.diff(totals_eur))
    auditor.equal("saving", "saving_eur", result.saving_eur, totals_eur[0] - totals_eur[-1])
    cautious_kw = max(so_far_kw - result.peak_margin_kw, 0)
    cautious_eur = [sum(parts_eur(changes_kw[:count], cautious_kw)) for count in range(len(changes_kw) + 1)]
    auditor.at_most("pays", "The cost that a signal adds", np.diff(cautious_eur), 0)
    if auditor.holds("simulator", "simulated_saving_eur", request.is_checked != (result.simulated_saving_eur is None)):
        simulated_eur = totals_eur[0] - sum(parts_eur(_simulated_kw(result)))
        auditor.equal("simulator", "simulated_saving_eur", result.simulated_saving_eur or 0, simulated_eur)
