"""HVAC: the room's temperature, the cost of comfort, and the unit's switching."""

import numpy as np

from commonwatt.audit import Auditor
from commonwatt_services.flex_selection.audit.runs import most_in_an_hour, runs_of, slot_at
from commonwatt_services.flex_selection.audit.subject import SOME_KW, Offered, Subject


def audit_hvac(own: Subject, auditor: Auditor) -> Offered:
    baseline_kw, nominal_kw = own.series("baseline_kw"), own.field("power_kw")
    setpoint_kw, held = baseline_kw - own.power_kw, _audit_switching(own, baseline_kw, auditor)
    sign = np.array([[1 if asset.mode == "heating" else -1] for asset in own.assets])
    outdoor_c, c_per_kw = own.series("outdoor_temperature_c"), sign * own.field("effect_c_per_slot") / nominal_kw
    reversion = own.field("reversion_per_slot")[:, 0]

    def room_c(power_kw: np.ndarray) -> np.ndarray:
        rooms = [own.at_start("temperature_c", "temperature_init_c")]
        for outside_c, change_c in zip(outdoor_c.T, (c_per_kw * power_kw).T, strict=True):
            rooms.append(rooms[-1] + reversion * (outside_c - rooms[-1]) + change_c)
        return np.column_stack(rooms)

    actual_c, planned_c = room_c(setpoint_kw), room_c(baseline_kw)
    unavoidable_c = room_c(np.where(held, setpoint_kw, baseline_kw))
    coldest_c, warmest_c = own.field("temperature_min_c"), own.field("temperature_max_c")
    auditor.equal("temperature", "The temperature", own.reported("temperature_c"), actual_c)
    auditor.at_most("comfort_band", "The room", np.minimum(coldest_c, np.minimum(planned_c, unavoidable_c)), actual_c)
    auditor.at_most("comfort_band", "The room", actual_c, np.maximum(warmest_c, np.maximum(planned_c, unavoidable_c)))
    priced_c = planned_c if own.request.window_slots is None else actual_c
    off_middle_c = priced_c[:, :-1] - (coldest_c + warmest_c) / 2
    size = own.field("comfort_eur_per_kwh") * np.abs(off_middle_c) / ((warmest_c - coldest_c) / 2)
    outside = own.field("outside_band_eur_per_kwh") * (np.abs(off_middle_c) > own.field("soft_band_c") + 1e-6)
    away, towards, up_is_away = size + outside, -own.field("reward_factor") * size, sign * off_middle_c < 0
    return Offered(
        baseline_kw,
        nominal_kw - baseline_kw,
        setpoint_kw,
        np.where(up_is_away, away, towards) - own.price,
        np.where(up_is_away, towards, away) + own.price,
        held,
    )


def _audit_switching(own: Subject, baseline_kw: np.ndarray, auditor: Auditor) -> np.ndarray:
    """Returns the slots that a switch of an earlier job holds."""
    horizon, setpoint_kw = own.horizon, baseline_kw - own.power_kw
    slot, in_reach = np.arange(horizon.steps), own.series("availability", 1) > 0
    runs, planned, held = setpoint_kw > SOME_KW, baseline_kw > SOME_KW, np.zeros(baseline_kw.shape, dtype=bool)
    for row, (asset, state) in enumerate(zip(own.assets, own.states, strict=True)):
        is_timed = max(asset.min_on_slots, asset.min_off_slots) > 1 or asset.starts_per_hour is not None
        least_kw = asset.min_power_kw or is_timed * asset.power_kw / 10
        if not least_kw:
            continue
        earlier = state.switches if state else []
        for episode in earlier:
            if slot_at(episode.end, horizon) == 0:
                least = asset.min_off_slots if episode.direction == "up" else asset.min_on_slots
                is_due = slot < slot_at(episode.start, horizon) + least
                held[row] = is_due & np.logical_and.accumulate(in_reach[row])
                auditor.holds(
                    "switching", asset.id, bool((runs[row] == (episode.direction == "down"))[held[row]].all())
                )
        changed = (np.abs(own.power_kw[row]) > SOME_KW) & runs[row]
        auditor.at_most("least_power", asset.id, least_kw, setpoint_kw[row, changed])
        episodes = runs_of((runs[row] != planned[row]) | held[row], earlier, horizon)
        starts = [*(slot[1:][runs[row, 1:] & ~runs[row, :-1]])]
        ours = []
        for before, run in zip([None, *episodes], episodes, strict=False):
            if run.first < 0:
                continue
            stay, pause = (asset.min_off_slots, asset.min_on_slots)[:: 1 if planned[row, run.first] else -1]
            auditor.holds("switching", asset.id, run.end - run.first >= stay or run.end == horizon.steps)
            auditor.holds("switching", asset.id, before is None or run.first - before.end >= pause)
            ours.append(run.end if planned[row, run.first] else run.first)
        if asset.starts_per_hour is not None:
            past = [each.end if each.direction == "up" else each.start for each in earlier]
            starts += [first for time in past if (first := slot_at(time, horizon)) < 0]
            auditor.at_most(
                "switching", asset.id, most_in_an_hour([*starts, *ours], ours, horizon), asset.starts_per_hour
            )
    return held
