"""A whole day of the Iberian auction. Its published prices follow rules that we lack, so they are not expected."""

import gzip
from collections import defaultdict

import numpy as np
import pytest

import commonwatt
from tests.market_clearing.independent_books import period_of, pieces_of, stamp
from tests.market_clearing.independent_checks import entries_of


def lines_of(path):
    return gzip.decompress(path.read_bytes()).decode("latin-1").splitlines()


def omie_day(folder):
    """Our blocks have one volume for all their periods, so one of OMIE's with a profile gets its mean.

    Income conditions have no counterpart. The few rows of a 25th hour make a period like any other.
    """
    sells = {line[:10].strip(): line[52] == "V" for line in lines_of(folder / "CAB_20250621.1.gz")}
    curves, blocks = defaultdict(list), defaultdict(list)
    for line in lines_of(folder / "DET_20250621.1.gz"):
        order, period, block, group = line[:10].strip(), int(line[15:18]) - 1, int(line[18:20]), int(line[22:24])
        price, most_kwh, least_kwh = float(line[24:41]) / 1000, 1000 * float(line[41:48]), 1000 * float(line[48:55])
        if block:
            blocks[order, block, group, price, float(line[55:60])].append((period, most_kwh))
        else:
            curves[order, period].append({"volume_min": least_kwh, "volume_max": most_kwh, "price": price})
    orders = {name: {"member_id": name, "is_offer": sells[name], "timestep_orders": []} for name in sells}
    for (order, period), steps in curves.items():
        curve = {"order_id": f"{order}-{period}", "timestep": stamp(period), "price_volume_curve": steps}
        orders[order]["timestep_orders"].append(curve)
    for (order, block, group, price, least_ratio), rows in blocks.items():
        mean_kwh = round(sum(kwh for _, kwh in rows) / len(rows))
        orders[order].setdefault("block_orders", []).append(
            {
                "order_id": f"{order}-block-{block}",
                "timesteps": [stamp(period) for period, _ in rows],
                "price_volume_curve": [{"volume_min": least_ratio * mean_kwh, "volume_max": mean_kwh, "price": price}],
                "exclusive_group": f"{order}-{group}" if group else None,
            }
        )
    return {"orders": list(orders.values())}


def welfare_by_sorting_eur(pieces):
    """With every piece divisible and every period on its own, so no clearing gives more."""
    by_period, welfare_eur = defaultdict(list), 0
    for piece in pieces:
        for period in piece.periods:
            by_period[period].append((piece.sign, piece.price, piece.most_kwh))
    for rows in by_period.values():
        sign, price, kwh = np.array(rows).T
        # By duality, the most welfare is the least surplus at any one price.
        welfare_eur += min(kwh @ np.maximum(sign * (price - level), 0) for level in np.unique(price))
    return welfare_eur


def test_the_real_day_clears_in_balance_without_a_loss_and_near_the_bound(shared):
    request = omie_day(shared / "data" / "auction")
    pieces = pieces_of(request)
    assert sum(len(piece.periods) for piece in pieces) == 66_630

    result = commonwatt.solve("market-clearing", request)
    assert result["status"] == "ok", result["errors"]
    entries = entries_of(result)
    prices = {period_of(row["time"]): row["value"] for row in result["clearing_price"]}
    assert set(range(24)) <= set(prices)
    left_kwh = {name: next(iter(by_period.values()))["cleared_volume"] for name, by_period in entries.items()}
    bought_kwh, welfare_eur, groups = np.zeros(25), 0, []
    for piece in pieces:
        kwh = min(left_kwh[piece.order_id], piece.most_kwh)
        left_kwh[piece.order_id] -= kwh
        if kwh > 1e-4:
            assert kwh >= piece.least_kwh - 1e-4
            assert piece.sign * (piece.price - np.mean([prices[period] for period in piece.periods])) >= -1e-9
            bought_kwh[list(piece.periods)] += piece.sign * kwh
            welfare_eur += piece.sign * piece.price * kwh * len(piece.periods)
            groups += [piece.group] if piece.group else []
    assert max(left_kwh.values()) < 1e-4
    assert len(groups) == len(set(groups))
    assert bought_kwh == pytest.approx(0, abs=1e-3)
    assert result["statistics"]["social_welfare"] == pytest.approx(welfare_eur, rel=1e-9)
    assert 0.999 <= welfare_eur / welfare_by_sorting_eur(pieces) <= 1 + 1e-9
