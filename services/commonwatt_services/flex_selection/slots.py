"""The request's slots, and series on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from commonwatt.contracts.horizon import Horizon
from commonwatt.contracts.series import Series
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected

MAX_SLOTS = 3_000
USUAL_SLOT_SECONDS = 900
MOST_SUMMED_KW, MOST_EUR_PER_KWH = 1e8, 1e4
#: No market's price comes near it, so a higher one is probably per MWh.
_SUSPECT_EUR_PER_KWH = 10.0
_LOOK_AHEAD_SLOTS, _PERCENTILES = 16, (10, 90)


class Slots:
    def __init__(self, request_kw: Series, prices: Series) -> None:
        if request_kw.start is None:
            raise Rejected(
                request_kw.path, "This series sets the slots, so it needs times. Give {start, step_minutes, values}."
            )
        seconds = request_kw.step_seconds or USUAL_SLOT_SECONDS
        if len(request_kw) > MAX_SLOTS or not 60 <= seconds <= 86_400:
            raise Rejected(
                request_kw.path,
                f"It has {len(request_kw):,} slots of {seconds / 60:g} minutes. Give up to {MAX_SLOTS:,}, of 1 minute "
                "to a day.",
            )
        self.horizon = Horizon(request_kw.start, seconds, len(request_kw))
        self.count, self.hours = self.horizon.steps, self.horizon.step_hours
        #: So many slots begin within any hour.
        self.per_hour = -(-3600 // seconds)
        self.warnings: list[Note] = []
        self.request_kw = self.table([request_kw], -MOST_SUMMED_KW, MOST_SUMMED_KW)[:, 0]
        self.direction = np.where(self.request_kw < 0, -1, 1)
        self.price_eur_per_kwh = self.prices([prices])[:, 0]
        before, after = self._reach(prices, _LOOK_AHEAD_SLOTS)
        around = Horizon(self.horizon.start - before * seconds, seconds, before + self.count + after).mean(prices)
        ahead = sliding_window_view(around, min(_LOOK_AHEAD_SLOTS, len(around)))
        following = ahead[np.minimum(before + 1 + np.arange(self.count), len(ahead) - 1)]
        self.refill_eur_per_kwh, self.resale_eur_per_kwh = np.percentile(following, _PERCENTILES, axis=1)

    def time(self, slot: int | np.integer) -> str:
        return stamp_text(self.seconds_at(slot))

    def seconds_at(self, slot: int | np.integer) -> int:
        return self.horizon.start + int(slot) * self.horizon.step_seconds

    def table(
        self, every: Sequence[Series | None], least: ArrayLike, most: ArrayLike, default: float = 0.0
    ) -> np.ndarray:
        """A column for each. Raises `Rejected`."""
        values = np.full((self.count, len(every)), default, dtype=float)
        for column, series in enumerate(every):
            if series is not None:
                values[:, column] = self.horizon.mean(series)
        return self._within(values, every, least, most, 0)

    def _within(
        self, values: np.ndarray, every: Sequence[Series | None], least: ArrayLike, most: ArrayLike, first: int
    ) -> np.ndarray:
        low, high = (np.broadcast_to(bound, len(every)) for bound in (least, most))
        for slot, column in np.argwhere((values < low - 1e-9) | (values > high + 1e-9))[:1]:
            raise Rejected(
                getattr(every[column], "path", ""),
                f"{values[slot, column]:g} at {self.time(first + slot)} is not possible. Give {low[column]:g} to "
                f"{high[column]:g}.",
            )
        return np.clip(values, low, high)

    def prices(self, every: Sequence[Series | None]) -> np.ndarray:
        """Like `table`, with NaN where there is no series."""
        values = self.table(every, -MOST_EUR_PER_KWH, MOST_EUR_PER_KWH, np.nan)
        for slot, column in np.argwhere(np.abs(values) > _SUSPECT_EUR_PER_KWH)[:1]:
            message = (
                f"A price of {values[slot, column]:g} is read as EUR per kWh. If it is per MWh, divide it by 1,000."
            )
            self.warnings.append(Note(getattr(every[column], "path", ""), message))
        return values

    def beyond(self, every: Sequence[Series | None], least: ArrayLike, most: ArrayLike) -> np.ndarray:
        """The slots after the request, for up to a day. A series that ends sooner is 0 from then on."""
        day_slots = 86_400 // self.horizon.step_seconds
        reaches = [0 if series is None else self._reach(series, day_slots)[1] for series in every]
        values = np.zeros((max(reaches), len(every)))
        for column, (series, reach) in enumerate(zip(every, reaches, strict=True)):
            if series is not None and reach:
                values[:reach, column] = replace(self.horizon, start=self.horizon.end, steps=reach).mean(series)
        return self._within(values, every, least, most, self.count)

    def _reach(self, series: Series, most: int) -> tuple[int, int]:
        """For how many slots before and after the request it has values."""
        if series.start is None or series.end is None or series.step_seconds is None:
            return 0, 0
        start, end, horizon = series.start, series.end, self.horizon
        if series.gaps is not None:
            gaps = series.start + series.step_seconds * np.flatnonzero(series.gaps)
            start = max([start, *(gaps[gaps < horizon.start][-1:] + series.step_seconds)])
            end = min([end, *gaps[gaps >= horizon.end][:1]])
        before, after = (int(span // horizon.step_seconds) for span in (horizon.start - start, end - horizon.end))
        return min(before, most), min(after, most)
