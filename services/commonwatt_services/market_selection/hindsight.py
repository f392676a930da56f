"""What the three operations say alike: that known prices flatter, and that some inputs look wrong."""

import numpy as np

from commonwatt.contracts.fields import Output
from commonwatt.contracts.series import Series
from commonwatt.errors import Note

UPPER_BOUND = (
    "A value on known prices is an upper bound, since bids are made before prices are known. Beside it stands what a "
    "plan made on the previous day's prices would have earned."
)
#: Wholesale prices in EUR/MWh are hardly ever all below the first for a day, or usually above the second.
_LEAST_USUAL, _MOST_USUAL = 2.0, 5_000.0


class PreviousDay(Output):
    """Each day planned on the prices of the day before, and paid at its own."""

    value_eur: float
    known_prices_eur: float
    """The value on known prices of the same days, which leave out those with no day before them."""
    days: int


def warn_of_unit(prices_eur_per_mwh: Series, warnings: list[Note]) -> None:
    sizes = np.abs(prices_eur_per_mwh.values)
    if len(sizes) and 0 < (largest := np.percentile(sizes, 99)) < _LEAST_USUAL:
        message = f"Its prices reach only {largest:g} EUR/MWh. If they are in EUR/kWh, multiply them by 1,000."
        warnings.append(Note(prices_eur_per_mwh.path, message))
    elif len(sizes) and (usual := np.median(sizes)) > _MOST_USUAL:
        warnings.append(Note(prices_eur_per_mwh.path, f"Its usual price is {usual:g} EUR/MWh. Check the unit."))


def lossless_storage(path: str) -> Note:
    return Note(
        path,
        "This storage is valued without losses or fees, which can take most of its value. Give `efficiency`, "
        "`wear_eur_per_mwh` and `offtake_fee_eur_per_mwh`.",
    )
