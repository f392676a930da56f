"""Small communities whose bills can be worked out by hand."""

import commonwatt
from tests.dispatch.writing import at, battery


def days(usual, count=1, start_hours=0, **by_hour):
    values = [by_hour.get(f"h{hour}", usual) for hour in range(24 * count)]
    return {"start": at(start_hours), "step_minutes": 60, "values": values}


def terms(buy=0.3, sell=0.1, **supplier):
    return {"supplier": {"supply_prices": buy, "resale_prices": sell, **supplier}}


def two_homes(**fields):
    """Alone, the roof earns 0.40 for its 4 kWh, and the flat pays 0.90 at noon and 0.80 in the evening."""
    contract = terms(days(0.3, h19=0.4))
    roof = {"id": "roof", "contract": contract, "pv": days(0, h12=4), "devices": [battery(storage_capacity=2)]}
    return {"members": [roof, {"id": "flat", "contract": contract, "load": days(0, h12=3, h19=2)}], **fields}


def asked(request):
    return commonwatt.solve("community-study", request)


def studied(request):
    result = asked(request)
    assert result["status"] in ("ok", "degraded"), result["errors"]
    return result


def outcome(request, model):
    return studied(request | {"models": [model]})["cases"][0]["models"][0]


def bills(outcome):
    return [member["bill_eur"] for member in outcome["members"]]
