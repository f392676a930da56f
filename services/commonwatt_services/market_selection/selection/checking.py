"""What is rejected or warned of before a request is put on its grid."""

from commonwatt.contracts.reading import refuse_repeats
from commonwatt.contracts.series import Series
from commonwatt.errors import Note, Rejected
from commonwatt_services.market_selection.hindsight import lossless_storage, warn_of_unit
from commonwatt_services.market_selection.selection.assets.storage import Storage
from commonwatt_services.market_selection.selection.markets import QUOTED, RESERVES
from commonwatt_services.market_selection.selection.request import MarketsRequest

MOST_EUR_PER_MWH = 1e6


def check(request: MarketsRequest, warnings: list[Note]) -> None:
    """Raises `Rejected`."""
    refuse_repeats(request.assets)
    refuse_repeats(request.markets)
    for market in request.markets:
        for name in QUOTED:
            is_chance = name.endswith("chance")
            least = 0 if is_chance or market.type == "network_tariff" else -MOST_EUR_PER_MWH
            _check_range(getattr(market, name), least, 1 if is_chance else MOST_EUR_PER_MWH)
        if market.prices_eur_per_mwh is not None:
            warn_of_unit(market.prices_eur_per_mwh, warnings)
            if market.type in RESERVES and market.activation_chance is None:
                warnings.append(
                    Note(market.path("activation_chance"), "It is not given, so no energy is activated or paid.")
                )
    _check_range(request.supplier_prices_eur_per_mwh, -MOST_EUR_PER_MWH, MOST_EUR_PER_MWH)
    for asset in request.assets:
        if (
            isinstance(asset, Storage)
            and asset.efficiency == 1
            and not asset.wear_eur_per_mwh + asset.offtake_fee_eur_per_mwh
        ):
            warnings.append(lossless_storage(asset.path()))
        if asset.site_load_kw is not None and all(market.type != "network_tariff" for market in request.markets):
            warnings.append(Note(asset.site_load_kw.path, "Only a network tariff bills it, and there is none."))


def _check_range(series: Series | None, least: float, most: float) -> None:
    if series is not None:
        for value in series.values[(series.values < least) | (series.values > most)][:1]:
            raise Rejected(series.path, f"{value:g} is not possible here. Give {least:,.0f} to {most:,.0f}.")
