"""A plain MILP of dispatch in Pyomo, written from the manual. It shares no code with the product."""

from collections import defaultdict

import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs

from tests.dispatch import plain_assets

LARGE_KW = 200
# What is defended hardest comes first.
RANKS = ("contract", "load", "temperature", "driving", "charge", "flexible")
MAXIMISED = ("renewable_supply_maximisation", "cleared_volume_maximisation")
HELD_WITHIN = 1e-7


class PlainMilp:
    """The model of one request, whose series are numbers or `{values}` on the request's own steps."""

    def __init__(self, request):
        self.request = request
        self.hours = request["time_units"]["timestep_minutes"] / 60
        self.steps = range(round(request["time_units"]["horizon_hours"] / self.hours))
        self.model = pyo.ConcreteModel()
        self.model.variables, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.model.goal = pyo.Objective(expr=0)
        self.solver = Highs()
        self.solver.config.load_solution = False
        self.solver.highs_options = {"mip_rel_gap": 0, "mip_abs_gap": 1e-7, "presolve": "off"}
        self.solver.highs_options |= {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
        self.zero = self.amount(0)
        self.bill_eur = self.steering_eur = self.pv_kwh = self.zero
        self.misses, self.missed_by_rank = {}, dict.fromkeys(RANKS, self.zero)
        self.asset_kw = {}
        self.add_meters()
        self.add_supply()

    def amount(self, highest=None, lowest=0):
        variable = self.model.variables.add()
        variable.bounds = lowest, highest
        return variable

    def binary(self):
        variable = self.model.variables.add()
        variable.domain = pyo.Binary
        return variable

    def require(self, relation):
        self.model.rows.add(relation)

    def miss(self, rank, owner, limit, instant, weight=1):
        """The shortfall on a limit, at an instant that is counted in steps from the start."""
        key = owner, limit, instant
        if key not in self.misses:
            self.misses[key] = self.amount()
            self.missed_by_rank[rank] = self.missed_by_rank[rank] + weight * self.misses[key]
        return self.misses[key]

    def read(self, series):
        return series["values"] if isinstance(series, dict) else [series for _ in self.steps]

    def priced(self, prices, power_kw):
        return self.hours * sum(price * kw for price, kw in zip(self.read(prices), power_kw, strict=True))

    def split(self, net_kw):
        """Offtake and injection, of which one is zero in each step."""
        offtake, injection = [self.amount() for _ in self.steps], [self.amount() for _ in self.steps]
        for step in self.steps:
            importing = self.binary()
            self.require(offtake[step] - injection[step] == net_kw[step])
            self.require(offtake[step] <= LARGE_KW * importing)
            self.require(injection[step] <= LARGE_KW * (1 - importing))
        return offtake, injection

    def add_meters(self):
        meters, behind = {}, defaultdict(list)
        for household in self.request.get("households") or [self.request["household"]]:
            own = [meter for member in household["community_members"] for meter in member["meters"]]
            if not own:
                prices = dict(self.request["community_manager"]["contract"]["supplier"], capacity_tariffs=0)
                own = [{"id": f"collective-{len(meters)}", "contracts": [{"id": "manager", "supplier": prices}]}]
            meters |= {meter["id"]: meter for meter in own}
            for asset in household["assets"]:
                self.asset_kw[asset["id"]] = plain_assets.BY_TYPE[asset["type"]](self, asset)
                behind[asset.get("meter", own[0]["id"])].append(self.asset_kw[asset["id"]])
        self.parts = []
        for name, meter in meters.items():
            flows = behind[name] or [self.read(meter.get("power_kw", 0))]
            offtake, injection = self.split([sum(kw[step] for kw in flows) for step in self.steps])
            shares = {share["contract_id"]: share["share"] for share in meter.get("contract_shares", [])}
            for contract in meter["contracts"]:
                share = shares.get(contract["id"], 1)
                part = contract["supplier"], [share * kw for kw in offtake], [share * kw for kw in injection]
                self.parts.append(part)
                self.add_limits(contract, offtake, injection)
                self.add_capacity_charge(contract, part[1])

    def add_limits(self, contract, offtake_kw, injection_kw):
        for limit, flow_kw in (("max_power_consumed_kw", offtake_kw), ("max_power_injected_kw", injection_kw)):
            for step in self.steps if limit in contract else ():
                self.require(flow_kw[step] <= contract[limit] + self.miss("contract", contract["id"], limit, step))

    def add_capacity_charge(self, contract, offtake_kw):
        tariffs = self.read(contract["supplier"].get("capacity_tariffs", 0))
        for tariff in sorted(set(tariffs) - {0}):
            new_peak_kw = self.amount()
            self.bill_eur += tariff * new_peak_kw
            for step in self.steps:
                if tariffs[step] == tariff:
                    self.require(offtake_kw[step] <= contract.get("peak_so_far_kw", 0) + new_peak_kw)

    def add_supply(self):
        """Every contract's flows go to its supplier or to the community."""
        received, given = [], []
        for supplier, offtake_kw, injection_kw in self.parts:
            for flow_kw, shared, prices, sign in (
                (offtake_kw, received, supplier["supply_prices"], 1),
                (injection_kw, given, supplier["resale_prices"], -1),
            ):
                shared.append([self.amount() for _ in self.steps])
                for step in self.steps:
                    self.require(shared[-1][step] <= flow_kw[step])
                self.bill_eur += sign * (self.priced(prices, flow_kw) - self.priced(prices, shared[-1]))
        self.received_kw, self.given_kw = received_kw, given_kw = self.total(received), self.total(given)
        self.bill_eur += self.priced(self.request.get("sharing_fee_eur_per_kwh", 0), received_kw)
        offtake_kw, injection_kw = (self.total([part[side] for part in self.parts]) for side in (1, 2))
        net_offtake_kw, net_injection_kw = self.split([offtake_kw[step] - injection_kw[step] for step in self.steps])
        self.exported_kwh = self.priced(1, net_injection_kw)
        if "household" in self.request:
            self.add_community_contract(received_kw, given_kw)
            self.imported_kwh = self.priced(1, offtake_kw) - self.priced(1, received_kw)
            return
        for step in self.steps:
            self.require(received_kw[step] == given_kw[step])
        self.imported_kwh = self.priced(1, net_offtake_kw)
        if manager := self.request.get("community_manager"):
            self.add_limits(manager["contract"], net_offtake_kw, net_injection_kw)
            self.add_capacity_charge(manager["contract"], net_offtake_kw)

    def total(self, flows):
        return [sum((flow[step] for flow in flows), self.zero) for step in self.steps]

    def add_community_contract(self, bought_kw, sold_kw):
        terms = defaultdict(int, self.request.get("community_contract", {}))
        self.bill_eur += self.priced(terms["supply_prices"], bought_kw) - self.priced(terms["resale_prices"], sold_kw)
        for step in self.steps:
            self.require(bought_kw[step] <= self.read(terms["max_supply_community"])[step])
            self.require(sold_kw[step] <= self.read(terms["max_offtake_community"])[step])

    def least(self, expression):
        self.model.goal.expr = expression
        outcome = self.solver.solve(self.model)
        assert outcome.termination_condition == TerminationCondition.optimal, outcome.termination_condition
        return outcome.best_feasible_objective

    def hold_least(self, expression, weight=1):
        """Minimise, and keep later goals from worsening the optimum by more than the weight allows."""
        optimum = self.least(expression)
        highest = optimum + (1 - weight) * abs(optimum)
        self.require(expression <= highest + HELD_WITHIN)
        return optimum, highest

    def least_misses(self):
        if self.least(sum(self.missed_by_rank.values())) < HELD_WITHIN:
            return dict.fromkeys(RANKS, 0)
        return {rank: self.hold_least(self.missed_by_rank[rank])[0] for rank in RANKS}

    def allow_only(self, shortfalls, rounding=0):
        """Miss no more anywhere than `shortfalls`, which are keyed as `miss` keys them."""
        for key, variable in self.misses.items():
            variable.setub(shortfalls.get(key, 0) + rounding)

    def objective(self, name):
        """The objective as something to minimise. The cleared volume is that of a household."""
        return {
            "cost_minimisation": self.bill_eur + self.steering_eur,
            "grid_supply_minimisation": self.imported_kwh,
            "renewable_supply_maximisation": self.exported_kwh - self.pv_kwh,
            "cleared_volume_maximisation": -self.priced(1, self.received_kw) - self.priced(1, self.given_kw),
        }[name]
