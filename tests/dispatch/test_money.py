"""Bills, sharing, meters and what is reported beside them, against values worked out by hand."""

import pytest

from tests.dispatch.writing import (
    at,
    available,
    battery,
    contract,
    ev,
    generator,
    gives,
    heat_pump,
    home,
    load,
    near,
    pv,
    ranked,
    series,
    solve_community,
    solve_home,
    takes,
    told,
    values,
)


def manager(**terms):
    return {"id": "manager", "contract": contract("manager", **terms)}


def volumes(result):
    return {name.removesuffix("_volume"): values(rows) for name, rows in result["external_interactions"].items()}


def sunny_cheap_and_dear(sun_kw):
    return (
        home(pv([sun_kw]), name="sunny", sell=0.05),
        home(load([2], "cheap-load"), name="cheap", buy=0.2),
        home(load([2], "dear-load"), name="dear", buy=0.4),
    )


@pytest.mark.parametrize(
    ("fee", "shared_kwh", "cost_eur"), [(0, 3, 0.2), (0.1, 3, 0.5), (0.2, 2, 0.75), (0.4, 0, 1.05)]
)
def test_energy_goes_to_the_dearest_first_and_only_where_that_pays(fee, shared_kwh, cost_eur):
    result = solve_community(*sunny_cheap_and_dear(3), sharing_fee_eur_per_kwh=fee)
    assert (result["shared_kwh"], result["cost_eur"]) == near((shared_kwh, cost_eur))
    assert result["cost_parts"]["sharing_fee_eur"] == near(fee * shared_kwh)
    assert result["reference_bills"]["without_sharing_eur"] == near(1.05)
    assert [values(rows) for rows in result["grid_offtake"]] == [[0], [2], [2]]
    assert [values(rows) for rows in result["grid_injection"]] == [[3], [0], [0]]
    assert not result["warnings"]


@pytest.mark.parametrize("sun_kw", [0, 3])
def test_a_missing_fee_draws_a_warning_only_if_energy_is_shared(sun_kw):
    result = solve_community(*sunny_cheap_and_dear(sun_kw))
    assert [note["path"] for note in result["warnings"]] == ["sharing_fee_eur_per_kwh"] * (sun_kw > 0)


def test_a_cheap_contract_is_carried_to_a_later_step_and_not_resold_within_one():
    result = solve_community(home(battery(), buy=0.1), home(load([2, 2]), name="dear", buy=0.4))
    assert takes(result, "battery") == near([2, 0])
    assert result["cost_eur"] == near(0.8 + 0.2)


def test_a_collective_asset_has_the_managers_prices():
    collective = {"community_members": [], "assets": [pv([5])]}
    result = solve_community(home(load([2])), collective, community_manager=manager(sell=0.08))
    assert result["cost_eur"] == near(-0.24)


def test_an_asset_sits_behind_its_meter_or_the_first():
    household = home(load([2]), pv([2], meter="second"), buy=0.3)
    household["community_members"][0]["meters"].append({"id": "second", "contracts": [contract("second", sell=0.1)]})
    result = solve_home(household)
    assert result["cost_eur"] == near(0.6 - 0.2)
    assert (volumes(result)["grid_offtake"], volumes(result)["grid_injection"]) == ([2], [2])


def test_shares_split_a_meter_between_contracts():
    shares = [{"contract_id": "contract-x", "share": 0.25}, {"contract_id": "contract-y", "share": 0.75}]
    meter = {"id": "shared", "contracts": [contract("x", 0.4), contract("y", 0.2)], "contract_shares": shares}
    assert solve_community(home(load([4], meter=meter)))["cost_eur"] == near(0.4 + 0.6)


def test_a_meter_without_assets_takes_part_with_its_given_power():
    neighbour = home(name="b", buy=0.3)
    neighbour["community_members"][0]["meters"][0]["power_kw"] = series([3, -1])
    result = solve_community(home(pv([2, 0])), neighbour)
    assert result["cost_eur"] == near(0.3)
    assert values(result["net_exchange"]) == near([1, -1])


def test_a_member_may_be_named_by_id():
    household = home(load([2]))
    result = solve_community(household | {"community_members": ["a"]}, members=household["community_members"])
    assert result["cost_eur"] == near(0.4)


def test_a_members_limit_binds_its_meter_even_for_shared_energy():
    result = solve_community(home(pv([5]), sell=0.1, max_power_injected_kw=2), home(load([5]), name="b"))
    assert gives(result, "pv") == near([2])


def test_the_managers_limit_binds_the_net_exchange():
    households = home(pv([9]), sell=0.1), home(load([5]), name="b")
    result = solve_community(*households, community_manager=manager(max_power_injected_kw=1, max_power_consumed_kw=1))
    assert (result["status"], gives(result, "pv")) == ("ok", near([6]))


@pytest.mark.parametrize(("peak_so_far_kw", "capacity_eur"), [(0, 2 * 4 + 5 * 3), (3.5, 2 * 0.5), (9, 0)])
def test_each_block_pays_once_for_its_peak_above_the_peak_so_far(peak_so_far_kw, capacity_eur):
    result = solve_home(home(load([1, 3, 4, 2, 8]), tariffs=[2, 5, 2, 5, 0], peak_so_far_kw=peak_so_far_kw))
    assert result["cost_parts"]["capacity_eur"] == near(capacity_eur)
    assert result["cost_eur"] == near(3.6 + capacity_eur)


def test_a_member_pays_for_its_meters_peak_and_the_manager_for_the_net_one():
    households = home(pv([3])), home(load([4]), name="b", tariffs=2)
    result = solve_community(*households, community_manager=manager(tariffs=10))
    assert result["cost_parts"]["capacity_eur"] == near(2 * 4 + 10 * 1)


@pytest.mark.parametrize(
    ("caps", "bought_kw", "sold_kw"), [({"max_supply_community": 2, "max_offtake_community": 1}, 2, 1), ({}, 3, 4)]
)
def test_the_community_is_a_second_supplier_and_buyer(caps, bought_kw, sold_kw):
    offer = {"supply_prices": 0.15, "resale_prices": 0.1, **caps}
    result = solve_home(home(load([3, 0]), pv([0, 4])), community_contract=offer, sharing_fee_eur_per_kwh=0.01)
    assert volumes(result) == {
        "grid_offtake": near([3 - bought_kw, 0]),
        "grid_injection": near([0, 4 - sold_kw]),
        "community_offtake": near([bought_kw, 0]),
        "community_injection": near([0, sold_kw]),
    }
    assert result["cost_eur"] == near(0.2 * (3 - bought_kw) + 0.16 * bought_kw - 0.1 * sold_kw)


def test_kwh_series_are_per_step_and_limits_stay_kw():
    household = home(load(series([0, 1], 15)), battery(p_max_kw=2), buy=series([0.1, 0.4], 15))
    result = solve_home(household, series_unit="kWh")
    assert (result["series_unit"], takes(result, "battery")) == ("kWh", near([0.5, 0]))
    assert result["cost_eur"] == near(0.05 + 0.2)


def test_self_consumption_and_self_sufficiency():
    result = solve_community(home(pv([4, 0]), sell=0.05), home(load([1, 4]), name="b"))
    assert (result["self_consumption"], result["self_sufficiency"]) == near((0.25, 0.2))
    assert solve_home(home(load([1])))["self_consumption"] is None


def test_by_simple_rules_a_battery_follows_its_own_home_only():
    households = home(pv([3, 0]), load([0, 2]), battery(), sell=0.05), home(load([1, 1], "other"), name="b")
    assert solve_community(*households)["reference_bills"]["simple_rules_eur"] == near(0.4)


def test_by_simple_rules_an_ev_charges_on_arrival_and_a_room_holds_its_set_point():
    vehicle = ev(soc_target=0.3, availability_flex=available(0, 1))
    bills = solve_home(home(vehicle, heat_pump(), buy=[0.1, 0.4, 0.3, 0.1]))["reference_bills"]
    assert bills["simple_rules_eur"] == near(5 * 0.4 + 0.3 + 2 * 0.9)
    assert bills["simple_rules_mean_indoor_temp"] == near(20)


DAYS = {
    "a store carries the price": ([battery(charge_efficiency=0.9)], {"buy": [0.1, 0.4, 0.3]}),
    "surplus is worth its resale": ([pv([5, 0, 5])], {"buy": 0.3, "sell": [0.05, 0.05, 0.07]}),
    "the peak pays the tariff": ([], {"tariffs": 2}),
    "a fuse makes energy dear": ([generator(0.7)], {"max_power_consumed_kw": 1.7}),
    "curtailed energy is free": ([pv([5, 5, 0])], {"sell": -0.1}),
    "export pays more than import": ([pv([5, 0, 0]), battery(p_max_kw=0.4)], {"buy": [0.1, 0.2, 0.3], "sell": 0.35}),
}


@pytest.mark.parametrize(("assets", "terms"), DAYS.values(), ids=DAYS)
@pytest.mark.parametrize("hours", [1, 0.25])
def test_a_marginal_price_is_the_cost_of_a_little_more_load(assets, terms, hours):
    def on_steps(data):
        if isinstance(data, list):
            return [on_steps(item) for item in data]
        if isinstance(data, dict):
            return {name: 60 * hours if name == "step_minutes" else on_steps(item) for name, item in data.items()}
        return data

    def planned(more_in_step):
        load_kw = [kw + 0.01 * (step == more_in_step) for step, kw in enumerate([1, 2, 1.5])]
        return solve_home(on_steps(home(load(load_kw), *assets, **terms)))

    result = planned(None)
    rises = [(planned(step)["cost_eur"] - result["cost_eur"]) / (0.01 * hours) for step in range(3)]
    assert values(result["marginal_prices"]) == pytest.approx(rises, abs=1e-3)


@pytest.mark.parametrize("objective", ["cost_minimisation", "grid_supply_minimisation"])
def test_the_marginal_price_of_a_community_counts_sharing_and_its_fee(objective):
    households = home(pv([5, 1]), sell=0.05), home(load([2, 2]), name="b", sell=0.05)
    result = solve_community(*households, sharing_fee_eur_per_kwh=0.02, objective=ranked(objective))
    assert values(result["marginal_prices"]) == near([0.07, 0.2])


def test_prices_that_look_like_eur_per_mwh_draw_a_warning():
    assert "Check its unit" in told(solve_home(home(load([1]), buy=85))["warnings"])


def test_a_household_without_assets_costs_nothing():
    result = solve_community(home(), time_units={"scheduling_time": at(0), "horizon_hours": 2})
    assert (result["cost_eur"], values(result["grid_offtake"][0])) == (0, [0, 0])


def test_the_horizon_of_a_household_without_assets_is_that_of_its_prices():
    assert volumes(solve_home(home(buy=[0.1, 0.2])))["grid_offtake"] == [0, 0]
