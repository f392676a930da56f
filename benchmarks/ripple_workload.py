"""One group's winter day, for a trained oracle. The fleet, the weather, the load and the prices are generated."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from commonwatt.contracts.horizon import Horizon
from commonwatt_services.dso_flexibility.oracle.model import Oracle
from commonwatt_services.dso_flexibility.oracle.pools import Pool, pool_of
from commonwatt_services.dso_flexibility.ripple.costs import Tariff
from commonwatt_services.dso_flexibility.ripple.example import generated_load_kw, generated_prices
from commonwatt_services.dso_flexibility.ripple.response import Response
from commonwatt_services.dso_flexibility.ripple.signals import SignalRules
from commonwatt_services.dso_flexibility.simulation.fleet import build_fleet
from commonwatt_services.dso_flexibility.simulation.fleet_part import FleetPart
from commonwatt_services.dso_flexibility.simulation.simulator import simulate
from commonwatt_services.dso_flexibility.simulation.weather import generated_weather

#: From Wednesday, 7 January 2026, and the eighth day of it.
_WEATHER, _DAY = generated_weather(Horizon(1_767_744_000, 900, 8 * 96)), Horizon(1_768_348_800, 900, 96)


@dataclass(frozen=True)
class Case:
    response: Response
    rules: SignalRules
    load_kw: np.ndarray
    tariff: Tariff


def body_of(oracle: Path, kind: str, max_switches: int = 6) -> bytes:
    fleet = build_fleet(FleetPart.model_validate({kind: 200}), _WEATHER, [])
    past_kw = simulate(fleet, _WEATHER, steps=7 * 96).power_kw[0].tolist()
    return json.dumps([str(oracle.resolve()), vars(pool_of(fleet)), past_kw, max_switches]).encode()


@cache
def _oracle(path: str) -> Oracle:
    return Oracle.model_validate(json.loads(Path(path).read_text()))


def case_of(body: bytes) -> Case:
    """Predicts the day's baseline each time. The oracle is read once."""
    path, pool, past_kw, max_switches = json.loads(body)
    weather = _WEATHER.temperature_c, _WEATHER.irradiance_w_per_m2
    response = Response.of(_oracle(path), Pool(**pool), 2, *weather, np.array(past_kw))
    load_kw = generated_load_kw(_DAY, 5000)
    tariff = Tariff(generated_prices(_DAY), 6, 6500).with_load_limit(load_kw)
    return Case(response, SignalRules(max_switches=max_switches), load_kw, tariff)
