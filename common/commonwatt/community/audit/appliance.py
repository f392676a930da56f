"""The audit of the appliance."""

import math

import numpy as np

from commonwatt.audit import TOLERANCE
from commonwatt.community.assets.appliance import Appliance
from commonwatt.community.audit.subject import Subject
from commonwatt.contracts.horizon import Horizon


def audit_appliance(appliance: Appliance, subject: Subject) -> None:
    if subject.scheduled:
        return
    horizon, step_seconds = subject.horizon, subject.horizon.step_seconds
    start = starting_time(appliance, subject.take_kw, horizon)
    expected_kw, late_kwh = np.zeros(horizon.steps), 0.0
    due = math.inf if appliance.latest_end is None else max(appliance.latest_end, horizon.start)
    for index, power_kw in enumerate(appliance.profile_kw):
        step, rest_seconds = divmod(start + index * step_seconds - horizon.start, step_seconds)
        for touched, seconds in ((step, step_seconds - rest_seconds), (step + 1, rest_seconds)):
            if 0 <= touched < horizon.steps:
                expected_kw[touched] += power_kw * seconds / step_seconds
        late_kwh += power_kw * min(max(start + (index + 1) * step_seconds - due, 0), step_seconds) / 3600
    subject.equal("programme", subject.take_kw, expected_kw)
    if appliance.latest_end is not None:
        subject.ledger.expect_at(appliance.id, "latest_end", appliance.latest_end, late_kwh)


def starting_time(appliance: Appliance, take_kw: np.ndarray, horizon: Horizon) -> int:
    """Of the starts that are allowed, the nearest to the one that the schedule shows."""
    if appliance.started_at is not None:
        return appliance.started_at
    step_seconds = horizon.step_seconds
    first = max(math.ceil(((appliance.earliest_start or horizon.start) - horizon.start) / step_seconds), 0)
    due = horizon.end if appliance.latest_end is None else min(appliance.latest_end, horizon.end)
    last = (due - horizon.start) // step_seconds - len(appliance.profile_kw) if appliance.auto_control else first
    threshold_kw = max(appliance.profile_kw) * (1 - TOLERANCE) / 2
    shown = int(np.argmax(take_kw > threshold_kw) - np.argmax(np.array(appliance.profile_kw) > threshold_kw))
    return horizon.start + max(first, min(shown, last)) * step_seconds
