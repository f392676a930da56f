"""The manual's rules in plain loops, on what the devices really do. It shares no code with the service."""

from itertools import groupby, pairwise

SLACK = 1e-5


def values(field, slots):
    return field["values"][:slots] if isinstance(field, dict) else [field] * slots


def runs(flags):
    """Each as (flag, first, end)."""
    found = []
    for flag, group in groupby(flags):
        first = found[-1][2] if found else 0
        found.append((flag, first, first + len(list(group))))
    return found


def breaches(request, plan_kw):
    """The names of the rules that these activations, assets by slots, break."""
    wanted_kw, minutes = request["request_kw"]["values"], request["request_kw"]["step_minutes"]
    by_id = {asset["id"]: own for asset, own in zip(request["assets"], plan_kw, strict=True)}
    found = set()
    for slot, asked_kw in enumerate(wanted_kw):
        if abs(sum(own[slot] for own in plan_kw)) > abs(asked_kw) + SLACK:
            found.add("surplus")
        for site in request.get("site_limits", []):
            if (
                abs(sum(by_id[name][slot] for name in site["asset_ids"]))
                > values(site["limit_kw"], slot + 1)[slot] + SLACK
            ):
                found.add("site")
    for asset in request["assets"]:
        found.update(asset_breaches(asset, by_id[asset["id"]], wanted_kw, minutes))
    return found


def asset_breaches(asset, power_kw, wanted_kw, minutes):
    slots = len(wanted_kw)
    baseline_kw, availability = values(asset.get("baseline_kw", 0), slots), values(asset.get("availability", 1), slots)
    has_events = asset.get("rest_slots", 0) > 1 or "events_per_hour" in asset
    for slot, (own_kw, before_kw) in enumerate(zip(power_kw, [0, *power_kw], strict=False)):
        cap_kw = offered_kw(asset, baseline_kw[slot], wanted_kw[slot]) * availability[slot]
        if abs(own_kw) > cap_kw + SLACK or own_kw * wanted_kw[slot] < 0:
            yield "power"
        if abs(own_kw) > abs(before_kw) * (own_kw * before_kw > 0) + asset.get("ramp_kw_per_slot", 1e99) + SLACK:
            yield "ramp"
        if SLACK < abs(own_kw) < asset.get("min_activation_kw", has_events * cap_kw / 10) - SLACK:
            yield "least activation"
    events = [(first, end) for flag, first, end in runs(abs(each) > SLACK for each in power_kw) if flag]
    if any(later[0] - event[1] < asset.get("rest_slots", 0) for event, later in pairwise(events)):
        yield "rest"
    if any(len(hour) > asset.get("events_per_hour", slots) for hour in hours([first for first, _ in events], minutes)):
        yield "events"
    if asset["type"] in ("bess", "hvac"):
        yield from state_breaches(asset, power_kw, minutes)
    if asset["type"] == "hvac":
        yield from switching_breaches(asset, baseline_kw, power_kw, minutes)


def offered_kw(asset, baseline_kw, asked_kw):
    nominal_kw = asset.get("power_kw", 0)
    up_kw, down_kw = {
        "ev": (baseline_kw, 0),
        "pv": (0, baseline_kw),
        "bess": (nominal_kw - baseline_kw, nominal_kw + baseline_kw),
        "hvac": (baseline_kw, nominal_kw - baseline_kw),
    }[asset["type"]]
    return up_kw * (asked_kw > 0) + down_kw * (asked_kw < 0)


def hours(starts, minutes):
    return [[other for other in starts if 0 <= (other - start) * minutes < 60] for start in starts]


def states(asset, power_kw, minutes):
    """The charge or the temperature at each slot's end."""
    found, baselines_kw = [], values(asset.get("baseline_kw", 0), len(power_kw))
    state = asset.get("soc_init", asset.get("temperature_init_c"))
    for slot, (baseline_kw, own_kw) in enumerate(zip(baselines_kw, power_kw, strict=True)):
        if asset["type"] == "bess":
            net_kw, efficiency = baseline_kw + own_kw, asset.get("efficiency", 1)
            state -= (net_kw / efficiency if net_kw > 0 else net_kw * efficiency) * minutes / 60 / asset["capacity_kwh"]
        else:
            effect_c = asset["effect_c_per_slot"] * (baseline_kw - own_kw) / asset["power_kw"]
            state += asset["reversion_per_slot"] * (values(asset["outdoor_temperature_c"], slot + 1)[slot] - state)
            state += effect_c if asset["mode"] == "heating" else -effect_c
        found.append(state)
    return found


def band(asset):
    return asset.get("temperature_min_c", asset.get("soc_min", 0)), asset.get(
        "temperature_max_c", asset.get("soc_max", 1)
    )


def state_breaches(asset, power_kw, minutes):
    """It must be able to go back to its baseline after any slot."""
    (low, high), slots = band(asset), len(power_kw)
    planned = states(asset, [0] * slots, minutes)
    for last in range(1, slots + 1):
        actual = states(asset, [*power_kw[:last], *[0] * (slots - last)], minutes)
        if any(
            not min(low, idle) - SLACK <= each <= max(high, idle) + SLACK
            for each, idle in zip(actual, planned, strict=True)
        ):
            yield "state"


def switching_breaches(asset, baseline_kw, power_kw, minutes):
    """What the baseline does by itself is no breach."""
    least = {True: asset.get("min_on_slots", 0), False: asset.get("min_off_slots", 0)}
    is_timed = max(least.values()) > 1 or "starts_per_hour" in asset
    least_kw = asset.get("min_power_kw", is_timed * asset["power_kw"] / 10)
    setpoint_kw = [planned - own for planned, own in zip(baseline_kw, power_kw, strict=True)]
    if any(
        abs(own) > SLACK and SLACK < set_kw < least_kw - SLACK
        for own, set_kw in zip(power_kw, setpoint_kw, strict=True)
    ):
        yield "least power"
    planned, actual = (runs(each > SLACK for each in [baseline_kw[0], *kw]) for kw in (baseline_kw, setpoint_kw))
    if any(run not in planned and run[2] - run[1] < least[run[0]] for run in actual[1:-1]):
        yield "short run"
    own_starts, starts = ({first for is_on, first, _ in each[1:] if is_on} for each in (planned, actual))
    if any(len(hour) > asset.get("starts_per_hour", 99) and set(hour) - own_starts for hour in hours(starts, minutes)):
        yield "starts"
