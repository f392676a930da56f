"""Says why a plan or a replay leaves the comfort band."""

import numpy as np

from commonwatt.context import Context
from commonwatt_services.household_operation.tariff.calendar import STEP_HOURS
from commonwatt_services.household_operation.tariff.inputs import Inputs
from commonwatt_services.household_operation.tariff.result import Run

#: A closed loop dips by less than this in ordinary use.
_NAMED_K = 0.5


def warn_of_discomfort(inputs: Inputs, run: Run, context: Context) -> None:
    indoor_c, share = run.indoor_c.values, run.heat_pump_kw.values / inputs.heat_pump.levels_kw[-1]
    too_weak = "heat_pump", "The heat pump is at full power for most of them. Check its power, and the building's loss."
    no_cooling = "comfort.max_c", "The heat pump is off for most of them. It does not cool, and nobody opens a window."
    traded = (
        "comfort.eur_per_kelvin_hour",
        f"The heat pump could do better, but comfort is valued at only {inputs.eur_per_kelvin_hour:g} EUR per "
        "kelvin-hour. Raise that, or widen the band.",
    )
    for side, misses_k, effort, at_its_limit in (
        ("below `min_c`", inputs.min_c - indoor_c, share, too_weak),
        ("above `max_c`", indoor_c - inputs.max_c, 1 - share, no_cooling),
    ):
        if (missed := misses_k > _NAMED_K).any():
            path, why = at_its_limit if np.median(effort[missed]) > 0.95 else traded
            context.warn(
                path,
                f"The room is over {_NAMED_K:g} K {side} for {missed.sum() * STEP_HOURS:,g} hours, "
                f"and by up to {misses_k.max():.1f} K. {why}",
            )
