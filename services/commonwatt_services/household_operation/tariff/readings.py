"""What every task checks of a request, and the meter's readings on quarter-hours."""

from typing import TypeVar

from commonwatt.contracts.series import Series
from commonwatt.errors import Rejected
from commonwatt_services.household_operation.tariff.calendar import STEP_SECONDS
from commonwatt_services.household_operation.tariff.request import TariffRequest

GivenT = TypeVar("GivenT")

_OF_HEATING = (
    *("model", "simple_building", "heat_pump", "comfort", "outdoor_c", "irradiance_w_per_m2", "supply_eur_per_kwh"),
    *("indoor_c", "recent", "offtake_so_far_kw", "excess_so_far_kw", "peak_quantile", "replay"),
)
_NOT_FOR = {"plan": ("replay", "connection"), "replay": ("connection",), "recommend": _OF_HEATING}
_LARGEST_LOAD_KW = 1000


def check_fields(request: TariffRequest) -> None:
    for field in _NOT_FOR[request.task]:
        if field in request.model_fields_set:
            raise Rejected(field, f"The task `{request.task}` has no use for `{field}`. Remove it, or change `task`.")
    for one, other in (("model", "simple_building"), ("offtake_so_far_kw", "excess_so_far_kw")):
        if getattr(request, one) is not None and getattr(request, other) is not None:
            raise Rejected(other, f"`{one}` and `{other}` say the same thing. Keep one of them.")
    if request.replay and request.replay.building and request.replay.mismatch:
        raise Rejected("replay.mismatch", "`building` and `mismatch` say the same thing. Keep one of them.")
    blocks = request.network_tariff.block_count
    for field in ("agreed_kw", "excess_so_far_kw"):
        if (given := getattr(request, field)) is not None and len(given) != blocks:
            raise Rejected(field, f"There are {len(given)} values for the tariff's {blocks} blocks. Give one each.")
    if request.agreed_kw and request.agreed_kw != sorted(request.agreed_kw):
        raise Rejected("agreed_kw", f"{request.agreed_kw} falls. Give each block at least as much as the one before.")
    for field in ("start", "end"):
        if (getattr(request, field) or 0) % STEP_SECONDS:
            raise Rejected(field, "The time is not on a quarter-hour. Give one at :00, :15, :30 or :45.")
    values = needed(request.load_kw if len(request.load_kw) else None, "load_kw").values
    if values.min() < 0 or values.max() > _LARGEST_LOAD_KW:
        raise Rejected(
            "load_kw",
            f"The load runs from {values.min():g} to {values.max():g} kW. Give the offtake, from 0 to "
            f"{_LARGEST_LOAD_KW:,} kW: injection does not count.",
        )


def needed(value: GivenT | None, field: str, remedy: str = "Add it.") -> GivenT:
    if value is None:
        raise Rejected(field, f"`{field}` is missing, and this task needs it. {remedy}")
    return value


def span_of(series: Series) -> tuple[int, int] | None:
    """The start and the end of the whole quarter-hours that it covers."""
    if series.start is None or series.end is None:
        return None
    return series.start + -series.start % STEP_SECONDS, series.end - series.end % STEP_SECONDS
