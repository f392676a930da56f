"""Random requests, planned again at every step."""

from itertools import groupby

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.dispatch.random_requests import RandomRequests, WildRequests
from tests.dispatch.writing import at, battery, dispatches, generator, home, load, near, solved
from tests.live.writing import a_step_later, appliance, by_rules, kiln, next_of, now, tank


class LiveRequests(WildRequests):
    def operating_rules(self):
        state = self.one_of({}, now(0), now(0, -0.3), now(1.5), now(2, -0.2), now(2, 0), now(9, -1))
        return super().operating_rules() | state

    def store(self):
        fields = super().store() | self.some(0.3, cycles_so_far=[0, 0.2, 3])
        return fields | self.some(0.2, power_now_kw=[-2])

    def tank(self):
        fields = self.some(0.3, cop=[3], soc_min=[0.3], soc_init=[0, 1], storage_capacity=[0, 1], auto_control=[False])
        fields |= self.some(0.2, self_discharge_per_hour=[0.02], soc_max=[0.8], soc_target=[0.7])
        return tank(self.series(0, 0, 1, 8), self.name(), **fields, **self.availability(), **self.operating_rules())

    def appliance(self):
        times = [at(steps * self.hours) for steps in (-1.5, 0, 1, 2.5, 4, 9)]
        fields = self.some(0.5, earliest_start=times, latest_end=times) | self.some(0.15, started_at=times)
        return appliance(self.one_of([2], [0, 1, 0], [2, 0.5, 1]), self.name(), **fields)

    def assets(self):
        return super().assets() + [self.one_of(self.tank, self.appliance)() for _ in range(self.one_of(0, 1, 2))]


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_any_state_gets_an_audited_plan_and_so_does_the_next(random):
    request = LiveRequests(random, steps=random.randint(2, 5), rules=0.4).either()
    result = solved(request | {"timezone": "America/Noronha"})
    assert by_rules(
        request | {"timezone": "Atlantic/Cape_Verde", "next_state_at": at(request["time_units"]["horizon_hours"])}
    )
    assert result["stats"]["solver"] != "rules"
    later = a_step_later(request, result) | {"previous_schedules": dispatches(result)}
    assert by_rules(later)["audit"]["passed"]


@settings(max_examples=150)
@given(st.randoms(use_true_random=True))
def test_the_simple_rules_pass_the_audit_from_any_state(random):
    assert by_rules(LiveRequests(random, steps=random.randint(1, 12), rules=0.6).household())["audit"]["passed"]


def ruled_home(random):
    requests = RandomRequests(random, steps=5, rules=0.6, fuses=0)

    def rules():
        return requests.operating_rules() | {"p_min_kw": 0.5} | now(0)

    store = battery(soc_init=0.5, end_value_eur_per_kwh=0.2, max_cycles=0.3, cycles_so_far=0, **rules())
    pump = kiln(4 * requests.hours, p_max_kw=3) | rules()
    washer = appliance([2, 1], latest_end=at(5 * requests.hours))
    assets = load(requests.series(0, 1, 4)), store, pump, generator(0.25, **rules()), washer
    return {"household": home(*assets, buy=requests.series(0.1, 0.3, 0.5), tariffs=0.2), **requests.common_fields()}


@settings(max_examples=10)
@given(st.randoms(use_true_random=True))
def test_the_rest_of_an_optimum_is_the_optimum_of_the_rest(random):
    request = ruled_home(random)
    whole = solved(request)
    rest = solved(a_step_later(request, whole))
    kept = solved(a_step_later(request, whole) | {"schedules": dispatches(whole)})
    assert rest["objective_values"]["cost_minimisation"] == near(kept["objective_values"]["cost_minimisation"])


@settings(max_examples=8)
@given(st.randoms(use_true_random=True))
def test_first_steps_strung_together_break_no_limit(random):
    request = ruled_home(random)
    minutes, assets, applied = request["time_units"]["timestep_minutes"], request["household"]["assets"][1:4], []
    for _ in range(5):
        contract = request["household"]["community_members"][0]["meters"][0]["contracts"][0]
        contract["supplier"]["supply_prices"]["values"] = [random.choice([0.05, 0.6]) for _ in range(5)]
        result = random.choice([solved, by_rules])(request)
        applied.append([next_of(result, asset["id"])["power_now_kw"] for asset in assets])
        request = a_step_later(request, result)
    for asset, powers_kw in zip(assets, np.transpose(applied), strict=True):
        assert np.abs(np.diff(powers_kw, prepend=0)).max() <= asset.get("ramp_rate_kw_per_step", 99) + 1e-4
        spells = [(on, len(list(steps))) for on, steps in groupby(np.abs(powers_kw) > 1e-4)]
        for on, steps in spells[0 if spells[0][0] else 1 : -1]:
            assert steps * minutes >= asset.get("min_on_duration" if on else "min_off_duration", 0)
    assert np.abs(applied)[:, 0].sum() * minutes / 60 <= 2 * 0.3 * 10 + 1e-4
