"""A device of the whole span, written out as an asset of one day's plan."""

from typing import Any

import numpy as np

from commonwatt.community.assets.appliance import Appliance
from commonwatt.community.assets.availability import Availability
from commonwatt.community.assets.electric_vehicle import Trip
from commonwatt.community.assets.fields import Asset
from commonwatt.community.assets.flexible_load import FlexibleLoad
from commonwatt.community.assets.storage_fields import Store
from commonwatt.contracts.documents import Document
from commonwatt.contracts.fields import Model
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.community_manager.study.span import Span, Window

#: Trips and availability this far past a plan's end may still matter to it.
_BEYOND_SECONDS = 86_400


def asset_of(device: Asset, state: Document, span: Span, window: Window) -> Document | None:
    """Nothing for an appliance that has finished, or whose time has not come."""
    if isinstance(device, Appliance) and not _is_due(device, state, window):
        return None
    asset: Document = written(device, span, window) | state
    if isinstance(device, Store):
        if device.t_target is not None and device.t_target <= window.horizon.start:
            del asset["t_target"], asset["soc_target"]
        if window.looks_ahead:  # held to its level at midnight, a store would only ever ratchet up
            asset.setdefault("end_value_eur_per_kwh", 0.0)
        elif (
            state and window.number == len(span.days) - 1 and not asset.keys() & {"soc_target", "end_value_eur_per_kwh"}
        ):
            asset["soc_target"] = min(device.soc_init, device.soc_max)  # every model ends the span as it began it
    if isinstance(device, FlexibleLoad):
        return asset | _within_the_day(device, span, window)
    return asset


def written(value: Any, span: Span, window: Window) -> Any:
    """A part of the request as JSON data again, cut to the plan's steps."""
    if isinstance(value, Series):
        return value.rows() if value.start is None else window.series(span.values(value)[window.planned])
    if isinstance(value, Availability):
        return _entries(value, window.horizon.start, window.planned_end + _BEYOND_SECONDS)
    if isinstance(value, Model):
        fields = type(value).model_fields
        given = [name for name in fields if name in value.model_fields_set and name != "context"]
        return {fields[name].alias or name: written(getattr(value, name), span, window) for name in given}
    if isinstance(value, list):
        if value and isinstance(value[0], Trip):
            start, end = window.horizon.start, window.planned_end + _BEYOND_SECONDS
            value = [trip for trip in value if trip.back > start and trip.leave < end]
        return [written(each, span, window) for each in value]
    return stamp_text(value) if type(value) is int else value  # every other number of an asset is a float


def _entries(availability: Availability, start: int, end: int) -> list[Document]:
    first, after = availability.seconds.searchsorted([start, end], side="right")
    flags = availability.available.tolist()
    later = [(int(availability.seconds[at]), flags[at]) for at in range(first, after)]
    return [{"time": stamp_text(t), "availability": f} for t, f in [(start, not first or flags[first - 1]), *later]]


def _is_due(appliance: Appliance, state: Document, window: Window) -> bool:
    run_seconds = len(appliance.profile_kw) * window.horizon.step_seconds
    if "started_at" in state:
        return bool(state["started_at"] > stamp_text(window.horizon.start - run_seconds))
    if appliance.started_at is not None:
        return window.horizon.start - run_seconds < appliance.started_at < window.planned_end
    # A window that was over by this day lay before the span, or in a day that failed.
    return (appliance.earliest_start or 0) < window.planned_end and (appliance.latest_end or 0) > window.horizon.start


def _within_the_day(load: FlexibleLoad, span: Span, window: Window) -> Document:
    """Its need is each day's, and cannot be put off to hours that are never applied."""
    fields: Document = {"total_expected_energy_consumption": load.total_expected_energy_consumption}
    if not window.looks_ahead:
        return fields
    always = Availability(np.empty(0), np.empty(0, dtype=bool), [])
    entries = _entries(load.availability_flex or always, window.horizon.start, window.horizon.end - 1)
    fields["availability_flex"] = [*entries, {"time": stamp_text(window.horizon.end), "availability": False}]
    if load.baseline_forecast is not None:
        today = np.arange(window.planned.start, window.planned.stop) < window.applied.stop
        scenarios = [window.series(span.values(each)[window.planned] * today) for each in load.profiles()]
        fields["baseline_forecast"] = {"forecast_values": scenarios}
    return fields
