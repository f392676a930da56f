"""Each check fails on a result that is corrupted for it."""

import pytest

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.adoption.operation import OPERATION
from commonwatt_services.dso_flexibility.adoption.result import AdoptionResult
from tests.flexibility_adoption.asking import USUAL, request, usual

#: The check, the part of the result, the place in it, and what is added there.
CORRUPTIONS = [
    ("shape", lambda result: result.years, -1, 1),
    ("conserved", lambda result: result.central.built, 3, 0.01),
    ("conserved", lambda result: result.by_heating["oil"], 3, 0.01),
    ("conserved", lambda result: result.uncertainty.final["buildings"], 3, 0.01),
    ("not_negative", lambda result: result.central.smallest_stock, 3, -1e-9),
    ("not_negative", lambda result: result.uncertainty.final["smallest_stock"], 3, -1e-9),
    ("rates", lambda result: result.central.demolished, 3, 1),
    ("rates", lambda result: result.central.buildings, 3, -1),
    ("stock", lambda result: vars(result.final_stock[0]), "buildings", 0.01),
    ("paths", lambda result: result.by_heating["gas_heat_pump_flex"], 3, 0.01),
    ("paths", lambda result: result.by_heating["oil_solar"], 3, 0.01),
    ("devices", lambda result: result.central.boilers, 3, 0.01),
    ("power", lambda result: result.central.heat_pump_thermal_kw, -1, 0.01),
    ("power", lambda result: result.central.homes_demand_kwh, -1, 1),
    ("matrix", lambda result: result.yearly_matrix.avoided_cost_eur[1], 1, 1),
    ("savings", lambda result: result.central.avoided_co2_kg, 3, 1),
    ("payments", lambda result: result.central.offer_chf_per_kw_month, 3, 0.01),
    ("upgrades", lambda result: result.central.grid_upgrades_chf, 8, 1),
    ("price", lambda result: result.central.price_chf_per_kwh, 3, 1e-6),
    ("calibration", lambda result: result.calibration.nrmsd, "pv_kw", 0.001),
    ("draws", lambda result: result.uncertainty.drawn["provider_share"], 3, 0.3),
    ("bands", lambda result: result.uncertainty.high.pv_kw, -1, 50),
    ("ranking", lambda result: vars(result.uncertainty.rankings[0].parameters[0]), "total_share", 0.01),
]


def test_no_check_is_without_a_corruption():
    assert set(usual()["audit"]["checks"]) == {each[0] for each in CORRUPTIONS}


@pytest.mark.parametrize(("check", "part", "place", "added"), CORRUPTIONS)
def test_a_corruption_fails_its_check(check, part, place, added):
    result, auditor = AdoptionResult.model_validate(usual()), Auditor()
    part(result)[place] += added
    OPERATION.audit(OPERATION.read_request(request(**USUAL), []), result, auditor)
    assert check in auditor.failures
