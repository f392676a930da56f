"""What one model does under one variant, day by day: flows, payments, and the state that it carries on."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from commonwatt.community.assets.fields import FlexibleAsset
from commonwatt.community.capacity import CapacityTariff
from commonwatt.community.members import Contract
from commonwatt.contracts.documents import Document
from commonwatt_services.community_manager.study.request import BusinessModel, Forecast
from commonwatt_services.community_manager.study.result import ALONE
from commonwatt_services.community_manager.study.scene import Scene
from commonwatt_services.community_manager.study.span import Window

_RULES = {"ramp_rate_kw_per_step", "min_on_duration", "min_off_duration"}


@dataclass(frozen=True)
class Outturn:
    """One meter's day: its devices as planned, and its load and PV as measured."""

    net_kw: np.ndarray
    consumed_kwh: float = 0.0
    production_eur: float = 0.0
    #: By device, the fields that its next day starts from.
    states: dict[str, Document] = field(default_factory=dict)
    mean_temperatures: list[float] = field(default_factory=list)
    missed: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Settled:
    """A day under one model. Each array has a row per site."""

    outturns: list[Outturn]
    received_kw: np.ndarray
    given_kw: np.ndarray
    #: To the community for shared energy, or below zero, by it.
    paid_eur: np.ndarray
    #: How much a plan for all could cost above the optimum.
    doubt_eur: float = 0.0


class Books:
    def __init__(self, scene: Scene, model: BusinessModel | None, forecast: Forecast) -> None:
        """With no model, there is no community."""
        self.scene, self.model, self.forecast = scene, model, forecast
        self.name, self.label = (model.name, model.title) if model else (ALONE, ALONE)
        self.splits_benefit = self.name in ("decentralised", "centralised")
        span, sites = scene.span, len(scene.sites)
        self.net_kw, self.received_kw, self.given_kw = np.zeros((3, sites, span.grid.steps))
        #: Sites by days. `energy_eur` is for the suppliers' energy and the network's fee.
        self.energy_eur, self.paid_eur, self.production_eur = np.zeros((3, sites, len(span.days)))
        self.doubt_eur = np.zeros(len(span.days))
        self.consumed_kwh = 0.0
        self.missed: dict[str, float] = defaultdict(float)
        self.mean_temperatures: list[float] = []
        self.states: dict[str, Document] = {}
        self._ruled = {
            device.id
            for site in scene.sites
            for device in site.devices
            if isinstance(device, FlexibleAsset) and any(_RULES & part.model_fields_set for part in device.parts())
        }
        #: By day that counts, a fingerprint of the devices' state at its end.
        self.end_states: dict[int, int] = {}

    def enter(self, window: Window, settled: Settled) -> None:
        steps, day, scene = window.applied, window.number, self.scene
        self.net_kw[:, steps] = net_kw = np.array([each.net_kw for each in settled.outturns])
        self.received_kw[:, steps], self.given_kw[:, steps] = settled.received_kw, settled.given_kw
        supply, resale = scene.prices(steps)
        bought_kw, sold_kw = np.maximum(net_kw, 0) - settled.received_kw, np.maximum(-net_kw, 0) - settled.given_kw
        per_hour = bought_kw * supply - sold_kw * resale + settled.received_kw * scene.fee_eur_per_kwh
        self.energy_eur[:, day] = per_hour.sum(axis=1) * window.horizon.step_hours
        self.paid_eur[:, day], self.doubt_eur[day] = settled.paid_eur, settled.doubt_eur
        for row, outturn in enumerate(settled.outturns):
            self.production_eur[row, day] = outturn.production_eur
            self.consumed_kwh += outturn.consumed_kwh
            for limit, amount in outturn.missed.items():
                self.missed[limit] += amount
            self.mean_temperatures += outturn.mean_temperatures
            self.states |= outturn.states
        self.end_states[day] = hash(tuple(self._what_binds(each.id) for site in scene.sites for each in site.devices))

    def _what_binds(self, name: str) -> tuple[object, ...]:
        """The part of a device's state that its next plan depends on."""
        state = self.states.get(name, {})
        level = state.get("soc_init") or state.get("indoor_temp") or 0.0
        motion = (state.get("power_now_kw"), state.get("in_state_since")) if name in self._ruled else ()
        return round(level, 7), state.get("started_at"), *motion

    def peak_so_far_kw(self, row: int | None, window: Window) -> float:
        """Measured in this month, at a site or for the whole community, in the steps that a tariff bills."""
        span, first_day = self.scene.span, max(window.number - window.day.day + 1, 0)
        contract, offtake_kw = self._billed(row, steps := slice(span.edges[first_day], window.applied.start))
        is_billed = span.values(contract.supplier.capacity_tariffs)[steps] > 0
        return float(offtake_kw[is_billed].max(initial=self._earlier_peak_kw(contract, first_day)))

    def capacity_eur(self, row: int | None, days: range) -> float:
        """For the days of one month."""
        span = self.scene.span
        contract, offtake_kw = self._billed(row, steps := slice(span.edges[days.start], span.edges[days.stop]))
        if not contract.supplier.capacity_tariffs or (row is None and self.model is None):
            return 0.0
        tariffs = np.nan_to_num(span.values(contract.supplier.capacity_tariffs)[steps])
        eur_per_kw, block = np.unique(tariffs, return_inverse=True)
        return CapacityTariff(row, eur_per_kw, block, self._earlier_peak_kw(contract, days.start)).cost_eur(offtake_kw)

    def _billed(self, row: int | None, steps: slice) -> tuple[Contract, np.ndarray]:
        if row is None:
            return self.scene.manager, self.net_kw[:, steps].sum(axis=0)
        return self.scene.sites[row].contract, self.net_kw[row, steps]

    def _earlier_peak_kw(self, contract: Contract, first_day: int) -> float:
        return contract.peak_so_far_kw if first_day == 0 else 0.0
