"""A training's progress, and how it shares out its time."""

from commonwatt.context import Context
from commonwatt.errors import Rejected

#: Fitting stops with this share of the time left, which the test needs.
RESERVED_SHARE = 0.2
MOST_RESERVED_SECONDS = 120.0
#: After simulating for so long, a job that would need twice the time that it has is refused.
TRIAL_SECONDS = 5.0


class Pace:
    """The simulations are the first half of the progress, and the fitting is the second."""

    def __init__(self, context: Context, until_progress: float) -> None:
        self._context, self._until_progress, self._told = context, until_progress, 0
        self._reserve_seconds = min(RESERVED_SHARE * context.seconds_left(), MOST_RESERVED_SECONDS)
        #: What was done at the first report, and the time left then. Compiling lies before it.
        self._first: tuple[float, float] | None = None
        self.stopped_early = False

    def simulating(self, done: float) -> None:
        """Raises `Rejected`, as nothing can be learnt from half a simulation."""
        self._tell(done / 2, "simulate", f"Simulating for the oracle: {done:.0%}")
        left = self._context.seconds_left()
        first_done, first_left = self._first = self._first or (done, left)
        spent = first_left - left
        is_hopeless = spent > TRIAL_SECONDS and spent * (1 - done) > 2 * left * (done - first_done)
        if is_hopeless or left < self._reserve_seconds:
            raise Rejected(
                "time_limit_seconds",
                f"The oracle's simulations are {done:.0%} done with {max(left, 0):.0f} s left, which is too little. "
                "Raise the limit, or take fewer buildings, days or `controlled_runs`.",
            )

    def fitting_goes_on(self, done: float) -> bool:
        self._tell((1 + done) / 2, "fit", f"Fitting the oracle: {done:.0%}")
        # The baseline stops first, so that there is time for a rebound.
        is_late = self._context.seconds_left() < self._reserve_seconds * (2 if done < 0.5 else 1)
        self.stopped_early |= is_late
        return not is_late

    def _tell(self, done: float, stage: str, message: str) -> None:
        if (twentieth := int(20 * done)) > self._told:
            self._told = twentieth
            with self._context.stage(stage, done * self._until_progress, message):
                pass
