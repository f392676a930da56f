"""Random dispatch requests that the plain MILP can read, awkward on purpose."""

from tests.dispatch import writing
from tests.dispatch.writing import at

LINEAR_OBJECTIVES = ("cost_minimisation", "grid_supply_minimisation", "renewable_supply_maximisation")


class RandomRequests:
    """Draws from a `random.Random`. `rules` is the chance of each rule that needs a binary, `fuses` that of a limit."""

    def __init__(self, random, steps=None, step_minutes=None, rules=0.15, fuses=0.25):
        self.random, self.rules, self.fuses = random, rules, fuses
        self.steps = steps or random.randint(1, 5)
        self.step_minutes = step_minutes or random.choice([60, 60, 30, 15])
        self.hours = self.step_minutes / 60
        self.named = 0

    def name(self):
        self.named += 1
        return f"n{self.named}"

    def one_of(self, *choices):
        return self.random.choice(choices)

    def some(self, chance, **choices):
        """Each field with this chance, at one of its values."""
        return {name: self.one_of(*among) for name, among in choices.items() if self.random.random() < chance}

    def series(self, *choices):
        return writing.series([self.one_of(*choices) for _ in range(self.steps)], self.step_minutes)

    def prices(self):
        buy = self.one_of((0.1, 0.2, 0.3, 0.45), (0.25,), (-0.2, -0.05, 0, 0.15, 0.3))
        sell = self.one_of((0, 0.05), (0.04,), (-0.3, -0.1, 0.02), (0.05, 0.22, 0.5))
        return {"supply_prices": self.series(*buy), "resale_prices": self.series(*sell)}

    def contract(self, prices=None):
        tariffs = self.some(0.2, capacity_tariffs=[self.series(0, 0.3, 2), 1])
        limits = self.some(self.fuses, max_power_consumed_kw=[0, 1, 3, 6], max_power_injected_kw=[0, 1, 4])
        peak = self.some(0.3, peak_so_far_kw=[1, 4]) if tariffs else {}
        return {"id": self.name(), "supplier": (prices or self.prices()) | tariffs, **limits, **peak}

    def meter(self, prices):
        meter = {"id": self.name(), "contracts": [self.contract(prices)]}
        if self.random.random() < 0.15:
            meter["contracts"].append(self.contract(prices))
            shares = zip(meter["contracts"], (0.25, 0.75), strict=True)
            meter["contract_shares"] = [{"contract_id": terms["id"], "share": share} for terms, share in shares]
        return meter

    def availability(self):
        flags = [self.random.random() < 0.7 for _ in range(self.steps)]
        entries = [{"time": at(step * self.hours), "availability": flag} for step, flag in enumerate(flags)]
        return self.some(0.2, availability_flex=[entries])

    def operating_rules(self):
        minutes = [self.step_minutes * steps for steps in (1.5, 2, 3)]
        return self.some(
            self.rules,
            p_min_kw=[0.5, 1.5, 2],
            ramp_rate_kw_per_step=[0.5, 2],
            min_on_duration=minutes,
            min_off_duration=minutes,
        )

    def store(self):
        fields = {"storage_capacity": self.one_of(2, 5, 10), "soc_init": self.one_of(0, 0.1, 0.5, 0.5, 0.8, 1)}
        fields |= self.some(0.6, charge_efficiency=[0.8, 0.95])
        fields |= self.some(0.3, soc_min=[0.2, 0.3], soc_max=[0.7, 0.9], max_cycles=[0, 0.25, 1])
        fields |= self.some(0.2, self_discharge_rate=[0.02], wear_eur_per_kwh=[0.03], end_value_eur_per_kwh=[0, 0.2])
        fields |= self.some(0.1, p_min_kw=[-1]) | self.some(0.4, soc_target=[0.3, 0.5, 0.7])
        if "soc_target" in fields and self.random.random() < 0.7:
            steps_beyond = 0 if "self_discharge_rate" in fields else 2
            fields["t_target"] = at(self.random.randint(1, self.steps + steps_beyond) * self.hours)
        else:
            fields |= self.availability()
        return fields | self.operating_rules()

    def trips(self):
        count = min(self.one_of(0, 1, 1, 2), self.steps // 2)
        instants = sorted(self.random.sample(range(1, self.steps + 1), 2 * count))
        return [
            {"leave": at(leave * self.hours), "return": at(back * self.hours), "energy_kwh": self.one_of(0.5, 3)}
            | self.some(0.5, soc_target=[0.4, 0.7])
            for leave, back in zip(instants[::2], instants[1::2], strict=True)
        ]

    def load(self):
        return writing.load(self.series(0, 0.5, 1, 2, 4), self.name(), **self.some(0.1, p_min_kw=[0.5]))

    def pv(self):
        fields = self.some(0.25, max_acceptable_curtailment_rate=[0, 50], rated_capacity=[4], weight_curtailment=[1])
        return writing.pv(self.series(0, 1, 3, 6), self.name(), **fields)

    def battery(self):
        return writing.battery(self.name(), p_max_kw=self.one_of(2, 5), **self.store())

    def ev(self):
        fields = self.store() | self.some(0.4, can_discharge=[False])
        return writing.ev(self.name(), self.one_of(3, 7), trips=self.trips(), **fields)

    def heat_pump(self):
        fields = self.some(0.3, indoor_temp=[15, 19, 26], thermal_inertia=[0, 0.9], p_max_kw=[2])
        fields |= self.some(0.2, discomfort_eur_per_kelvin_hour=[0.02, 0.2], mode=["heating", "cooling"])
        outdoor = self.series(*self.one_of((0, 8, 12), (15, 22, 33)))
        return writing.heat_pump(outdoor, self.name(), **fields, **self.operating_rules())

    def flexible_load(self):
        fields = self.some(0.6, p_max_kw=[2, 4]) | self.some(0.4, total_expected_energy_consumption=[0.5, 2, 5])
        fields |= self.availability() | self.operating_rules()
        return writing.flexible_load(self.series(0, 1, 2), self.name(), **fields)

    def generator(self):
        fields = self.availability() | self.operating_rules()
        return writing.generator(self.series(0.12, 0.28), self.name(), **fields)

    def assets(self):
        kinds = [self.load, self.pv, self.battery] * 2 + [self.ev, self.heat_pump, self.flexible_load, self.generator]
        return [self.one_of(*kinds)() for _ in range(self.random.randint(1, 4))]

    def home(self, prices):
        meters = [self.meter(prices) for _ in range(self.one_of(1, 1, 1, 1, 2))]
        assets = [asset | self.some(0.5, meter=[meters[-1]["id"]]) for asset in self.assets()]
        return {"community_members": [{"id": self.name(), "meters": meters}], "assets": assets}

    def common_fields(self):
        horizon = {"timestep_minutes": self.step_minutes, "horizon_hours": self.steps * self.hours}
        fee = self.some(0.4, sharing_fee_eur_per_kwh=[0.02, 0.18])
        return {"time_units": horizon | {"scheduling_time": at(0)}, **fee}

    def objectives(self, among=LINEAR_OBJECTIVES):
        names = self.random.sample(among, self.random.randint(1, 3))
        return [{"name": name, "weight": self.one_of(1, 1, 0.9, 0.5)} for name in names]

    def household(self):
        caps = {"max_supply_community": self.series(0, 1, 5), "max_offtake_community": self.series(0, 1, 5)}
        second_supplier = self.some(0.4, community_contract=[self.prices() | caps])
        return {"household": self.home(None), **second_supplier, **self.common_fields()}

    def community(self, homes=None):
        prices = self.one_of(None, self.prices())
        request = {"households": [self.home(prices) for _ in range(homes or self.random.randint(1, 3))]}
        if self.random.random() < 0.15:
            neighbour = {"id": self.name(), "meters": request["households"][0]["community_members"][0]["meters"][:1]}
            request["households"].append({"community_members": [neighbour], "assets": [self.load()]})
        if self.random.random() < 0.5:
            request["community_manager"] = {"id": "manager", "contract": self.contract(prices)}
            if self.random.random() < 0.5:
                request["households"].append({"community_members": [], "assets": self.assets()[:2]})
        return request | self.common_fields()

    def either(self):
        return self.one_of(self.household, self.community)()


class WildRequests(RandomRequests):
    """Also what the plain MILP does not model: unsteered assets, chargers' wishes, all objectives, odd magnitudes."""

    OBJECTIVES = (
        *LINEAR_OBJECTIVES,
        "social_welfare_maximisation",
        "max_volume_squared_deviation",
        "cleared_volume_maximisation",
    )
    BLENDED = (
        "baseline",
        "operational_cost",
        "energy_invoice",
        "grid_import",
        "battery_longevity",
        "environmental_impact",
        "comfort",
    )

    def prices(self):
        return super().prices() | self.some(0.05, supply_prices=[0, 4], resale_prices=[0])

    def contract(self, prices=None):
        return super().contract(prices) | self.some(0.1, max_power_consumed_kw=[1e9], max_power_injected_kw=[1e9])

    def store(self):
        fields = super().store() | self.some(0.08, storage_capacity=[0, 0.001, 5000], auto_control=[False])
        return fields | self.some(0.15, weight_cycling=[0, 5], self_discharge_per_hour=[0.001])

    def battery(self):
        return super().battery() | self.some(0.1, p_max_kw=[1e9, 2500])

    def ev(self):
        vehicle = super().ev() | self.some(0.3, weight_comfort=[0, 1000])
        if vehicle.get("auto_control", True):
            wishes = self.some(0.15, baseline_forecast=[self.series(0, 2)], total_expected_energy_consumption=[3])
            vehicle["charger"] |= wishes | self.availability()
        return vehicle

    def heat_pump(self):
        fields = self.some(0.15, p_max_kw=[None, 1e9], auto_control=[False], baseline_forecast=[self.series(0, 2)])
        fields |= self.some(0.15, thermal_time_constant_hours=[30], weight_comfort=[0, 100], efficiency_factor=[40])
        return super().heat_pump() | self.availability() | fields

    def flexible_load(self):
        return super().flexible_load() | self.some(0.1, p_max_kw=[1e9], auto_control=[False], weight_flexible=[0])

    def generator(self):
        return super().generator() | self.some(0.1, p_max_kw=[1e4], auto_control=[False], production_cost=[0.6])

    def assets(self):
        return super().assets() if self.random.random() < 0.95 else []

    def blend(self):
        names = self.random.sample(self.BLENDED, self.random.randint(1, 3))
        return [{"name": name, "alpha": 1 / len(names), "beta": self.one_of(0.2, 1)} for name in names]

    def with_goals(self, request):
        homes, style = request.get("households") or [request["household"]], self.random.random()
        if style < 0.4:
            request["objectives" if "household" in request else "objective"] = self.objectives(self.OBJECTIVES)
            request |= self.some(0.3, target_profile=[self.series(-2, 0, 3)])
        elif style < 0.6:
            request |= {"weighted_objectives": self.blend(), "emission_factor_kg_per_kwh": self.series(0.1, 0.4)}
            for home in homes:
                home |= self.some(0.3, weighted_objectives=[self.blend()])
        return request

    def household(self):
        request = self.with_goals(super().household())
        if "community_contract" in request:
            request["community_contract"] |= self.some(0.3, max_supply_community=[None], max_offtake_community=[None])
        return request

    def community(self, homes=None):
        return self.with_goals(super().community(homes))
