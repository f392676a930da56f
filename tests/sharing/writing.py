"""Short ways to write requests to price and to share, and to read their results."""

import commonwatt
from commonwatt.audit import Auditor
from commonwatt.contracts.reading import read_request
from commonwatt.operation import load_operation

PRICING, KEYS = "pricing-model", "heuristic-benefit-allocation"
MID_MARKET, RATIO = "Mid-market rate", "Supply-demand ratio"


def hour(number):
    return f"2026-03-02T{number:02}:00:00+00:00"


def series(values, minutes=60, start=0):
    if not isinstance(values, list):
        return values
    return {"start": hour(start), "step_minutes": minutes, "values": values}


def pricing(loads=None, productions=None, offtake_price=0.4, injection_price=0.1, **more):
    prices = {"offtake_price": series(offtake_price), "injection_price": series(injection_price)}
    return {"instance_id": "test", "loads": series(loads), "productions": series(productions), "prices": prices, **more}


def billed(name, offtake=0, injection=0):
    return {"contract_id": name, "offtake": series(offtake), "injection": series(injection)}


def member(name, offtake=0, injection=0, **more):
    return {"community_member": name, "grid_offtake": series(offtake), "grid_injection": series(injection), **more}


def sharing(members, keys=None, **more):
    listed = [{"contract_id": name, "share": series(share)} for name, share in (keys or {}).items()]
    return {"instance_id": "test", "community_member_schedules": members, "sharing_keys": listed, **more}


def solved(operation, request):
    result = commonwatt.solve(operation, request)
    assert result["status"] == "ok", result["errors"]
    return result


def refusal(operation, request):
    result = commonwatt.solve(operation, request)
    assert result["status"] == "rejected", result["errors"]
    return f"{result['errors'][0]['path']}: {result['errors'][0]['message']}"


def values(result, field):
    return [row["value"] for row in result[field]]


def each(result, field="benefits_redistribution"):
    return [benefit[field] for benefit in result["member_benefits"]]


def warned(result):
    return [warning["path"] for warning in result["warnings"]]


def failed_checks(name, request, result):
    operation, auditor = load_operation(name), Auditor()
    asked = read_request(operation.request_model, request, [])
    operation.audit(asked, operation.result_model.model_validate(result), auditor)
    return auditor.failures
