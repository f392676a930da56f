"""The appliance: a programme that runs once and unbroken, within a window.

power = the sum over the possible starts of (starts there) * (the programme, shifted there)
"""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.community.assets.fields import Asset, AssetState
from commonwatt.community.assets.fleet import SMALLEST_SHORTFALL, Amount, Fleet, Flows, Term, shortfall
from commonwatt.contracts.envelope import Shortfall
from commonwatt.contracts.fields import Flag, Instant, NonNegative, fault
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import Expression
from commonwatt.solving.problem_builder import ProblemBuilder

#: Possible starts times the programme's steps.
MAX_START_STEPS = 1_000_000
#: The device term for each hour of waiting, so that of equally cheap starts the first is taken.
_WEIGHT_PER_HOUR = 0.001


class Appliance(Asset):
    type: Literal["appliance"]
    profile_kw: Annotated[list[NonNegative], Field(min_length=1, max_length=2000)]
    """The programme: mean kW in each of the request's steps."""
    earliest_start: Instant | None = None
    """The start of the horizon by default."""
    latest_end: Instant | None = None
    """The end of the horizon by default."""
    started_at: Instant | None = None
    """With it, the programme runs from then."""
    auto_control: Flag = True
    """False starts it as early as it may."""

    refused_fields = {
        "availability_flex": "An appliance's window is `earliest_start` and `latest_end`. Use those.",
        **dict.fromkeys(
            ("ramp_rate_kw_per_step", "min_on_duration", "min_off_duration"),
            "An appliance keeps to its `profile_kw`. Leave this field out.",
        ),
    }

    @model_validator(mode="after")
    def _programme_fits(self) -> Self:
        if not any(self.profile_kw):
            raise fault("The programme takes no power. Give its kW for each step.", ".profile_kw")
        if self.p_max_kw is not None and max(self.profile_kw) > self.p_max_kw:
            raise fault(f"{max(self.profile_kw):g} is above `p_max_kw`. Give {self.p_max_kw:g} or less.", ".profile_kw")
        if self.p_min_kw:
            raise fault("An appliance keeps to its `profile_kw`. Leave this field out.", ".p_min_kw")
        return self


class Appliances(Fleet[Appliance]):
    """`Flows.state` is a column of starting times."""

    directions = ("consumption",)

    def read_assets(self) -> None:
        horizon = self.horizon
        self.earliest = np.array([[self._earliest(appliance)] for appliance in self.assets])
        self.may_start = np.zeros(self.shape, dtype=bool)
        for row, (appliance, each) in enumerate(zip(self.assets, self.placed, strict=True)):
            # A run past the horizon would look cheaper than it is, so one that fits within it stays there.
            last_start = min(self._due(appliance), horizon.end) - len(appliance.profile_kw) * horizon.step_seconds
            is_free = appliance.started_at is None and appliance.auto_control and not each.schedules
            if is_free and last_start >= self.earliest[row, 0] + horizon.step_seconds:
                self.may_start[row] = (horizon.step_starts >= self.earliest[row]) & (horizon.step_starts <= last_start)
            if (size := self.may_start[row].sum() * len(appliance.profile_kw)) > MAX_START_STEPS:
                raise Rejected(
                    appliance.path("latest_end"),
                    f"The possible starts times the programme's steps make {size:,}, and the limit is "
                    f"{MAX_START_STEPS:,}. Narrow the window, or use longer steps.",
                )
            for lag, power_kw in enumerate(appliance.profile_kw if self.may_start[row].any() else ()):
                reached = np.flatnonzero(self.may_start[row]) + lag
                self.take_max[row, reached] = np.maximum(self.take_max[row, reached], power_kw)
        self.movable = self.may_start.sum(axis=1, keepdims=True) > 0
        self.pin(~self.movable, self._running_from(self.earliest))
        self.keep_schedules()

    def _earliest(self, appliance: Appliance) -> int:
        if appliance.started_at is not None:
            return appliance.started_at
        start, step_seconds = self.horizon.start, self.horizon.step_seconds
        return start + max(0, -((start - (appliance.earliest_start or start)) // step_seconds)) * step_seconds

    def _due(self, appliance: Appliance) -> int:
        return self.horizon.end if appliance.latest_end is None else appliance.latest_end

    def _used_kwh(self, appliance: Appliance, seconds_in: np.ndarray) -> np.ndarray:
        """By so many seconds into the programme."""
        totals_kwh = np.cumsum([0.0, *appliance.profile_kw]) * self.hours
        return np.interp(seconds_in / self.horizon.step_seconds, np.arange(len(totals_kwh)), totals_kwh)

    def _running_from(self, starts: np.ndarray) -> np.ndarray:
        edges = np.append(self.horizon.step_starts, self.horizon.end)
        used_kwh = [self._used_kwh(each, edges - start) for each, start in zip(self.assets, starts, strict=True)]
        return (np.diff(used_kwh) / self.hours).round(9)

    def add_to(self, model: ProblemBuilder, burning_pays: np.ndarray) -> Flows:
        self.starts = starts = model.variables(0, 1.0 * self.may_start, self.group, integer=True)
        model.equal("one start", starts.sum(axis=1)[:, None], 1.0, self.movable)
        power = model.variables(self.take_min, self.take_max, self.group)
        entries, columns, weights = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        for row in np.flatnonzero(self.movable):
            own, profile_kw = starts.entries // self.horizon.steps == row, np.array(self.assets[row].profile_kw)
            lags = np.flatnonzero(profile_kw)
            entries.append(np.add.outer(starts.entries[own], lags).ravel())
            columns.append(starts.columns[own].repeat(len(lags)))
            weights.append(np.tile(profile_kw[lags], own.sum()))
        shifted = Expression(np.hstack(entries), np.hstack(columns), np.hstack(weights), np.zeros(self.shape))
        model.equal("programme", power, shifted, self.movable & (self.take_max > 0))
        model.roundings.append(self._rounded)
        return Flows(power, Expression.of(self.give_max))

    def _rounded(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each takes a start that it has a share in. They take different ones, so that they do not all run at once."""
        turn = 0.1 + 0.8 * ((0.5 + np.arange(len(self.assets))[:, None] * 0.618) % 1)
        chosen = (self.starts.value(x).cumsum(axis=1) >= turn).argmax(axis=1)
        rows, steps = np.divmod(self.starts.entries, self.horizon.steps)
        return self.starts.columns, 1.0 * (steps == chosen[rows])

    def flows_at(self, modelled: Flows, x: np.ndarray) -> Flows:
        chosen = self.horizon.step_starts[self.starts.value(x).argmax(axis=1)]
        return self._started(np.where(self.movable, chosen[:, None], self.earliest))

    def by_simple_rules(self, surplus_kw: np.ndarray) -> Flows:
        return self._started(self.earliest)

    def _started(self, starts: np.ndarray) -> Flows:
        return Flows(np.where(self.pinned, self.take_max, self._running_from(starts)), self.give_max, starts)

    def term(self, term: Term, flows: Flows, model: Builder) -> Amount | None:
        if term is not Term.DEVICE:
            return None
        per_hour = _WEIGHT_PER_HOUR * self.movable / self.column(lambda appliance: sum(appliance.profile_kw))
        later_kw = flows.take_kw - self._running_from(self.earliest)
        return (later_kw * (per_hour * self.hours * np.arange(self.horizon.steps))).sum(axis=1)

    def shortfalls(self, flows: Flows) -> Iterator[Shortfall]:
        """What it has yet to take at its `latest_end`."""
        for appliance, start, scheduled in zip(self.assets, flows.state[:, 0], self.scheduled[:, 0], strict=True):
            if appliance.latest_end is not None and not scheduled:
                due = max(appliance.latest_end, self.horizon.start)
                late_kwh = np.diff(self._used_kwh(appliance, np.array([due - start, np.inf])))[0]
                if late_kwh > SMALLEST_SHORTFALL:
                    yield shortfall(appliance.id, "latest_end", appliance.latest_end, late_kwh, "kWh")

    def next_states(self, flows: Flows, steps: int) -> Iterator[AssetState]:
        for row, (appliance, start) in enumerate(zip(self.assets, flows.state[:, 0], strict=True)):
            if self.scheduled[row, 0] and appliance.started_at is None:
                start = self.horizon.step_starts[flows.take_kw[row] > SMALLEST_SHORTFALL].min(initial=self.horizon.end)
            has_started = (
                appliance.started_at is not None or start < self.horizon.start + steps * self.horizon.step_seconds
            )
            yield {"id": appliance.id, "started_at": stamp_text(start)} if has_started else {"id": appliance.id}
