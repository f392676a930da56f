"""The request on one grid of steps."""

import math

import numpy as np

from commonwatt.contracts.series import Series
from commonwatt.errors import Note
from commonwatt_services.market_selection.day_ahead.request import DayAheadRequest
from commonwatt_services.market_selection.days import Days


class Inputs:
    """Raises `Rejected`."""

    def __init__(self, request: DayAheadRequest, warnings: list[Note]) -> None:
        zone = request.zone
        every = [request.prices_eur_per_mwh, *request.asset.series()]
        days = Days(every, zone, warnings)
        window_seconds = 300 * round(12 * (request.window_hours or 0))
        if window_seconds % days.grid.step_seconds:  # a series of finer steps makes the grid fit the window
            seconds = math.gcd(window_seconds, days.grid.step_seconds)
            finer = Series(np.zeros(days.grid.steps * days.grid.step_seconds // seconds), days.grid.start, seconds)
            days = Days([*every, finer], zone, [])
        self.days = days
        #: Enough for any day, where the request has no window.
        self.window_steps = window_seconds // days.grid.step_seconds or days.grid.steps
        self.prices_eur_per_mwh = days.values(request.prices_eur_per_mwh)
        self.baseline_mw = request.asset.uncontrolled_mw(days)
