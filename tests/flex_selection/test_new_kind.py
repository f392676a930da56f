"""A new kind of asset is its fields, its fleet and its audit. The search needs no change."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field

from commonwatt.job import run_job
from commonwatt_services.flex_selection import audit, portfolio
from commonwatt_services.flex_selection.assets.ev import ChargingSite
from commonwatt_services.flex_selection.assets.fleet import Asset, Fleet, Store
from commonwatt_services.flex_selection.audit.subject import Offered
from commonwatt_services.flex_selection.operation import OPERATION
from commonwatt_services.flex_selection.request import SelectionRequest
from tests.flex_selection.writing import ev, powers, selection


class Generator(Asset):
    type: Literal["generator"]
    power_kw: float
    tank_kwh: float


class Generators(Fleet[Generator]):
    asset_model, sign = Generator, 1

    def _prepare(self):
        self.baseline_kw = self.down_kw = zeros = np.zeros((self.slots.count, len(self.assets)))
        self.up_kw, gain = zeros + self.field("power_kw"), zeros + self.slots.hours
        self.store = Store(np.ones(len(self.assets)), gain, zeros, gain, zeros + self.field("tank_kwh"), zeros)

    def costs(self, slots, direction, drawn):
        return {"energy": 0.3}


def audit_generator(own, auditor):
    auditor.at_most("tank", "The fuel", own.power_kw.cumsum(axis=1) * own.horizon.step_hours, own.field("tank_kwh"))
    return Offered(own.field("power_kw"), 0, own.power_kw, 0.3, 0.3)


class WiderRequest(SelectionRequest):
    assets: list[Annotated[ChargingSite | Generator, Field(discriminator="type")]]


@pytest.mark.parametrize("solver", ["ga", "exact"])
def test_a_generator_keeps_its_fuel_for_the_hour_that_needs_it(monkeypatch, solver):
    monkeypatch.setattr(portfolio, "FLEETS", [*portfolio.FLEETS, Generators])
    monkeypatch.setitem(audit._KINDS, "generator", audit_generator)
    assets = [{"type": "generator", "id": "diesel", "power_kw": 10, "tank_kwh": 12}, ev([10, 0], admin_eur_per_kwh=0.5)]
    result = run_job(
        replace(OPERATION, request_model=WiderRequest), selection([10, 10], assets, minutes=60, solver=solver)
    )
    assert result["status"] == "ok", result["errors"]
    assert powers(result) == [pytest.approx([2, 10]), pytest.approx([8, 0])]
    assert result["cost_eur"] == pytest.approx(12 * 0.3 + 8 * 0.5)
