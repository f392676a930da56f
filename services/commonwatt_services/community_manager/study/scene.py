"""The community under one variant: its meters, with their series on the study's grid."""

import warnings
from dataclasses import dataclass

import numpy as np

from commonwatt.community.assets.fields import Asset
from commonwatt.community.members import Contract, Supplier
from commonwatt_services.community_manager.study.request import Forecast, Premises, StudyRequest, Variant
from commonwatt_services.community_manager.study.span import Span, Window


@dataclass(frozen=True)
class Site:
    """A member's meter, or the collective's."""

    path: str
    contract: Contract
    devices: list[Asset]
    #: Load and PV, by steps.
    measured_kw: np.ndarray
    given_forecast_kw: np.ndarray
    is_in_use: bool = True


class Scene:
    def __init__(self, request: StudyRequest, span: Span, variant: Variant | None) -> None:
        self.request, self.span, self.variant = request, span, variant
        self.name = variant.name if variant else None
        change = variant or Variant(name="-")
        fee = change.sharing_fee_eur_per_kwh
        self.fee_eur_per_kwh = request.sharing_fee_eur_per_kwh if fee is None else fee
        members = [
            self._site(
                member,
                member.contract.model_copy(update={"supplier": change.supplier or member.contract.supplier}),
                change,
            )
            for member in request.members
        ]
        collective, first = request.collective, members[0].contract.supplier
        terms = collective.contract or Contract(id="contract", supplier=_energy_prices(first))
        prices = _energy_prices(change.supplier or terms.supplier)
        #: Its limits and capacity tariffs are on the net exchange of all meters.
        self.manager = terms.model_copy(
            update={"supplier": prices.model_copy(update={"capacity_tariffs": terms.supplier.capacity_tariffs})}
        )
        own = self._site(collective, Contract(id=terms.id, supplier=prices), change)
        devices, added_kw = [*own.devices, *change.shared_devices], np.outer([0, 1], span.values(change.shared_pv))
        is_in_use = bool(devices or collective.load or collective.pv or change.shared_pv)
        shared = Site(
            "collective", own.contract, devices, own.measured_kw + added_kw, own.given_forecast_kw + added_kw, is_in_use
        )
        #: The collective comes last, also where it has nothing.
        self.sites = [*members, shared]

    def _site(self, part: Premises, contract: Contract, change: Variant) -> Site:
        factors = np.array([[1], [change.pv_factor]])
        measured_kw, forecast_kw = (
            np.array([self.span.values(load), self.span.values(pv)]) * factors
            for load, pv in ((part.load, part.pv), (part.load_forecast, part.pv_forecast))
        )
        return Site(part.path(), contract, list(part.devices), measured_kw, forecast_kw)

    def prices(self, steps: slice) -> tuple[np.ndarray, np.ndarray]:
        """Supply and resale, each of sites by steps."""
        values, suppliers = self.span.values, [site.contract.supplier for site in self.sites]
        return (
            np.array([values(each.supply_prices)[steps] for each in suppliers]),
            np.array([values(each.resale_prices)[steps] for each in suppliers]),
        )

    def expected_kw(self, forecast: Forecast, window: Window) -> np.ndarray:
        """Sites by load and PV by the plan's steps. NaN where no earlier day gives a forecast."""
        if forecast == "given":
            return np.array([site.given_forecast_kw[:, window.planned] for site in self.sites])
        if forecast == "perfect":
            return np.array([site.measured_kw[:, window.planned] for site in self.sites])
        per_day, first = 24 * 60 // self.span.step_minutes, window.planned.start
        lags = np.arange(1, self.request.forecast_days + 1)[:, None] * per_day
        steps = first + np.arange(window.planned.stop - first) % per_day - lags
        earlier_kw = np.array([np.where(steps >= 0, site.measured_kw[:, steps], np.nan) for site in self.sites])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of a mean of nothing
            return np.nanmean(earlier_kw, axis=2).round(6)


def _energy_prices(supplier: Supplier) -> Supplier:
    return Supplier.model_construct(supply_prices=supplier.supply_prices, resale_prices=supplier.resale_prices)
