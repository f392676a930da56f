"""Short ways to write peers and to read their results."""

import commonwatt

START = "2026-06-01T00:00:00+00:00"


def hourly(values):
    return {"start": START, "step_minutes": 60, "values": list(values)}


def peer(name, produces, least=None, most=None, a=0, b=0, **fields):
    availability = {"direction": produces, "min_availability": least, "max_availability": most}
    return {"id": name, "cost_function": {"a": a, "b": b}, "availability": availability, **fields}


def supplied(name, supply=0.3, resale=0.1, capacity=None, **limits):
    supplier = {"supply_prices": supply, "resale_prices": resale, "capacity_tariffs": capacity}
    return [{"id": f"meter-{name}", "contracts": [{"id": f"contract-{name}", "supplier": supplier, **limits}]}]


def request(*peers, hours=1, minutes=60, **fields):
    timing = {"timestep_minutes": minutes, "horizon_hours": hours, "scheduling_time": START}
    return {"instance_id": "test", "time_parameters": timing, "peers": list(peers), **fields}


def solved(*peers, status="ok", **fields):
    result = commonwatt.solve("p2p-dispatch", request(*peers, **fields))
    assert result["status"] == status, result["errors"] or result["shortfalls"]
    return result


def column(result, name):
    return [trade[name] for trade in result["trades"]]


def values(series):
    return [row["value"] for row in series]
