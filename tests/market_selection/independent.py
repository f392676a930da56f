"""A day of 24 hours in June as one Pyomo MILP, written from the manual. It shares nothing with the product."""

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

HOURS = range(24)
#: Activation time, minimum bid, block and time to hold.
_RULES = {
    "day_ahead": (720, 0, 60, 0),
    "intraday": (60, 0, 60, 0),
    "fcr": (0.5, 1000, 240, 15),
    "afrr": (5, 1000, 240, 60),
    "mfrr": (12.5, 1000, 60, 60),
    "dso_local": (30, 0, 60, 60),
    "network_tariff": (1440, 0, 60, 0),
}
_MOST_KW = 6000


def hourly(part, name, default=0):
    given = part.get(name, default)
    return given["values"] if isinstance(given, dict) else [given] * 24


def best_eur(request, assets, market_ids):
    """Of these assets pooled, on these markets."""
    day = _Day(request, market_ids)
    model = day.model
    model.value = pyo.Objective(expr=sum(day.value_eur(asset) for asset in assets), sense=pyo.maximize)
    for (_, _, _, least_kw), bids in day.bids.items():
        if least_kw:
            bids_at_all = day.flag()
            day.need(sum(bids) >= least_kw * bids_at_all, sum(bids) <= _MOST_KW * bids_at_all)
    solver = Highs()
    solver.highs_options = {"output_flag": False, "mip_rel_gap": 1e-6, "mip_feasibility_tolerance": 1e-9}
    return solver.solve(model).best_feasible_objective


def _with_rules(market, in_pool):
    names = ("full_activation_minutes", "min_bid_kw", "block_minutes", "hold_minutes")
    rules = dict(zip(names, _RULES[market["type"]], strict=True)) | ({"min_bid_kw": 0} if in_pool else {})
    is_reserve, is_down = market["type"] in ("fcr", "afrr", "mfrr", "dso_local"), market.get("direction") == "down"
    ways = {"reserve": is_reserve, "up": is_reserve and not is_down, "down": is_down or market["type"] == "fcr"}
    chances = zip(hourly(market, "acceptance_chance", 1), hourly(market, "activation_chance"), strict=True)
    return rules | market | ways | {"called": [accepted * activated for accepted, activated in chances]}


def _lies_in(asset, market):
    return "zones" not in market or asset.get("zone") in market["zones"]


def _qualifies(asset, market):
    runs_too_long = market["reserve"] and asset.get("min_run_minutes", 0) > market["block_minutes"]
    is_quick = asset.get("ramp_up_minutes", 0) <= market["full_activation_minutes"]
    return _lies_in(asset, market) and is_quick and not runs_too_long


class _Day:
    def __init__(self, request, market_ids):
        self.model = model = pyo.ConcreteModel()
        model.rules, model.amounts = pyo.ConstraintList(), pyo.VarList(bounds=(0, 1e5))
        model.flags = pyo.VarList(domain=pyo.Binary)
        self.amount, self.flag, self.bids, self.market_ids = model.amounts.add, model.flags.add, {}, market_ids
        self.markets = [_with_rules(market, request["in_pool"]) for market in request["markets"]]
        self.supplier = hourly(request, "supplier_prices_eur_per_mwh")

    def need(self, *rules):
        for rule in rules:
            if rule is not True:
                self.model.rules.add(rule)

    def loss_only(self, result_eur):
        loss_eur = self.amount()
        self.need(loss_eur >= -result_eur)
        return -loss_eur

    def bid(self, market, side):
        length = market["block_minutes"] // 60
        blocks = [self.amount() for _ in range(24 // length)]
        for at, bid_kw in enumerate(blocks):
            self.bids.setdefault((market["id"], side, at, market["min_bid_kw"]), []).append(bid_kw)
        return [blocks[at // length] for at in HOURS]

    def value_eur(self, asset):
        own = [market for market in self.markets if market["id"] in self.market_ids and _qualifies(asset, market)]
        tariffs = [m for m in self.markets if m["type"] == "network_tariff" and _lies_in(asset, m)]
        trades = [(m, self.bid(m, "sell"), self.bid(m, "buy")) for m in own if m["type"] in ("day_ahead", "intraday")]
        held = [(market, self.bid(market, "hold")) for market in own if market["reserve"]]
        more, less = [self.amount() for _ in HOURS], [self.amount() for _ in HOURS]
        for at in HOURS:
            sells = self.flag()
            self.need(more[at] <= _MOST_KW * sells, less[at] <= _MOST_KW * (1 - sells))
            if trades:
                self.need(more[at] == sum(t[1][at] for t in trades), less[at] == sum(t[2][at] for t in trades))
        price = sum(self.supplier) / 24
        charge = sum(sum(hourly(tariff, "prices_eur_per_mwh")) for tariff in tariffs) / 24
        cost_eur, up_cost, down_saving = getattr(self, asset["type"])(asset, more, less, held, price, charge)
        if trades:
            sold = (hourly(m, "prices_eur_per_mwh")[at] * (s[at] - b[at]) for m, s, b in trades for at in HOURS)
            total_eur = sum(sold) / 1000 - cost_eur
        else:
            total_eur = self.loss_only(sum(self.supplier[at] * (more[at] - less[at]) for at in HOURS) / 1000 - cost_eur)
        for market, kw in held:
            for at in HOURS:
                paid = hourly(market, "prices_eur_per_mwh")[at]
                margin = market["up"] * (paid - up_cost(market)) + market["down"] * (down_saving - paid)
                capacity = hourly(market, "capacity_prices_eur_per_mw_h")[at]
                rate = capacity * hourly(market, "acceptance_chance", 1)[at] + market["called"][at] * margin
                total_eur += rate * kw[at] / 1000
        for tariff in tariffs:
            saved_eur = self.saved_eur(asset, tariff, more, less, held)
            total_eur += saved_eur if tariff in own else self.loss_only(saved_eur)
        return total_eur

    def saved_eur(self, asset, tariff, more, less, held):
        sign = 1 if asset["type"] == "load" else -1
        usual = [hourly(asset, "site_load_kw")[at] + sign * hourly(asset, "baseline_kw")[at] for at in HOURS]
        peak_kw, saved_eur = self.amount(), 0
        for at, price in enumerate(hourly(tariff, "prices_eur_per_mwh")):
            offtake_kw, net_kw = self.amount(), usual[at] + less[at] - more[at]
            called_kw = sum(kw[at] for market, kw in held if market["down"] and market["called"][at])
            self.need(offtake_kw >= net_kw, peak_kw >= net_kw + called_kw)
            saved_eur += price * (max(usual[at], 0) - offtake_kw) / 1000
        return saved_eur + tariff.get("peak_price_eur_per_kw", 0) / 30 * (max(0, *usual) - peak_kw)

    def within(self, more, less, held, lowest, highest):
        for at in HOURS:
            up_kw, down_kw = (sum(kw[at] for market, kw in held if market[way]) for way in ("up", "down"))
            self.need(more[at] - less[at] + up_kw <= highest[at], more[at] - less[at] - down_kw >= lowest[at])

    def storage(self, asset, more, less, held, price, charge):
        efficiency, capacity = asset.get("efficiency", 1), asset["capacity_kwh"]
        self.within(more, less, held, [-asset["power_kw"]] * 24, [asset["power_kw"]] * 24)
        self.need(*(kw[at] <= asset["power_kw"] for _, kw in held for at in HOURS))
        levels = [asset.get("soc_init", 0) * capacity, *(self.amount() for _ in HOURS)]
        self.need(levels[-1] == levels[0])
        for at in HOURS:
            self.need(levels[at + 1] == levels[at] + less[at] * efficiency - more[at] / efficiency)
            up, down = (sum(kw[at] * m["hold_minutes"] / 60 for m, kw in held if m[way]) for way in ("up", "down"))
            for level in levels[at : at + 2]:
                self.need(level >= up / efficiency, level + down * efficiency <= capacity)
        if "max_cycles_per_day" in asset:
            called = (kw[at] * m["called"][at] * efficiency ** (-1 if m["up"] else 1) for m, kw in held for at in HOURS)
            self.need(sum(more) / efficiency + sum(called) <= asset["max_cycles_per_day"] * capacity)
        wear, fee = asset.get("wear_eur_per_mwh", 0), asset.get("offtake_fee_eur_per_mwh", 0)
        up_cost = wear + (price + fee + charge) / efficiency**2
        down_saving = efficiency**2 * (price - wear) - fee - charge
        return (wear * sum(more) + fee * sum(less)) / 1000, lambda _: up_cost, down_saving

    def load(self, asset, more, less, held, price, charge):
        usual = hourly(asset, "baseline_kw")
        self.within(more, less, held, [kw - asset["max_kw"] for kw in usual], [kw - asset["min_kw"] for kw in usual])
        self.need(sum(more) == sum(less))
        return 0, lambda _: price, price

    def generator(self, asset, more, less, held, price, charge):
        usual, fuel, start = asset["baseline_kw"], asset["running_cost_eur_per_mwh"], asset["start_up_cost_eur"]
        runs = [self.flag() if asset["may_stop"] else 1 for _ in HOURS]
        self.within(more, less, held, [on * asset["min_kw"] - usual for on in runs], [asset["max_kw"] - usual] * 24)
        for at in HOURS:
            spinning_kw = sum(kw[at] for market, kw in held if market["up"] and market["type"] in ("fcr", "afrr"))
            self.need(usual + more[at] - less[at] + spinning_kw <= asset["max_kw"] * runs[at])
        line, starts = [int(usual > 0), *runs, *[int(usual > 0)] * 4], [self.amount() for _ in range(25)]
        for at in range(25):
            self.need(starts[at] >= line[at + 1] - line[at])
            for later in range(1, -(-asset.get("min_run_minutes", 0) // 60)):
                self.need(line[at + 1 + later] >= line[at + 1] - line[at])

        def up_cost(market):
            return fuel + (not usual and market["type"] in ("mfrr", "dso_local")) * 1000 * start / asset["max_kw"]

        return fuel * (sum(more) - sum(less)) / 1000 + start * sum(starts), up_cost, fuel
