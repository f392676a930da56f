"""What a study refuses before it starts."""

import numpy as np

from commonwatt.community.assets.appliance import Appliance
from commonwatt.community.assets.fields import Asset, FlexibleAsset, ShiftableAsset
from commonwatt.community.assets.flexible_load import FlexibleLoad
from commonwatt.community.layout import by_id, unknown
from commonwatt.contracts.reading import refuse_repeats
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Rejected, for_each, shown
from commonwatt_services.community_manager.study.request import Premises, StudyRequest
from commonwatt_services.community_manager.study.span import Span

#: Meters times steps times runs. Each takes 24 bytes.
MAX_METER_STEPS = 50_000_000
MAX_NUCLEOLUS_MEMBERS = 59


def check_request(request: StudyRequest) -> None:
    members = by_id(request.members, "member")
    refuse_repeats(request.variants, "name")
    titles = [each.title for each in request.models]
    for at, model in enumerate(request.models):
        if model.title in titles[:at]:
            raise Rejected(f"models[{at}].label", f"{shown(model.title)} is listed twice. Give each its own `label`.")
        if model.allocation == "nucleolus" and len(members) > MAX_NUCLEOLUS_MEMBERS:
            message = f"The nucleolus takes up to {MAX_NUCLEOLUS_MEMBERS} members, and here are {len(members)}."
            raise Rejected(f"models[{at}].allocation", f"{message} Use shapley.")
        if model.allocation == "fixed_keys" and abs((total := sum(m.key or 0 for m in request.members)) - 1) > 0.011:
            raise Rejected(
                "members[0].key", f"The keys add up to {total:g}. For `fixed_keys`, give keys that add up to 1."
            )
    devices = [device for part in (*request.members, request.collective) for device in part.devices]
    for variant in request.variants:
        by_id([*devices, *variant.shared_devices], "device")
    by_id(devices, "device")
    for_each([*devices, *(device for each in request.variants for device in each.shared_devices)], _check_device)
    for member in request.members:
        for name in member.preferences:
            if name not in members or name == member.id:
                others = members.keys() - {member.id}
                raise unknown(member.path("preferences"), name[:100], "partner", others, "Name another member.")


def check_series(request: StudyRequest, span: Span, runs: int) -> None:
    if (size := (len(request.members) + 1) * span.grid.steps * runs) > MAX_METER_STEPS:
        raise Rejected(
            "last_day",
            f"{len(request.members):,} members over {span.grid.steps:,} steps in {runs} runs make {size:,}, and the "
            f"limit is {MAX_METER_STEPS:,}. Use longer steps, or fewer days, models or variants.",
        )

    def check(part: Premises) -> None:
        for field in ("load", "pv"):
            measured, forecast = getattr(part, field), getattr(part, f"{field}_forecast")
            if request.forecast == "given" and measured is not None and forecast is None:
                raise Rejected(part.path(f"{field}_forecast"), "It is missing, and `forecast` is given. Add it.")
            for series in (measured, forecast):
                for step in np.flatnonzero(span.values(series) < 0)[:1]:
                    when = stamp_text(span.grid.step_starts[step])
                    raise Rejected(series.path, f"It is {span.values(series)[step]:g} kW at {when}. Give 0 or more.")

    for_each([*request.members, request.collective], check)


def _check_device(device: Asset) -> None:
    if not isinstance(device, FlexibleAsset | Appliance):
        raise Rejected(device.path("type"), "Here this is no device. Add it to the `load` or the `pv`.")
    if device.own_meter() is not None:
        raise Rejected(device.path("meter"), "A device sits behind its owner's one meter. Leave this field out.")
    if isinstance(device, Appliance):
        if device.started_at is None and None in (device.earliest_start, device.latest_end):
            message = "In a study each run needs its window. Give `earliest_start` and `latest_end`."
            raise Rejected(device.path("latest_end"), message)
        return
    for part in device.parts():
        has_total = isinstance(part, ShiftableAsset) and part.total_expected_energy_consumption is not None
        if has_total and not isinstance(part, FlexibleLoad):
            message = "In a study only a flexible load takes this, for each day. Leave it out."
            raise Rejected(part.path("total_expected_energy_consumption"), message)
