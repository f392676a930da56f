"""The optimum of a whole request, once in Pyomo on the devices' own states and once by trying every plan."""

from itertools import product

import numpy as np
import pyomo.environ as pyo

from tests.flex_selection.simulating import band, breaches, offered_kw, states, values


def marginal_costs(request, asset):
    wanted_kw, prices = request["request_kw"]["values"], request["prices_eur_per_kwh"]["values"]
    for slot, asked_kw in enumerate(wanted_kw):
        following = prices[slot + 1 : slot + 17] if slot + 17 <= len(prices) else prices[-16:]
        (refill, resale), price, sign = np.percentile(following, [10, 90]), prices[slot], 1 if asked_kw >= 0 else -1
        if asset["type"] == "bess":
            round_trip = asset.get("efficiency", 1) ** 2
            cost = refill / round_trip - price if sign > 0 else price - resale * round_trip
            cost += asset.get("degradation_eur_per_kwh", 0)
        elif asset["type"] == "hvac":
            (low, high), room_c = band(asset), [asset["temperature_init_c"], *states(asset, [0] * slot, 0)][slot]
            away_c = (room_c - (low + high) / 2) * sign * (1 if asset["mode"] == "cooling" else -1)
            cost = asset.get("comfort_eur_per_kwh", 0) * away_c * 2 / (high - low)
            cost *= 1 if away_c > 0 else asset.get("reward_factor", 1)
            cost += asset.get("outside_band_eur_per_kwh", 0) * (away_c > 0.500001) - sign * price
        else:
            cost = refill - price if asset["type"] == "ev" else price
        yield float(cost) + asset.get("admin_eur_per_kwh", 0)


def cost_eur(request, sizes_kw):
    """Of unsigned activations, which may be numbers or variables."""
    wanted, penalty = request["request_kw"], request.get("shortfall_penalty_eur_per_kwh", 50)
    total = penalty * sum(map(abs, wanted["values"]))
    for asset, own_kw in zip(request["assets"], sizes_kw, strict=True):
        total += sum((cost - penalty) * size for cost, size in zip(marginal_costs(request, asset), own_kw, strict=True))
    return total * wanted["step_minutes"] / 60


def tried_optimum_eur(request, levels_kw):
    """For one unit. It must be free to start again as soon as its least time off is over."""
    signs = np.sign(request["request_kw"]["values"]).tolist()
    plans = product(*(levels_kw if sign else [0] for sign in signs))

    def is_allowed(plan):
        cut = (np.multiply(plan, signs) * (np.arange(len(signs)) < end) for end in range(len(signs), 0, -1))
        found = (breaches(request, [each.tolist()]) for each in cut)
        return not next(found) and {"starts"} not in found

    return min(cost_eur(request, [plan]) for plan in plans if is_allowed(plan))


def pyomo_optimum_eur(request):
    """For everything but the limits on switching."""
    wanted_kw, model = request["request_kw"]["values"], pyo.ConcreteModel()
    model.numbers, model.flags = pyo.VarList(domain=pyo.NonNegativeReals), pyo.VarList(domain=pyo.Binary)
    model.rules = pyo.ConstraintList()
    sizes_kw = {asset["id"]: [model.numbers.add() for _ in wanted_kw] for asset in request["assets"]}
    for asset in request["assets"]:
        _add_limits(model, asset, sizes_kw[asset["id"]], request["request_kw"])
        if asset["type"] in ("bess", "hvac"):
            _add_state(model, asset, sizes_kw[asset["id"]], request["request_kw"])
    for slot, asked_kw in enumerate(wanted_kw):
        model.rules.add(sum(own[slot] for own in sizes_kw.values()) <= abs(asked_kw))
        for site in request["site_limits"]:
            model.rules.add(sum(sizes_kw[name][slot] for name in site["asset_ids"]) <= site["limit_kw"]["values"][slot])
    model.cost = pyo.Objective(expr=cost_eur(request, sizes_kw.values()))
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9})
    return pyo.value(model.cost)


def _add_limits(model, asset, sizes_kw, wanted):
    wanted_kw, slots, add = wanted["values"], len(sizes_kw), model.rules.add
    baseline_kw, availability = values(asset["baseline_kw"], slots), values(asset.get("availability", 1), slots)
    has_events = asset.get("rest_slots", 0) > 1 or "events_per_hour" in asset
    on, begins = [model.flags.add() for _ in sizes_kw], [model.numbers.add() for _ in sizes_kw]
    for slot, size_kw in enumerate(sizes_kw):
        cap_kw = offered_kw(asset, baseline_kw[slot], wanted_kw[slot]) * availability[slot]
        add(size_kw <= cap_kw * on[slot])
        add(size_kw >= asset.get("min_activation_kw", has_events * max(cap_kw / 10, 0.01)) * on[slot])
        goes_on = slot > 0 and wanted_kw[slot] * wanted_kw[slot - 1] > 0
        add(size_kw <= (sizes_kw[slot - 1] if goes_on else 0) + asset.get("ramp_kw_per_slot", 1e3))
        add(begins[slot] >= on[slot] - (on[slot - 1] if slot else 0))
        for earlier in on[max(slot - asset.get("rest_slots", 0), 0) : slot]:
            add(begins[slot] + earlier <= 1)
        add(sum(begins[slot : slot + 60 // wanted["step_minutes"]]) <= asset.get("events_per_hour", slots))


def _add_state(model, asset, sizes_kw, wanted):
    """After each slot, it may also go back to its baseline."""
    slots, minutes, (low, high) = len(sizes_kw), wanted["step_minutes"], band(asset)
    planned, changes = states(asset, [0] * slots, minutes), []
    for size_kw, asked_kw, baseline_kw in zip(sizes_kw, wanted["values"], asset["baseline_kw"]["values"], strict=True):
        power_kw = size_kw if asked_kw > 0 else -size_kw
        if asset["type"] == "hvac":
            changes.append(
                (1 if asset["mode"] == "cooling" else -1) * power_kw * asset["effect_c_per_slot"] / asset["power_kw"]
            )
            continue
        out_kw, in_kw, discharges = model.numbers.add(), model.numbers.add(), model.flags.add()
        model.rules.add(out_kw - in_kw == baseline_kw + power_kw)
        model.rules.add(out_kw <= asset["power_kw"] * discharges)
        model.rules.add(in_kw <= asset["power_kw"] * (1 - discharges))
        efficiency = asset.get("efficiency", 1)
        more_kw = (in_kw - max(-baseline_kw, 0)) * efficiency - (out_kw - max(baseline_kw, 0)) / efficiency
        changes.append(more_kw * minutes / 60 / asset["capacity_kwh"])
    kept = 1 - asset.get("reversion_per_slot", 0)
    for last in range(slots):
        change = sum(each * kept ** (last - slot) for slot, each in enumerate(changes[: last + 1]))
        for slot in range(last, slots if kept else last + 1):
            room_below, room_above = min(low - planned[slot], 0), max(high - planned[slot], 0)
            model.rules.add((room_below / kept ** (slot - last), change, room_above / kept ** (slot - last)))
