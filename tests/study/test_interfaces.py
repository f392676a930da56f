import pytest

import commonwatt
from commonwatt.chains import orders_from, peer_from
from tests.dispatch.writing import at, home, load, near, pv, series, solve_home


def test_a_user_can_chain_the_operations_in_kwh_and_half_hours():
    homes = {"roof": home(pv(series([2, 2], 30)), sell=0.1), "flat": home(load(series([1, 1], 30)), buy=0.3)}
    plans = {name: solve_home(each, series_unit="kWh") for name, each in homes.items()}
    orders = [
        order for name, plan in plans.items() for order in orders_from(name, plan, step_minutes=30, until=at(0.5))
    ]
    cleared = commonwatt.solve("market-clearing", {"orders": orders, "timestep_minutes": 30})
    assert (cleared["statistics"]["total_volume"], cleared["clearing_price"][0]["value"]) == (near(1), near(0.2))
    peers = [peer_from(name, plan, step_minutes=30) for name, plan in plans.items()]
    assert commonwatt.solve("p2p-dispatch", {"peers": peers})["traded_kwh"] == near(2)
    with pytest.raises(ValueError, match="is rejected"):
        orders_from("flat", {"status": "rejected"}, step_minutes=30)
