"""A member in the long form that the U2Demo result schema asks for, however briefly the request gave it."""

from typing import Any

from commonwatt.community.members import Contract, Member, Meter
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text


def written_out(member: Member, start: int) -> dict[str, Any]:
    """A series of one bare number is stamped with `start`."""
    return {"id": member.id, "meters": [_meter(meter, start) for meter in member.meters]}


def _meter(meter: Meter, start: int) -> dict[str, Any]:
    written: dict[str, Any] = {"id": meter.id, "contracts": [_contract(each, start) for each in meter.contracts]}
    if meter.linked_distribution_point is not None:
        written["linked_distribution_point"] = meter.linked_distribution_point
    if meter.contract_shares:
        written["contract_shares"] = [
            each.model_dump(include={"contract_id", "share"}) for each in meter.contract_shares
        ]
    if meter.power_kw is not None:
        written["power_kw"] = _rows(meter.power_kw, start)
    return written


def _contract(contract: Contract, start: int) -> dict[str, Any]:
    is_fixed = len(set(contract.supplier.supply_prices.values.tolist())) <= 1
    return {
        "id": contract.id,
        "category": contract.category or ("fixed" if is_fixed else "energy_market"),
        "supplier": {
            name: {"prices": _rows(prices, start)} for name, prices in contract.supplier if isinstance(prices, Series)
        },
        **contract.model_dump(include={"max_power_consumed_kw", "max_power_injected_kw"}, exclude_none=True),
    }


def _rows(series: Series, start: int) -> list[dict[str, Any]]:
    rows = series.rows()
    return rows if isinstance(rows, list) else [{"time": stamp_text(start), "value": rows}]
