"""The cases to value: each asset and the pool, on each market alone and on all together."""

from dataclasses import dataclass

from commonwatt_services.market_selection.selection.assets.asset import Asset
from commonwatt_services.market_selection.selection.inputs import Inputs
from commonwatt_services.market_selection.selection.markets import ENERGY
from commonwatt_services.market_selection.selection.money import Entrant
from commonwatt_services.market_selection.selection.screening import too_small, unfit
from commonwatt_services.market_selection.selection.valuing import Case


@dataclass(frozen=True)
class Candidate:
    """One asset, or the pool."""

    #: The reasons, by market.
    excluded: dict[str, str]
    alone: dict[str, Case]
    best: Case


class Cases:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, request = inputs, inputs.request
        self._unfit = {
            (asset.id, market.id): unfit(asset, market, inputs.rules[market.id])
            for asset in request.assets
            for market in request.markets
        }
        self._energy_ids = {market.id for market in request.markets if market.type in ENERGY}
        #: Each comes after those that it draws on.
        self.every: dict[tuple[tuple[str, tuple[str, ...]], ...], Case] = {}
        self.assets = [self._candidate([asset], []) for asset in request.assets]
        self.portfolio = self._candidate([*request.assets], self.assets)

    def _candidate(self, assets: list[Asset], singles: list[Candidate]) -> Candidate:
        excluded, inputs = {}, self._inputs
        for market in inputs.request.markets:
            fit = [asset for asset in assets if not self._unfit[asset.id, market.id]]
            reasons = too_small(fit or assets, market, inputs.rules[market.id], is_pool=len(assets) > 1)
            if len(assets) == 1:
                reasons = self._unfit[assets[0].id, market.id] + reasons
            elif not fit:
                reasons = [f"No asset qualifies. For the first: {' '.join(self._unfit[assets[0].id, market.id])}"]
            if reasons:
                excluded[market.id] = " ".join(reasons)
        names = tuple(market.id for market in inputs.request.markets if market.id not in excluded)
        alone = {name: self._case(assets, (name,), []) for name in names}
        narrower = [[case] for case in alone.values()] + [[single.best for single in singles]] * bool(singles)
        if not any(self._replaces_supplier(assets, name) for name in names):
            # An asset that may trade must, so one that the energy products do not suit is also tried without them.
            others = tuple(name for name in names if name not in self._energy_ids)
            narrower += [[self._case(assets, others, [])]] if 1 < len(others) < len(names) else []
        return Candidate(excluded, alone, self._case(assets, names, narrower))

    def _replaces_supplier(self, assets: list[Asset], name: str) -> bool:
        is_open = name in self._energy_ids and not any(self._unfit[asset.id, name] for asset in assets)
        return is_open and self._inputs.trades_like_supplier(name)

    def _case(self, assets: list[Asset], names: tuple[str, ...], narrower: list[list[Case]]) -> Case:
        own = {asset.id: tuple(name for name in names if not self._unfit[asset.id, name]) for asset in assets}
        if (key := tuple(own.items())) not in self.every:
            entrants = [Entrant(asset, own[asset.id], self._tariffs(asset)) for asset in assets]
            parts = []
            if len(assets) > 1 and not any(self._inputs.rules[name].min_bid_kw for name in names):
                parts = [self._case([asset], own[asset.id], []) for asset in assets]
            self.every[key] = Case(entrants, parts, narrower)
        elif not (case := self.every[key]).narrower:  # with one market, the mix is that market alone
            case.narrower = [group for group in narrower if case not in group]
        return self.every[key]

    def _tariffs(self, asset: Asset) -> tuple[str, ...]:
        tariffs = (market for market in self._inputs.request.markets if market.type == "network_tariff")
        return tuple(market.id for market in tariffs if not market.zones or asset.zone in market.zones)
