"""A series of values over time, in each of its written forms."""

from dataclasses import dataclass, field
from itertools import compress
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from commonwatt.contracts.fields import clock_of, fault
from commonwatt.contracts.stamps import BadStamp, Clock, read_stamps, stamp_text, stamp_texts
from commonwatt.errors import shown

LARGEST_VALUE = 1e9
MAX_STEPS_WITH_GAPS = 2_000_000
_FORMS = "a list of {time, value}, or {start, step_minutes, values}, or one number"


class Stamped:
    """Rows with stamps, which are read as a whole and not as models."""

    __slots__ = ()
    #: Keys that were not understood: the path within the rows, and the keys known there.
    unknown: list[tuple[str, tuple[str, ...]]]


@dataclass(eq=False, slots=True)
class Series(Stamped):
    """Evenly spaced values. One value alone has no step, and a bare number has no start either."""

    values: np.ndarray
    start: int | None = None
    step_seconds: int | None = None
    path: str = ""
    unknown: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)
    #: With `allow_gaps`, whether each step lacks a value. `values` repeats a known one there, and no horizon takes it.
    gaps: np.ndarray | None = None
    #: Whether it goes on as the day before, where it ends within a horizon.
    repeats_daily: bool = False

    @property
    def end(self) -> int | None:
        if self.start is None or self.step_seconds is None:
            return None
        return self.start + self.step_seconds * len(self.values)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Series)
            and (self.start, self.step_seconds) == (other.start, other.step_seconds)
            and self.values.tobytes() == other.values.tobytes()
            and np.array_equal(np.asarray(self.gaps), np.asarray(other.gaps))
        )

    def __len__(self) -> int:
        return len(self.values)

    def rows(self) -> list[dict[str, Any]] | float:
        if self.start is None:
            return float(self.values[0]) if len(self) else []
        stamps = stamp_texts(self.start, self.step_seconds or 0, len(self))
        rows = [{"time": time, "value": value} for time, value in zip(stamps, self.values.tolist(), strict=True)]
        return rows if self.gaps is None else list(compress(rows, ~self.gaps))


def _read(data: object, clock: Clock, within: str, *, price: bool, gappy: bool = False) -> Series:
    if isinstance(data, Series):
        return data
    if isinstance(data, list | tuple):
        return _from_rows(data, clock, within, gappy=gappy)
    if not isinstance(data, dict):
        if isinstance(data, str) or data is None:
            raise fault(f"{shown(data)} is not a series. Give {_FORMS}.", within)
        return Series(_numbers([data], within))

    wrapper = "prices" if price else "schedule"
    known: tuple[str, ...]
    if wrapper in data and not within:
        known, series = (wrapper,), _read(data[wrapper], clock, f".{wrapper}", price=price, gappy=gappy)
    elif price and "index" in data and not within.endswith(".index"):
        known, series = (
            ("index", "factor", "adder"),
            _read(data["index"], clock, f"{within}.index", price=price, gappy=gappy),
        )
        factor = _numbers([data.get("factor", 1)], f"{within}.factor")
        series.values = series.values * factor + _numbers([data.get("adder", 0)], f"{within}.adder")
    elif "values" in data:
        known, series = (
            ("start", "step_minutes", "values", "allow_gaps"),
            _from_values(data, clock, within, gappy=gappy),
        )
    elif "url" in data or "file" in data:
        raise fault(
            f"A series given by `url` or `file` cannot be read here. Put its values in place: {_FORMS}.", within
        )
    else:
        raise fault(
            f"An object with the keys {shown(', '.join(map(str, data)))} is not a series. Give {_FORMS}.", within
        )
    series.unknown += [(f"{within}.{key}", known) for key in data if key not in known]
    return series


def _from_values(data: dict[str, Any], clock: Clock, within: str, *, gappy: bool) -> Series:
    for key in ("start", "step_minutes"):
        if data.get(key) is None:
            raise fault(f"`{key}` is missing. Give {{start, step_minutes, values}}.", f"{within}.{key}")
    try:
        start = int(read_stamps((data["start"],), clock)[0])
    except BadStamp as error:
        raise fault(str(error), f"{within}.start") from None
    step_minutes = float(_numbers([data["step_minutes"]], f"{within}.step_minutes")[0])
    values = data["values"].tolist() if isinstance(data["values"], np.ndarray) else data["values"]
    if not isinstance(values, list | tuple):
        raise fault(f"{shown(values)} is not a list. Give one number per step.", f"{within}.values")
    step_seconds = round(step_minutes * 60)
    if step_seconds < 1 or abs(step_seconds - step_minutes * 60) > 1e-3 or step_seconds * len(values) > 1e10:
        raise fault(
            f"{step_minutes:g} minutes cannot be the step. Give whole seconds, above 0 and 300 years in all at most.",
            f"{within}.step_minutes",
        )
    if not values:
        return Series(np.empty(0))
    if (gappy or data.get("allow_gaps") is True) and 0 < values.count(None) < len(values):
        gaps = np.array([value is None for value in values])
        numbers = _numbers([0 if value is None else value for value in values], within + ".values[{}]")
        return Series(_bridged(numbers, gaps), start, step_seconds, gaps=gaps)
    return Series(_numbers(values, within + ".values[{}]"), start, step_seconds)


def _bridged(values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return values[np.maximum.accumulate(np.where(gaps, gaps.argmin(), np.arange(len(gaps))))]


def _from_rows(rows: list[Any] | tuple[Any, ...], clock: Clock, within: str, *, gappy: bool) -> Series:
    if not rows:
        return Series(np.empty(0))
    stamps, raw_values = columns(rows, "value", within, f"Give {_FORMS}.")
    nulls = np.zeros(len(rows), dtype=bool)
    if gappy and 0 < raw_values.count(None) < len(rows):
        nulls, raw_values = np.array([each is None for each in raw_values]), [0 if v is None else v for v in raw_values]
    values = _numbers(raw_values, within + "[{}].value")
    seconds, order = ordered_stamps(stamps, clock, within)
    series = Series(values[order], int(seconds[0]))
    series.unknown += unknown_keys(rows, "value", within)
    if len(rows) > 1:
        spacing = seconds[1:] - seconds[:-1]
        series.step_seconds = step = int(spacing.min())
        places = (seconds - seconds[0]) // step
        if gappy and not (spacing % step).any() and places[-1] < MAX_STEPS_WITH_GAPS:
            spread, gaps = np.zeros(places[-1] + 1), np.ones(places[-1] + 1, dtype=bool)
            spread[places], gaps[places] = series.values, nulls[order]
            if gaps.any():
                series.values, series.gaps = _bridged(spread, gaps), gaps
        elif spacing.max() != step:
            at = int((spacing != step).argmax())
            raise fault(
                f"There is a gap between {stamp_text(seconds[at])} and {stamp_text(seconds[at + 1])}, in a series "
                f"with steps of {step / 60:g} minutes. Give a value for every step.",
                f"{within}[{order[at + 1]}].time",
            )
    return series


def columns(rows: Any, value_key: str, within: str, remedy: str) -> tuple[tuple[object, ...], list[object]]:
    """The stamps and the values of rows like `{time, value}`."""
    try:
        return tuple([row["time"] for row in rows]), [row[value_key] for row in rows]
    except (KeyError, TypeError, IndexError):
        at = next(i for i, row in enumerate(rows) if not (isinstance(row, dict) and {"time", value_key} <= row.keys()))
        raise fault(
            f"This row ({shown(rows[at])}) needs `time` and `{value_key}`. {remedy}", f"{within}[{at}]"
        ) from None


def unknown_keys(rows: Any, value_key: str, within: str) -> list[tuple[str, tuple[str, ...]]]:
    """As `Stamped.unknown` holds them: each key once, at the first row that has it."""
    if sum(map(len, rows)) == 2 * len(rows):
        return []
    known = ("time", value_key)
    first_rows = {key: at for at, row in reversed(list(enumerate(rows))) for key in row if key not in known}
    return [(f"{within}[{at}].{key}", known) for key, at in first_rows.items()]


def ordered_stamps(stamps: tuple[object, ...], clock: Clock, within: str) -> tuple[np.ndarray, np.ndarray]:
    """Distinct instants in rising order, and the row that each came from."""
    try:
        seconds = read_stamps(stamps, clock)
    except BadStamp as error:
        raise fault(str(error), f"{within}[{error.row}].time") from None
    order = seconds.argsort(kind="stable")
    seconds = seconds[order]
    repeated = seconds[1:] == seconds[:-1]
    if repeated.any():
        at = int(repeated.argmax())
        raise fault(
            f"Rows {order[at]} and {order[at + 1]} are both for {stamp_text(seconds[at])}. Keep one of them.",
            f"{within}[{order[at + 1]}].time",
        )
    return seconds, order


def _numbers(values: Any, place: str) -> np.ndarray:
    """`place` has a `{}` for the index of a bad value."""
    if set(map(type, values)) <= {float, int}:
        try:
            array = np.array(values, dtype=float)
        except OverflowError:
            pass
        else:
            if np.abs(array).max() <= LARGEST_VALUE:  # false with a NaN
                return array
    for at, value in enumerate(values):
        if isinstance(value, bool) or not isinstance(value, Real) or value != value:
            raise fault(
                f"{shown(value)} is not a number. Give one, without quotes: a missing value is never taken as zero.",
                place.format(at),
            )
        if abs(value) > LARGEST_VALUE:  # type: ignore[operator]
            raise fault(f"{shown(value)} is beyond the limit of {LARGEST_VALUE:g}. Check its unit.", place.format(at))
    return np.array(values, dtype=float)


def _read_values(data: object, info: ValidationInfo) -> Series:
    return _read(data, clock_of(info), "", price=False)


def _read_prices(data: object, info: ValidationInfo) -> Series:
    return _read(data, clock_of(info), "", price=True)


def _read_history(data: object, info: ValidationInfo) -> Series:
    return _read(data, clock_of(info), "", price=True, gappy=True)


def _object(required: list[str], **properties: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": required}


_NUMBER, _TIME = {"type": "number"}, {"type": "string", "format": "date-time"}
_ROWS = {"type": "array", "items": _object(["time", "value"], time=_TIME, value=_NUMBER)}
_COMPACT = _object(
    ["start", "step_minutes", "values"],
    start=_TIME,
    step_minutes=_NUMBER,
    values={"type": "array", "items": {"type": ["number", "null"]}},
    allow_gaps={"type": "boolean"},
)
_PLAIN = [_ROWS, _COMPACT, _NUMBER]
_PRICE = [*_PLAIN, _object(["index"], index={"anyOf": _PLAIN}, factor=_NUMBER, adder=_NUMBER)]

_Read = Annotated[Series, PlainValidator(_read_values), PlainSerializer(Series.rows)]

#: Any series in a request. It may be wrapped as `{schedule}`.
Values = Annotated[_Read, WithJsonSchema({"anyOf": [*_PLAIN, _object(["schedule"], schedule={"anyOf": _PLAIN})]})]
#: A series that may also be `{index, factor, adder}`, and may be wrapped as `{prices}`.
Prices = Annotated[
    Series,
    PlainValidator(_read_prices),
    PlainSerializer(Series.rows),
    WithJsonSchema({"anyOf": [*_PRICE, _object(["prices"], prices={"anyOf": _PRICE})]}),
]
#: A series of which the operation leaves out the days with a null or a missing row, and names them.
History = Annotated[
    Series, PlainValidator(_read_history), PlainSerializer(Series.rows), WithJsonSchema({"anyOf": _PRICE})
]
#: A series in a result: a list of `{time, value}`.
Rows = Annotated[_Read, WithJsonSchema(_ROWS)]
