"""An asset's least power, ramp, and run and rest times, and how to follow a wish within them without a solver."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

#: A power is not taken up if coming to rest from it would take more steps than this.
_LONGEST_WAY_OUT = 200
_NOISE_KW = 1e-9


class Motion(NamedTuple):
    """Where a device stands between two steps."""

    #: What it takes less what it gives, if that is known.
    net_kw: float | None
    is_running: bool
    #: The steps for which it must yet run, or yet rest.
    held_steps: int


@dataclass(frozen=True)
class OperatingRules:
    least_kw: float
    ramp_kw_per_step: float
    run_steps: int
    rest_steps: int
    now: Motion

    def after(self, motion: Motion, net_kw: float) -> Motion:
        is_running = net_kw != 0
        held = motion.held_steps if is_running == motion.is_running else self._spell(is_running)
        return Motion(net_kw, is_running, max(held - 1, 0))

    def calmest_kw(self, motion: Motion) -> float:
        """The power nearest to rest that may follow."""
        size_kw = max(abs(motion.net_kw or 0.0) - self.ramp_kw_per_step, 0.0)
        if size_kw > _NOISE_KW or (motion.is_running and motion.held_steps):
            return math.copysign(max(size_kw, self.least_kw), motion.net_kw or 0.0)
        return 0.0

    def nearest_kw(self, motion: Motion, wanted_kw: float, *, is_eager: bool) -> float:
        """An eager device starts for any wish, and another for half its least power."""
        if motion.held_steps and not motion.is_running:
            return 0.0
        if motion.net_kw is not None:
            reach_kw = self.ramp_kw_per_step
            wanted_kw = min(max(wanted_kw, motion.net_kw - reach_kw), motion.net_kw + reach_kw)
        if abs(wanted_kw) <= max(1e-3, 0.0 if is_eager else self.least_kw / 2):
            return self.calmest_kw(motion)
        return math.copysign(max(abs(wanted_kw), self.least_kw), wanted_kw)

    def _spell(self, is_running: bool) -> int:
        return self.run_steps if is_running else self.rest_steps


@dataclass(frozen=True)
class Pursuit:
    """What a device is after, step by step. Its state is whatever its kind needs: a charge, a temperature."""

    state: Any
    wanted_kw: Callable[[int, Any], float]
    #: The state after a step at that power, or None if the device cannot bear it. It can always idle.
    advanced: Callable[[int, Any, float], Any]
    is_eager: bool = False


@dataclass(frozen=True)
class Follower:
    """Takes up a power only if the device could come to rest from it, so that it is never caught out later."""

    rules: OperatingRules
    pursuit: Pursuit
    lowest_kw: Sequence[float]
    highest_kw: Sequence[float]
    pinned: Sequence[bool]

    def net_kw(self) -> list[float]:
        rules, pursuit, powers_kw = self.rules, self.pursuit, []
        motion, state = rules.now, pursuit.state
        way_out = self._way_out(0, motion, state, rules.calmest_kw(motion), len(self.pinned))
        for step, pinned in enumerate(self.pinned):
            power_kw = self.highest_kw[step]
            if not pinned:
                wanted_kw = min(max(pursuit.wanted_kw(step, state), self.lowest_kw[step]), self.highest_kw[step])
                wanted_kw = rules.nearest_kw(motion, wanted_kw, is_eager=pursuit.is_eager)
                way_out = self._way_out(step, motion, state, wanted_kw, _LONGEST_WAY_OUT) or way_out
                power_kw = way_out.popleft() if way_out else self._cornered_kw(step, motion, state)
            motion = Motion(None, False, 0) if pinned else rules.after(motion, power_kw)
            state = pursuit.advanced(step, state, power_kw)
            powers_kw.append(power_kw)
        return powers_kw

    def _way_out(self, first: int, motion: Motion, state: Any, power_kw: float, most_steps: int) -> deque[float]:
        """From this power to rest, or nothing if a limit is in the way."""
        powers_kw: deque[float] = deque()
        for step in range(first, len(self.pinned)):
            if self.pinned[step]:
                break
            state = self._advanced(step, motion, state, power_kw)
            if state is None or len(powers_kw) > most_steps:
                return deque()
            powers_kw.append(power_kw)
            if not power_kw:
                break
            motion = self.rules.after(motion, power_kw)
            power_kw = self.rules.calmest_kw(motion)
        return powers_kw

    def _advanced(self, step: int, motion: Motion, state: Any, power_kw: float) -> Any:
        is_abrupt = motion.net_kw is not None and abs(power_kw - motion.net_kw) > self.rules.ramp_kw_per_step + 1e-7
        if is_abrupt or not self.lowest_kw[step] - _NOISE_KW <= power_kw <= self.highest_kw[step] + _NOISE_KW:
            return None
        return self.pursuit.advanced(step, state, power_kw)

    def _cornered_kw(self, step: int, motion: Motion, state: Any) -> float:
        """At rest, or handed over in a state that cannot be kept up: then a ramp gives way at once, and a run late."""
        power_kw = self.rules.calmest_kw(motion)
        has_ramp = math.isfinite(self.rules.ramp_kw_per_step)
        return 0.0 if has_ramp or self._advanced(step, motion, state, power_kw) is None else power_kw
