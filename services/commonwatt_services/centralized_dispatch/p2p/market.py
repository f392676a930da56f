"""The request as arrays of peers by steps: each peer's side, its bounds and its supplier."""

from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.community.assets.fields import FlexibleAsset, Placed
from commonwatt.community.assets.forecast import planned_kw, unsigned_kw
from commonwatt.community.assets.load import Load
from commonwatt.community.assets.pv import PV
from commonwatt.community.layout import by_id, unknown
from commonwatt.community.members import Contract
from commonwatt.contracts.horizon import Horizon, choose_horizon
from commonwatt.contracts.stamps import stamp_text
from commonwatt.contracts.time_parameters import TimeParameters
from commonwatt.errors import Note, Rejected
from commonwatt_services.centralized_dispatch.p2p.partners import partners_of
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest, Peer, PlainAsset

#: Both for peers and assets times steps, and for the trades that are possible over all steps.
MAX_SIZE = 3_000_000


class Market:
    def __init__(self, request: P2PRequest) -> None:
        self.peers = peers = request.peers
        self.warnings: list[Note] = []
        self.partners = partners_of(peers, self.warnings)
        by_id([asset for peer in peers for asset in peer.assets], "asset")
        self.placed = [
            Placed(asset, number, number, peer.risk_aggressiveness, {})
            for number, peer in enumerate(peers)
            for asset in peer.assets
            if not isinstance(asset, PlainAsset)
        ]
        self.horizon = horizon = replace(self._horizon(request), zone=request.zone)
        self.shape = shape = (len(peers), horizon.steps)
        _refuse_above_limit((len(peers) + len(self.placed)) * horizon.steps, "peers and assets times steps")

        self.a, self.b, self.c = (
            np.array([getattr(peer.cost_function, name) for peer in peers]).reshape(-1, 1) for name in "abc"
        )
        #: 1 where a peer produces and -1 where it consumes. Its volume is a magnitude between the two bounds.
        self.side, self.least_kw, self.most_kw = np.ones(shape), np.zeros(shape), np.zeros(shape)
        #: What the supplier asks or pays on the peer's side, and NaN without one.
        self.supplier_price = np.full(shape, np.nan)
        #: Each peer's contracts, with their shares.
        self.contracts = [self._contracts(peer) for peer in peers]
        for number, peer in enumerate(peers):
            self._read_availability(number, peer)
            self._read_contracts(number)
        sides, counts = np.unique(self.side > 0, axis=1, return_counts=True)
        possible = ((self.partners.mutual.astype(np.float32) @ sides) * ~sides).sum(axis=0) @ counts
        _refuse_above_limit(int(possible), "possible trades over all steps")

    def _horizon(self, request: P2PRequest) -> Horizon:
        peers = self.peers
        assets: list[Any] = [asset for peer in peers for asset in peer.assets]
        meters = [meter for peer in peers for meter in peer.meters]
        given = [
            series
            for peer in peers
            for series in (peer.availability.min_availability, peer.availability.max_availability)
        ]
        profiles = [series for asset in assets for series in asset.profiles()] + [series for series in given if series]
        profiles += [
            meter.power_kw for peer in peers if _needs_measurement(peer) for meter in peer.meters[:1] if meter.power_kw
        ]
        suppliers = [contract.supplier for meter in meters for contract in meter.contracts]
        prices = [series for each in suppliers for series in (each.supply_prices, each.resale_prices)]
        others = [series for asset in assets for series in asset.conditions()]
        others += filter(
            None, [*(peer.availability.direction for peer in peers), *(each.capacity_tariffs for each in suppliers)]
        )
        timing = (request.time_parameters or TimeParameters()).timing("time_parameters")
        return choose_horizon(timing, profiles, prices, others, request.series_unit, self.warnings)

    def _contracts(self, peer: Peer) -> list[tuple[Contract, float]]:
        meters = by_id(peer.meters, "meter")
        for asset in peer.assets:
            if (meter := asset.own_meter()) and meter.id not in meters:
                raise unknown(meter.path("id"), meter.id, "meter", meters, "List it among the peer's `meters`.")
        if len(meters) > 1:
            raise Rejected(
                peer.path("meters"), f"A peer trades at one meter, and this has {len(meters)}. Make a peer of each."
            )
        if meters and peer.meters[0].power_kw and not _needs_measurement(peer):
            self.warnings.append(
                Note(peer.meters[0].path("power_kw"), "The bounds or the assets are used, and this is not.")
            )
        return peer.meters[0].shares() if meters else []

    def _read_availability(self, number: int, peer: Peer) -> None:
        given, horizon = peer.availability, self.horizon
        signed_kw, unsigned = self._forecast_kw(peer)
        steerable = any(isinstance(asset, FlexibleAsset) for asset in peer.assets)
        stated = None if not given.direction else np.where(horizon.mean(given.direction) > 0.5, 1.0, -1.0)
        if stated is None and signed_kw is None:
            raise Rejected(
                peer.path("availability.direction"),
                "Nothing says whether the peer produces. Give true, false or a series.",
            )
        side = -np.ones(horizon.steps) if stated is None else stated
        # One direction for the whole day cannot overrule a forecast of both signs, unless it has bounds.
        follows = stated is None or (len(given.direction or ()) == 1 and not given.max_availability)
        if signed_kw is not None and follows:
            if stated is not None and (stated * signed_kw < 0).any():
                self.warnings.append(Note(given.path("direction"), "The forecast is followed where its sign differs."))
            side = np.where(signed_kw == 0, side, np.sign(signed_kw))
        forecast_kw = unsigned if signed_kw is None else np.maximum(side * signed_kw, 0)

        least_kw, most_kw = np.zeros(horizon.steps), np.full(horizon.steps, np.inf)
        if forecast_kw is not None and not steerable:
            least_kw, most_kw = forecast_kw * (1 - peer.flexibility_rate), forecast_kw * (1 + peer.flexibility_rate)
        if given.max_availability:
            most_kw = unsigned_kw(given.max_availability, horizon)
            least_kw = np.minimum(least_kw, most_kw)
        if given.min_availability:
            least_kw = unsigned_kw(given.min_availability, horizon)
            if given.max_availability and (least_kw > most_kw).any():
                step = int((least_kw > most_kw).argmax())
                raise Rejected(
                    given.min_availability.path,
                    f"The minimum of {least_kw[step]:g} kW at {stamp_text(horizon.step_starts[step])} is above "
                    f"`max_availability`. Give {most_kw[step]:g} or less.",
                )
            most_kw = np.maximum(most_kw, least_kw)
        if peer.assets and all(isinstance(asset, PlainAsset) for asset in peer.assets):
            most_kw = np.minimum(
                most_kw, sum(np.inf if asset.p_max_kw is None else asset.p_max_kw for asset in peer.assets)
            )
            least_kw = np.maximum(least_kw, np.minimum(most_kw, sum(asset.p_min_kw or 0 for asset in peer.assets)))
        if np.isinf(most_kw).any() and not steerable:
            raise Rejected(
                peer.path("availability.max_availability"),
                "Nothing bounds this peer. Give it, or an asset with a forecast.",
            )
        self.side[number], self.least_kw[number], self.most_kw[number] = side, least_kw, most_kw

    def _forecast_kw(self, peer: Peer) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Net production where its sign is known, or else a magnitude. Either may be missing."""
        horizon, risk = self.horizon, peer.risk_aggressiveness
        plain = [asset for asset in peer.assets if isinstance(asset, PlainAsset)]
        if len(plain) < len(peer.assets):
            for asset in plain:
                if asset.forecasted_profile is not None or asset.p_max_kw or asset.p_min_kw:
                    raise Rejected(
                        asset.path("type"), "It is missing, while the peer's other assets have one. Give it."
                    )
            powers_kw = [
                -planned_kw(each.planned(), horizon, 100 - risk) for each in peer.assets if isinstance(each, Load)
            ]
            panels = [each.forecasted_profile for each in peer.assets if isinstance(each, PV)]
            powers_kw += [planned_kw(profile, horizon, risk) for profile in panels if profile is not None]
            return (np.sum(powers_kw, axis=0) if powers_kw else None), None
        if profiles := [each.forecasted_profile for each in plain if each.forecasted_profile is not None]:
            return None, np.sum([planned_kw(profile, horizon) for profile in profiles], axis=0)
        measured = peer.meters[0].power_kw if peer.meters and _needs_measurement(peer) else None
        return (-horizon.power_kw(measured) if measured else None), None

    def _read_contracts(self, number: int) -> None:
        produces, mean = self.side[number] > 0, self.horizon.mean
        if self.contracts[number]:
            self.supplier_price[number] = 0
        for contract, share in self.contracts[number]:
            prices = np.where(produces, mean(contract.supplier.resale_prices), mean(contract.supplier.supply_prices))
            self.supplier_price[number] += share * prices
            for steps, limit_kw in (
                (produces, contract.max_power_injected_kw),
                (~produces, contract.max_power_consumed_kw),
            ):
                if limit_kw is not None:
                    self.most_kw[number, steps] = np.minimum(self.most_kw[number, steps], limit_kw)


def _needs_measurement(peer: Peer) -> bool:
    """A meter's `power_kw` stands in for a forecast where nothing else describes the peer."""
    described = any(not isinstance(asset, PlainAsset) or asset.profiles() for asset in peer.assets)
    return not described and not peer.availability.max_availability


def _refuse_above_limit(size: int, what: str) -> None:
    if size > MAX_SIZE:
        raise Rejected(
            "peers", f"There are {size:,} {what}, and the limit is {MAX_SIZE:,}. Split the horizon into several jobs."
        )
