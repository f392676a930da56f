"""One small training that the tests share."""

import json
from types import SimpleNamespace

import pytest

from commonwatt.context import Context
from commonwatt_services.dso_flexibility.oracle.model import ARTIFACT, Oracle
from commonwatt_services.dso_flexibility.oracle.operation import OPERATION
from commonwatt_services.dso_flexibility.oracle.settings import quick_settings
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.weather import read_weather


@pytest.fixture(scope="session")
def trained():
    document = OPERATION.example() | {"training": quick_settings() | {"grid_levels": 3, "baseline_models": 2}}
    document["weather"]["days"] = 40
    request, events = OPERATION.read_request(document, []), []
    context = Context(listener=events.append)
    result = OPERATION.solve(request, context)
    weather = read_weather(request.weather, request.zone)
    return SimpleNamespace(
        request=request,
        result=result,
        context=context,
        events=events,
        weather=weather,
        fleet=build_fleet(request.fleet, weather, []),
        oracle=Oracle.model_validate(json.loads(context.artifacts[ARTIFACT])),
    )
