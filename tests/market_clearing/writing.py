"""Short ways to write a book and to read its result. Hour h is h o'clock UTC on one day."""

import commonwatt

WELFARE, VOLUME = "social_welfare_maximisation", "cleared_volume_maximisation"
BILL, GRID = "cost_minimisation", "grid_supply_minimisation"
RENEWABLES, DEVIATION = "renewable_supply_maximisation", "max_volume_squared_deviation"


def at(hour):
    return f"2026-06-01T{int(hour):02}:{round(hour % 1 * 60):02}:00+00:00"


def hourly(*values):
    return {"start": at(0), "step_minutes": 60, "values": list(values)}


def _order(name, is_offer, steps, hour=0, hours=None, is_renewable=None, **fields):
    """A step is (kWh, price) or (kWh, price, least kWh). With `hours` it is a block."""
    curve = [{"volume_min": (*step, 0)[2], "volume_max": step[0], "price": step[1]} for step in steps]
    when = {"timestep": at(hour)} if hours is None else {"timesteps": [at(each) for each in hours]}
    entries = [{"order_id": name, "price_volume_curve": curve, **when, **fields}]
    order = {"member_id": name, "is_offer": is_offer, "is_renewable": is_renewable, "timestep_orders": []}
    return order | {"timestep_orders" if hours is None else "block_orders": entries}


def offer(name, *steps, **fields):
    return _order(name, True, steps, **fields)


def bid(name, *steps, **fields):
    return _order(name, False, steps, **fields)


def ranks(*objectives):
    """Each is a name, or (name, slack in percent)."""
    pairs = [each if isinstance(each, tuple) else (each, 0) for each in objectives]
    return [{"name": name, "rank": rank, "slack": slack} for rank, (name, slack) in enumerate(pairs)]


def answer(*orders, **fields):
    return commonwatt.solve("market-clearing", {"instance_id": "test", "orders": list(orders), **fields})


def cleared(*orders, **fields):
    result = answer(*orders, **fields)
    assert (result["status"], result["stats"]["gap"]) == ("ok", 0), result["errors"]
    return result


def entries(result):
    return [entry for order in result["cleared_orders"] for entry in order["cleared_timestep_orders"]]


def volumes(result):
    """Of the accepted orders, per period."""
    return {each["order_id"]: round(each["cleared_volume"], 7) for each in entries(result) if each["cleared_volume"]}


def times(result, order_id):
    return [each["timestep"] for each in entries(result) if each["order_id"] == order_id]


def prices(result):
    return [round(row["value"], 11) for row in result["clearing_price"]]


def reasons(result):
    return {each["order_id"]: each["rejection_reason"] for each in entries(result) if "rejection_reason" in each}
