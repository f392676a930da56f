"""Small requests whose answers can be worked out by hand, and their reports."""

import commonwatt
from commonwatt.operation import load_operation
from commonwatt.reports.page import page_of, render

START = "2026-06-01T00:00:00+02:00"


def series(*values, start=START, step_minutes=30):
    return {"start": start, "step_minutes": step_minutes, "values": list(values)}


def home(name, *assets, supply=0.3, resale=0.1, **limits):
    contract = {"id": f"contract-{name}", "supplier": {"supply_prices": supply, "resale_prices": resale}, **limits}
    member = {"id": name, "meters": [{"id": f"meter-{name}", "contracts": [contract]}]}
    return {"community_members": [member], "assets": list(assets)}


def load(name, profile):
    return {"type": "non_flexible_load", "id": name, "load": profile}


def pv(name, profile):
    return {"type": "pv", "id": name, "forecasted_profile": profile}


def battery(name, **fields):
    return {"type": "battery_storage", "id": name, "storage_capacity": 4, "p_max_kw": 2, "soc_init": 0.25, **fields}


def community(*homes, **fields):
    return {"households": list(homes), "timezone": "Europe/Brussels", "sharing_fee_eur_per_kwh": 0, **fields}


def peer(name, produces, most_kw, b, **fields):
    availability = {"direction": produces, "max_availability": most_kw}
    return {"id": name, "cost_function": {"a": 0.02, "b": b}, "availability": availability, **fields}


def peers(*listed, **fields):
    return {"peers": list(listed), "timezone": "Europe/Brussels", **fields}


def order(member, is_offer, order_id, hours, *steps, **fields):
    """Steps are (kWh, price) or (kWh, price, least kWh). A list of hours makes a block."""
    curve = [dict(zip(("volume_max", "price", "volume_min"), step, strict=False)) for step in steps]
    is_block = isinstance(hours, list)
    stamps = [f"2026-06-01T{hour:02}:00:00+02:00" for hour in (hours if is_block else [hours])]
    when = {"timesteps": stamps} if is_block else {"timestep": stamps[0]}
    entry = {"order_id": order_id, "price_volume_curve": curve, **when, **fields}
    return {"member_id": member, "is_offer": is_offer, "timestep_orders": [entry]}


def auction(*orders, **fields):
    return {"orders": list(orders), "timezone": "Europe/Brussels", **fields}


def _job(request):
    operations = {"household": "household-dispatch", "peers": "p2p-dispatch", "orders": "market-clearing"}
    name = next((name for field, name in operations.items() if field in request), "community-dispatch")
    return load_operation(name), request, commonwatt.solve(name, request)


def page_for(request):
    return page_of(*_job(request))


def blocks_of(page, section_title):
    return next(section.blocks for section in page.sections if section.title == section_title)


def html_for(request):
    return render(*_job(request))
