"""Who received and gave how much in each step of a month, and at what price."""

from dataclasses import dataclass

import numpy as np

from commonwatt.community.internal_prices import export_pays_more, mid_market_prices, supply_demand_prices
from commonwatt.community.sharing_keys import SharedEnergy, keys_of_those_present, share_energy
from commonwatt.errors import shown
from commonwatt.reports.words import counted, moment, number, percent
from commonwatt_services.community_manager.settlement.basis import Basis
from commonwatt_services.community_manager.settlement.terms import (
    AT_FIXED_PRICE,
    BY_KEYS,
    GAMES,
    KEY_TOLERANCE,
    Method,
    Unsettled,
)
from commonwatt_services.community_manager.settlement.tracks import MEASURED

#: Grid operators give whole Wh.
_ROUNDING_KWH = 0.0011


@dataclass(frozen=True)
class Rates:
    """By member and step, and 0 while a member is absent."""

    keys: np.ndarray
    #: What a shared kWh saves its receiver: the supplier's price and the network charge that falls away. With VAT,
    #: unless the community charges that too.
    worth_eur_per_kwh: np.ndarray
    injection_eur_per_kwh: np.ndarray

    @classmethod
    def of(cls, basis: Basis) -> "Rates":
        keys, worth, injection = np.zeros((3, *basis.offtake_kwh.shape))
        for stint in basis.stints:
            at, terms, spot = (stint.row, stint.steps), stint.terms, basis.spot_eur_per_kwh[stint.steps]
            with_vat = 1 if basis.community.vat_on_shared_energy else 1 + terms.vat_percent / 100
            avoided = terms.network_eur_per_kwh - terms.network_on_shared_eur_per_kwh
            keys[at], worth[at] = terms.key, (terms.price.per_step(spot) + avoided) * with_vat
            injection[at] = terms.injection_price.per_step(spot)
        return cls(keys_of_those_present(keys, keys > 0), worth, injection)


@dataclass(frozen=True)
class Sharing:
    method: Method
    rates: Rates
    energy: SharedEnergy
    #: Per step. None under a game, which splits the benefit and sets no price.
    price_eur_per_kwh: np.ndarray | None
    #: The steps whose figures are the grid operator's.
    allocated: np.ndarray
    notes: list[str]


def share(basis: Basis, method: Method, *, as_allocated: bool = True) -> Sharing:
    rates, notes = Rates.of(basis), list[str]()
    offtake_kwh, injection_kwh, price = basis.offtake_kwh, basis.injection_kwh, None
    if method in AT_FIXED_PRICE and basis.community.internal_price:
        price = basis.community.internal_price.per_step(basis.spot_eur_per_kwh)
    elif method in GAMES:
        offtake_kwh = offtake_kwh * (rates.worth_eur_per_kwh > _mean(rates.injection_eur_per_kwh, injection_kwh))
    else:
        price, pays = _price_by_rule(basis, rates, method)
        injection_kwh = injection_kwh * pays
    energy = share_energy(method if method in AT_FIXED_PRICE else "pro_rata", offtake_kwh, injection_kwh, rates.keys)
    allocated = ~np.isnan(basis.received_kwh).all(axis=0) & as_allocated
    if allocated.any():
        energy = _as_allocated(basis, rates, energy, allocated, notes)
    keyed = sum(stint.terms.key for stint in basis.stints if stint.steps.stop == len(basis.steps))
    if method in BY_KEYS and keyed and abs(keyed - 1) > KEY_TOLERANCE and not allocated.all():
        notes.append(f"On its last day the members' keys add up to {percent(keyed, 1)}, and are scaled to 100 %.")
    return Sharing(method, rates, energy, price, allocated, notes)


def _mean(price_eur_per_kwh: np.ndarray, energy_kwh: np.ndarray) -> np.ndarray:
    """Over the members, in each step."""
    total_kwh = energy_kwh.sum(axis=0)
    return (price_eur_per_kwh * energy_kwh).sum(axis=0) / np.where(total_kwh > 0, total_kwh, 1)


def _price_by_rule(basis: Basis, rates: Rates, method: Method) -> tuple[np.ndarray, np.ndarray]:
    """The price of a shared kWh, and the steps in which sharing pays.

    The rules price a member's whole offtake, as a mix of shared and supplied energy. Here members keep their
    suppliers, so only the shared part is billed. Its price is that of the side which is fully served.
    """
    load_kwh, production_kwh = basis.offtake_kwh.sum(axis=0), basis.injection_kwh.sum(axis=0)
    retail = _mean(rates.worth_eur_per_kwh, basis.offtake_kwh), _mean(rates.injection_eur_per_kwh, basis.injection_kwh)
    weight = basis.community.mid_market_weight
    if method == "mid_market":
        prices = mid_market_prices(load_kwh, production_kwh, *retail, weight)
    else:
        compensation = np.clip(retail[0] - retail[1], 0, basis.community.compensation_eur_per_kwh)
        prices = supply_demand_prices(load_kwh, production_kwh, *retail, compensation, weight)
    return np.where(production_kwh > load_kwh, prices.buy, prices.sell), ~export_pays_more(*retail)


def _as_allocated(
    basis: Basis, rates: Rates, ours: SharedEnergy, allocated: np.ndarray, notes: list[str]
) -> SharedEnergy:
    """What each gave is the operator's figure where it gives one, and else in proportion to the injection."""

    def first(flags: np.ndarray) -> tuple[str, str]:
        row, step = np.argwhere(np.atleast_2d(flags))[0]
        start = (basis.steps.start + step) * basis.community.step_seconds
        return shown(basis.members[row]), moment(start, basis.community.zone, with_year=True)

    present, entitled = np.zeros((2, *basis.offtake_kwh.shape), dtype=bool)
    for stint in basis.stints:
        present[stint.row, stint.steps] = stint.terms.has_meter
        entitled[stint.row, stint.steps] = stint.terms.key > 0 if basis.terms.has_keys else not stint.terms.owners
    received_kwh, stated_kwh = np.nan_to_num(basis.received_kwh), np.nan_to_num(basis.given_kwh)
    total_kwh, is_stated = received_kwh.sum(axis=0), stated_kwh.any(axis=0)
    weights = np.where(is_stated, stated_kwh, basis.injection_kwh)
    unsaid = allocated & np.isnan(basis.received_kwh) & entitled & (basis.offtake_kwh > 0) & (weights.any(axis=0))
    for flags, fault in (
        (unsaid, "has no figure for {} on {}. Write 0 there if nothing was received."),
        (~present & (received_kwh + stated_kwh > 0), "has energy for {} on {}, when it is no member. Check its days."),
        ((total_kwh > 0) & ~weights.any(axis=0), "shares energy on {1}, when nobody injects. Check its time zone."),
    ):
        if flags.any():
            raise Unsettled(f"The allocation {fault.format(*first(flags))}")
    given_kwh = weights * (total_kwh / np.where(weights.any(axis=0), weights.sum(axis=0), 1))
    for energy_kwh, metered_kwh, what in (
        (received_kwh, basis.offtake_kwh, "offtake"),
        (given_kwh, basis.injection_kwh, "injection"),
    ):
        if (over := allocated & (energy_kwh > 1.001 * metered_kwh + len(basis.members) ** 0.5 * _ROUNDING_KWH)).any():
            member, time = first(over)
            compared = allocated & (basis.quality == MEASURED)
            if (energy_kwh * compared).sum() > 2 * (metered_kwh * compared).sum() + 1:
                raise Unsettled(f"The allocation is over twice the metered {what}. Check its unit and its time zone.")
            notes.append(
                f"The allocation exceeds the metered {what} in {counted(int(over.sum()), 'reading')}, first for "
                f"{member} on {time}. Its figures are billed all the same."
            )
    if abs(off_kwh := (stated_kwh.sum(axis=0) - total_kwh)[is_stated].sum()) > 0.01:
        notes.append(
            f"The allocation's energy given is {number(off_kwh, 3)} kWh off its energy received, and is scaled to that."
        )
    return SharedEnergy(
        np.where(allocated, received_kwh, ours.received_kwh), np.where(allocated, given_kwh, ours.given_kwh)
    )
