"""The plans as a result."""

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.planning import GroupPlan
from commonwatt_services.dso_flexibility.ripple.result import Block, DayCost, Decision, GroupResult, SimulatedTrial
from commonwatt_services.dso_flexibility.ripple.signals import blocks_of
from commonwatt_services.dso_flexibility.simulation.fleet import Fleet
from commonwatt_services.dso_flexibility.simulation.physics import STEP_HOURS


def day_cost(tariff: Tariff, load_kw: np.ndarray, changes_kw: list[np.ndarray]) -> DayCost:
    load_kw = load_kw + sum(changes_kw)
    energy_eur, peak_eur = tariff.energy_eur(load_kw), tariff.peak_eur(load_kw.max())
    deferred_eur = sum(float(tariff.deferred_eur(-change.sum() * STEP_HOURS)) for change in changes_kw)
    return DayCost(
        peak_kw=rounded(load_kw.max()),
        energy_eur=rounded(float(energy_eur)),
        peak_eur=rounded(float(peak_eur)),
        deferred_eur=rounded(deferred_eur),
        total_eur=rounded(energy_eur + peak_eur + deferred_eur),
    )


def group_result(plan: GroupPlan, fleet: Fleet, day: Horizon, saving_eur: float) -> GroupResult:
    baseline_kw = plan.group.response.baseline_kw
    change_kw = plan.power_kw - baseline_kw
    return GroupResult(
        id=plan.group.name,
        devices=[str(each) for each in fleet.ids],
        nominal_kw=rounded(fleet.nominal_kw.sum()),
        running_hours=plan.group.running_hours,
        candidate_signals=plan.candidates,
        allowed_signals=plan.allowed,
        decision=_decision(plan),
        blocks=_blocks(plan.signal, day),
        force_off=day.series(plan.signal.astype(float)),
        power_before_kw=day.series(baseline_kw),
        power_after_kw=day.series(plan.power_kw),
        saving_eur=rounded(saving_eur),
        withheld_kwh=rounded(-change_kw[plan.signal].sum() * STEP_HOURS),
        rebound_kw=rounded(change_kw.max(initial=0)),
        rebound_kwh=rounded(change_kw[~plan.signal].sum() * STEP_HOURS),
        trials=[
            SimulatedTrial(
                blocks=_blocks(trial.signal, day),
                verdict=trial.verdict,
                saving_eur=rounded(trial.saving_eur),
                change_kw=day.series(trial.outcome.change_kw),
                added_cold_kelvin_hours=trial.outcome.added_cold_kelvin_hours,
                added_cold_water_litres=trial.outcome.added_cold_water_litres,
            )
            for trial in plan.trials
        ],
    )


def _decision(plan: GroupPlan) -> Decision:
    if plan.signal.any():
        return "sent"
    if plan.out_of_time:
        return "out_of_time"
    if plan.trials:
        return "refused"
    return "no_spare_time" if plan.allowed == 1 < plan.candidates else "no_saving"


def _blocks(signal: np.ndarray, day: Horizon) -> list[Block]:
    stamps = [[stamp_text(day.start + step * day.step_seconds) for step in block] for block in blocks_of(signal)]
    return [Block(off_at=off_at, on_at=on_at) for off_at, on_at in stamps]
