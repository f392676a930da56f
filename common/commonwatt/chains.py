"""From a home's plan to its part in a market. These are public: `community-study` joins its steps with nothing else."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

__all__ = ["orders_from", "peer_from"]

#: A smaller residual is not offered.
_SMALLEST_KWH = 1e-6


def orders_from(
    member_id: str,
    plan: Mapping[str, Any],
    *,
    step_minutes: float,
    fee_eur_per_kwh: float = 0.0,
    until: str | None = None,
) -> list[dict[str, Any]]:
    """Entries for the `orders` of `market-clearing`, from a result of `household-dispatch`.

    Each step's residual is bid or offered at its marginal value. A bid is lower by the fee that its energy would pay.
    """
    entries: dict[bool, list[dict[str, Any]]] = {False: [], True: []}
    for time, residual_kw, price in _residuals(plan, step_minutes, fee_eur_per_kwh, until):
        if (volume_kwh := abs(residual_kw) * step_minutes / 60) >= _SMALLEST_KWH:
            curve = [{"volume_max": volume_kwh, "price": price}]
            order = {"order_id": f"{member_id} {time}", "timestep": time, "price_volume_curve": curve}
            entries[residual_kw < 0].append(order)
    return [
        {"member_id": member_id, "is_offer": is_offer, "timestep_orders": orders}
        for is_offer, orders in entries.items()
        if orders
    ]


def peer_from(
    member_id: str,
    plan: Mapping[str, Any],
    *,
    step_minutes: float,
    fee_eur_per_kwh: float = 0.0,
    until: str | None = None,
    preferences: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """One of the `peers` of `p2p-dispatch` in kW, from a result of `household-dispatch`.

    Its residual is fixed, and what no peer takes goes to a supplier at the marginal value, less the fee for a buyer.
    `preferences` are the EUR per kWh that trading with each named peer is worth to it.
    """
    times, residuals_kw, prices = zip(*_residuals(plan, step_minutes, fee_eur_per_kwh, until), strict=True)

    def series(values: Any) -> dict[str, Any]:
        return {"start": times[0], "step_minutes": step_minutes, "values": list(values)}

    volumes, supplier = (
        series(map(abs, residuals_kw)),
        dict.fromkeys(("supply_prices", "resale_prices"), series(prices)),
    )
    direction = series(residual_kw < 0 for residual_kw in residuals_kw)
    peer = {
        "id": member_id,
        "meters": [{"id": member_id, "contracts": [{"id": member_id, "supplier": supplier}]}],
        "availability": {"direction": direction, "min_availability": volumes, "max_availability": volumes},
    }
    if not preferences:
        return peer
    likings = {"trading_partners": list(preferences), "trade_characteristic": [list(preferences.values())]}
    return peer | {"product_differentiation_parcel": likings | {"trade_coefficient": [-1.0]}}


def _residuals(
    plan: Mapping[str, Any], step_minutes: float, fee_eur_per_kwh: float, until: str | None
) -> list[tuple[str, float, float]]:
    """Each step's start, net offtake in kW, and price."""
    if "net_exchange" not in plan:
        raise ValueError(f"The plan is {plan.get('status')}, and has no schedule. Give a solved dispatch result.")
    rows = list(zip(plan["net_exchange"], plan["marginal_prices"], strict=True))
    if until is not None:
        seconds = (datetime.fromisoformat(until) - datetime.fromisoformat(rows[0][0]["time"])).total_seconds()
        rows = rows[: max(int(seconds / 60 // step_minutes), 0)]
    to_kw = 60 / step_minutes if plan["series_unit"] == "kWh" else 1.0
    return [
        (net["time"], net["value"] * to_kw, round(price["value"] - fee_eur_per_kwh * (net["value"] > 0), 9))
        for net, price in rows
    ]
