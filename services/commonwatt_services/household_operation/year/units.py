"""Names values that are possible, but far more likely in another unit."""

import numpy as np

from commonwatt.context import Context
from commonwatt_services.household_operation.year.inputs import Inputs

_SUSPECT_EUR_PER_KWH = 5.0
#: Some fifty times what a home takes on average.
_SUSPECT_KW_PER_M2 = 0.2


def warn_of_units(inputs: Inputs, context: Context) -> None:
    for name, prices in (("electricity", inputs.price), ("feed_in", inputs.feed_in_price), ("fuel", inputs.fuel_price)):
        if (mean := np.abs(prices).mean()) > _SUSPECT_EUR_PER_KWH:
            message = f"The mean price is {mean:,.0f} EUR per kWh. If it is in cent or per MWh, convert it."
            context.warn(f"prices.{name}_eur_per_kwh", message)
    area_m2 = inputs.request.building.floor_area_m2
    for field, demand_kw in (("appliances_kw", inputs.appliances_kw), ("hot_water_kw", inputs.hot_water_kw)):
        if (mean := demand_kw.mean()) > _SUSPECT_KW_PER_M2 * area_m2:
            context.warn(field, f"The mean is {mean:,.0f} kW, on {area_m2:,g} m². If it is in W, divide it by 1,000.")
