"""The order of goals: misses, objectives with their weights, blends and device terms, worked out by hand."""

import pytest

from tests.dispatch.writing import (
    answer,
    battery,
    contract,
    ev,
    flexible_load,
    generator,
    gives,
    heat_pump,
    home,
    load,
    misses,
    near,
    pv,
    ranked,
    series,
    solve_community,
    solve_home,
    state,
    takes,
    values,
)

COST, WELFARE = "cost_minimisation", "social_welfare_maximisation"
GRID, RENEWABLE = "grid_supply_minimisation", "renewable_supply_maximisation"
DEVIATION, CLEARED = "max_volume_squared_deviation", "cleared_volume_maximisation"


def blend(**alphas):
    return [{"name": name, "alpha": alpha} for name, alpha in alphas.items()]


def behind_one_fuse(fuse_kw, *households):
    manager = {"contract": contract("manager", max_power_consumed_kw=fuse_kw)}
    return solve_community(*households, community_manager=manager)


FLEXIBLE, TARGET = ("flexible", "total_expected_energy_consumption"), ("ev", "soc_target")
COLD, SHED, FUSE = ("heat-pump", "min_temp"), ("load", "load"), ("contract-a", "max_power_consumed_kw")


@pytest.mark.parametrize(
    ("fuse_kw", "expected"),
    [
        (7.2, {}),
        (6.2, {FLEXIBLE: 1}),
        (4.2, {FLEXIBLE: 2, TARGET: 1}),
        (2.2, {FLEXIBLE: 2, TARGET: 2, COLD: 2.5}),
        (1.5, {FLEXIBLE: 2, TARGET: 2, COLD: 3, SHED: 0.5}),
        (0.25, {FLEXIBLE: 2, TARGET: 2, COLD: 3, SHED: 1, FUSE: 0.75}),
    ],
)
def test_wishes_give_way_in_their_order(fuse_kw, expected):
    assets = flexible_load([2]), ev(soc_target=0.1), heat_pump(), load([2], p_min_kw=1)
    result = solve_home(home(*assets, max_power_consumed_kw=fuse_kw))
    assert misses(result) == near(expected)
    assert result["status"] == ("degraded" if expected else "ok")


def test_shed_load_is_spread_in_proportion_whatever_the_prices():
    result = behind_one_fuse(4, home(load([2], "small"), buy=0.9), home(load([6], "large"), name="b", buy=0.1))
    assert misses(result) == near({("small", "load"): 1, ("large", "load"): 3})


def test_missed_flexible_energy_is_spread_in_proportion():
    result = behind_one_fuse(3, home(flexible_load([1], "small")), home(flexible_load([3], "large"), name="b"))
    assert takes(result, "small") + takes(result, "large") == near([0.75, 2.25])


def test_missed_charge_is_spread_in_proportion_to_what_each_needs():
    nearly_full, empty = ev("nearly-full", soc_init=0.9, soc_target=1), ev("empty", soc_target=0.2)
    result = behind_one_fuse(3, home(nearly_full, buy=[0.2]), home(empty, name="b"))
    assert takes(result, "nearly-full") + takes(result, "empty") == near([1, 2])


def test_equal_rooms_are_left_equally_cold():
    result = behind_one_fuse(1.6, home(heat_pump([10], "one"), buy=0.9), home(heat_pump([10], "other"), name="b"))
    assert state(result, "one") + state(result, "other") == near([17, 17])


def dear_generator():
    """Each kWh generated spares one of import, and costs 0.30 more."""
    return home(load([4]), generator(0.5))


@pytest.mark.parametrize(
    ("objectives", "generated_kw"),
    [
        (ranked(COST, GRID), 0),
        (ranked(GRID, COST), 3),
        (ranked(GRID), 3),
        (ranked(COST, GRID, cost_minimisation=0.25), 2),
        (ranked(GRID, COST, grid_supply_minimisation=0.5), 2.5),
        (ranked(GRID, COST, grid_supply_minimisation=0), 2),
        (ranked(DEVIATION, COST), 3),
        (ranked(DEVIATION, COST, max_volume_squared_deviation=0.56), 2.8),
        (ranked(COST, DEVIATION, cost_minimisation=0.25), 2),
        (ranked(WELFARE, GRID, social_welfare_maximisation=0.25), 2),
    ],
)
def test_objectives_count_in_order_and_within_their_weights(objectives, generated_kw):
    result = solve_home(dear_generator(), objectives=objectives)
    assert gives(result, "generator") == near([generated_kw])
    cost_eur, import_kw = 0.8 + 0.3 * generated_kw, 4 - generated_kw
    expected = {COST: cost_eur, WELFARE: cost_eur, GRID: import_kw, DEVIATION: import_kw**2}
    for objective in objectives:
        assert result["objective_values"][objective["name"]] == pytest.approx(expected[objective["name"]], abs=1e-3)


def test_a_weight_gives_room_where_the_optimum_is_negative():
    household = home(pv([4]), battery(), sell=0.1)
    result = solve_home(household, objectives=ranked(COST, RENEWABLE, cost_minimisation=0.75))
    assert result["cost_eur"] == near(-0.3)
    assert result["objective_values"][RENEWABLE] == near(1)


def test_a_weight_is_taken_of_the_whole_objective():
    """The scheduled battery's 4 kWh are worth 0.40, and the cold room's 4 K cost as much."""
    household = dear_generator()
    household["assets"] += [
        battery(soc_init=0.4, end_value_eur_per_kwh=0.1, auto_control=False),
        heat_pump(outdoor=12, p_max_kw=0, discomfort_eur_per_kelvin_hour=0.1),
    ]
    result = solve_home(household, objectives=ranked(COST, GRID, cost_minimisation=0.25))
    assert gives(result, "generator") == near([2])


def test_a_weight_on_welfare_counts_the_discomfort_outside_the_band():
    """The room is 4 K below its set point, which weighs as much as the bill of 0.80."""
    household = dear_generator()
    household["assets"].append(heat_pump(outdoor=12, p_max_kw=0, weight_comfort=0.05))
    result = solve_home(household, objectives=ranked(WELFARE, GRID, social_welfare_maximisation=0.625))
    assert gives(result, "generator") == near([2])


def test_welfare_trades_cost_against_the_device_terms():
    """0.1 x + 0.3 (2 - x) + 0.1 x 2 (x - 1)^2 is least at x = 1.5."""
    household = home(flexible_load([1, 1], p_max_kw=2, weight_flexible=0.1), buy=[0.1, 0.3])
    result = solve_home(household, objectives=ranked(WELFARE))
    assert takes(result, "flexible") == near([1.5, 0.5])
    assert result["objective_values"] == near({WELFARE: 0.35, "device_terms": 0.05})


def test_a_squared_objective_with_a_weight_leaves_just_that_room():
    household = home(flexible_load([1, 1], p_max_kw=2, weight_flexible=0.1), buy=[0.1, 0.3])
    result = solve_home(household, objectives=ranked(WELFARE, COST, social_welfare_maximisation=1 - 0.018 / 0.35))
    assert takes(result, "flexible") == pytest.approx([1.8, 0.2], abs=1e-3)


@pytest.mark.parametrize(
    ("asset", "terms", "expected"),
    [
        (heat_pump(outdoor=[10], weight_comfort=0.5), {}, 0.5 * 2**2),
        (pv([3], weight_curtailment=2), {"sell": -0.1}, 2 * 3**2),
        (battery(soc_target=0.4, weight_cycling=3, charge_efficiency=0.8), {"buy": [0.2]}, 3 * 4 / 20),
        (ev(soc_target=0.1, weight_cycling=0, weight_comfort=100), {"buy": [-0.2]}, 100 * 0.15**2),
    ],
)
def test_the_device_terms_are_those_published(asset, terms, expected):
    assert solve_home(home(asset, **terms))["objective_values"]["device_terms"] == near(expected)


def test_the_device_terms_decide_what_cost_leaves_open():
    result = solve_home(home(heat_pump(), battery(soc_init=0.5), buy=[0, 0]))
    assert state(result, "heat-pump") == near([20, 20])
    assert takes(result, "battery") + gives(result, "battery") == [0, 0, 0, 0]


def test_renewable_supply_is_pv_used_locally():
    households = home(pv([4, 0]), sell=0.3), home(flexible_load([0, 3], p_max_kw=3), name="b", buy=0.1)
    result = solve_community(*households, objective=ranked(RENEWABLE))
    assert takes(result, "flexible") + gives(result, "pv") == near([3, 0, 4, 0])
    assert result["objective_values"][RENEWABLE] == near(3)


@pytest.mark.parametrize(("target", "expected"), [(None, [2, 2]), (series([3, 0]), [3.5, 0.5])])
def test_the_net_exchange_follows_its_target(target, expected):
    result = solve_community(home(load([0, 4]), battery()), objective=ranked(DEVIATION), target_profile=target)
    assert values(result["net_exchange"]) == near(expected)


def test_cleared_volume_is_energy_shared_and_not_energy_passed_through():
    households = home(pv([4, 0]), load([1, 0])), home(flexible_load([0, 5], p_max_kw=5), name="b", buy=[0.2, -0.1])
    result = solve_community(*households, objective=ranked(CLEARED, COST))
    assert (result["objective_values"][CLEARED], result["shared_kwh"]) == near((3, 3))
    assert takes(result, "flexible") == near([3, 2])


def test_a_household_clears_with_its_community():
    offer = {"supply_prices": 0.3, "resale_prices": 0, "max_supply_community": 1.5, "max_offtake_community": 9}
    result = solve_home(home(load([2])), community_contract=offer, objectives=ranked(CLEARED))
    assert (result["objective_values"][CLEARED], result["cost_eur"]) == near((1.5, 0.55))


@pytest.mark.parametrize(
    ("name", "household", "expected"),
    [
        ("baseline", home(ev(soc_init=0.5, soc_max=0.75), pv([5, 0])), 0.2 * (5 + 5)),
        ("operational_cost", home(load([4]), generator(0.1)), 0.3 + 0.2),
        ("energy_invoice", home(load([4]), generator(0.9)), 0.2),
        ("grid_import", home(load([4]), generator(0.9), sell=0.1), 0.15 * 1),
        ("battery_longevity", home(load([0, 4]), battery(soc_target=0.1), buy=[0.1, 0.5]), 0.3 * 1),
        ("environmental_impact", home(load([0, 4]), battery(), buy=[0.5, 0.1]), 0.3 / 0.2 * 4 * 0.1),
        ("comfort", home(flexible_load([1, 3], p_max_kw=2), buy=[0.5, 0.1]), 0.3 * 1),
    ],
)
def test_each_term_of_a_blend_with_its_default_beta(name, household, expected):
    factors = series([0.1, 0.3]) if name == "environmental_impact" else None
    result = solve_home(household, weighted_objectives=blend(**{name: 1}), emission_factor_kg_per_kwh=factors)
    assert result["objective_values"]["weighted_objectives"] == near(expected)


@pytest.mark.parametrize(("beta", "generated_kw"), [(0.25, 0), (0.35, 3)])
def test_alpha_and_beta_weigh_the_terms(beta, generated_kw):
    weights = [{"name": "operational_cost", "alpha": 0.5}, {"name": "grid_import", "alpha": 0.5, "beta": beta}]
    result = solve_home(dear_generator(), weighted_objectives=weights)
    assert gives(result, "generator") == near([generated_kw])
    expected = 0.5 * result["cost_eur"] + 0.5 * beta * (4 - generated_kw)
    assert result["objective_values"]["weighted_objectives"] == near(expected)


def test_a_household_may_have_its_own_blend():
    def shifter(name):
        return home(flexible_load([0, 2], f"flexible-{name}", p_max_kw=2), name=name, buy=[0.1, 0.3])

    result = solve_community(shifter("a") | {"weighted_objectives": blend(comfort=1)}, shifter("b"))
    assert takes(result, "flexible-a") + takes(result, "flexible-b") == near([0, 2, 2, 0])


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"weighted_objectives": blend(comfort=0.5)}, "weighted_objectives[0].alpha"),
        ({"weighted_objectives": blend(environmental_impact=1)}, "emission_factor_kg_per_kwh"),
        ({"weighted_objectives": blend(comfort=1), "objectives": ranked(GRID)}, "objectives[0]"),
        ({"objectives": ranked(GRID, GRID)}, "objectives[1].name"),
    ],
)
def test_goals_that_contradict_themselves_are_rejected(fields, path):
    assert [error["path"] for error in answer({"household": dear_generator(), **fields})["errors"]] == [path]


def test_slack_that_gains_nothing_is_not_spent():
    washer = flexible_load([0, 2], p_max_kw=2, weight_flexible=0)
    request = {"household": home(washer, buy=[0.1, 0.3]), "objectives": [{"name": COST, "weight": 0.5}]}
    assert answer(request)["cost_eur"] == pytest.approx(0.2)
