"""The bill, the peaks and the comfort that follow from a heat pump's power."""

from dataclasses import dataclass

import numpy as np

from commonwatt.contracts.fields import rounded
from commonwatt_services.household_operation.tariff.calendar import STEP_HOURS, STEP_SECONDS, Calendar, calendar_of
from commonwatt_services.household_operation.tariff.home import MODES
from commonwatt_services.household_operation.tariff.inputs import Inputs
from commonwatt_services.household_operation.tariff.request import TariffRequest
from commonwatt_services.household_operation.tariff.result import Bill, Peak, Run, Warmth


@dataclass(frozen=True)
class Terms:
    """What a home is billed by."""

    calendar: Calendar
    agreed_kw: np.ndarray
    pays_excess: bool
    #: The squared excesses before the first step, in kW², by month and block.
    squares_so_far: np.ndarray

    def excess_kw(self, offtake_kw: np.ndarray) -> np.ndarray:
        return np.maximum(offtake_kw - self.agreed_kw[self.calendar.block], 0)

    def roots_kw(self, offtake_kw: np.ndarray) -> np.ndarray:
        return np.sqrt(self.squares_so_far + self.calendar.totals(self.excess_kw(offtake_kw) ** 2))

    def bill(self, offtake_kw: np.ndarray, supply_eur_per_kwh: np.ndarray | float = 0.0) -> Bill:
        calendar, kwh = self.calendar, offtake_kw * STEP_HOURS
        month_shares = np.bincount(calendar.month) / calendar.steps_in_month
        added_kw = self.roots_kw(offtake_kw) - np.sqrt(self.squares_so_far)
        parts = {
            "supply_eur": rounded((kwh * supply_eur_per_kwh).sum()),
            "network_energy_eur": rounded((calendar.totals(kwh) * calendar.energy_rate).sum()),
            "agreed_power_eur": rounded(month_shares @ calendar.power_rate @ self.agreed_kw),
            "excess_power_eur": rounded(self.pays_excess * (calendar.excess_rate * added_kw).sum()),
        }
        return Bill(**parts, total_eur=rounded(sum(parts.values())))

    def peaks(self, offtake_kw: np.ndarray) -> list[Peak]:
        calendar, roots_kw = self.calendar, self.roots_kw(offtake_kw)
        account, over = calendar.account, calendar.totals(self.excess_kw(offtake_kw) > 5e-6)
        return [
            Peak(
                month=calendar.months[month],
                block=block + 1,
                agreed_kw=self.agreed_kw[block],
                peak_kw=rounded(offtake_kw[account == each].max()),
                steps_over=int(over[month, block]),
                excess_kw=rounded(roots_kw[month, block]),
            )
            for each in np.unique(account).tolist()
            for month, block in [divmod(each, len(self.agreed_kw))]
        ]


def terms_of(request: TariffRequest, inputs: Inputs) -> Terms:
    tariff = request.network_tariff
    calendar = calendar_of(tariff, inputs.horizon.step_starts, request.priced_as)
    squares = np.zeros(calendar.power_rate.shape)
    if request.excess_so_far_kw:
        squares[0] = np.square(request.excess_so_far_kw)
    elif steps := len(inputs.so_far_kw):
        before = calendar_of(tariff, inputs.horizon.start + STEP_SECONDS * np.arange(-steps, 0))
        squares[0] = before.totals(np.maximum(inputs.so_far_kw - inputs.agreed_kw[before.block], 0) ** 2)[0]
    return Terms(calendar, inputs.agreed_kw, request.pays_excess, squares)


def run_of(inputs: Inputs, terms: Terms, load_kw: np.ndarray, power_kw: np.ndarray) -> Run:
    indoor_c = inputs.building.states(inputs.state, inputs.weather, power_kw)[:, 0]
    levels_kw = inputs.heat_pump.levels_kw
    return Run(
        heat_pump_kw=inputs.horizon.series(power_kw),
        modes=[MODES[levels_kw.index(each)] for each in power_kw.tolist()] if inputs.heat_pump.modes else None,
        indoor_c=inputs.horizon.series(indoor_c, 6),
        heat_pump_kwh=rounded(power_kw.sum() * STEP_HOURS),
        bill=terms.bill(load_kw + power_kw, inputs.supply_eur_per_kwh),
        peaks=terms.peaks(load_kw + power_kw),
        comfort=Warmth(
            mean_c=rounded(indoor_c.mean()),
            lowest_c=rounded(indoor_c.min()),
            highest_c=rounded(indoor_c.max()),
            too_cold_kelvin_hours=rounded(np.maximum(inputs.min_c - indoor_c, 0).sum() * STEP_HOURS),
            too_warm_kelvin_hours=rounded(np.maximum(indoor_c - inputs.max_c, 0).sum() * STEP_HOURS),
        ),
    )
