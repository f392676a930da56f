"""The stored oracle: plain, versioned data."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Flag, Model, Number, Positive, fault
from commonwatt.errors import shown
from commonwatt_services.dso_flexibility.oracle.coverage import RANGES
from commonwatt_services.dso_flexibility.oracle.features import BASELINE_FEATURES, LINEAR_TERMS, REBOUND_FEATURES, STEPS
from commonwatt_services.dso_flexibility.oracle.forest import Forest

ARTIFACT = "oracle.model.json"
FORMAT_VERSION = 1

Forests = Annotated[list[Forest], Field(min_length=1, max_length=STEPS)]


class Oracle(Model):
    """Predicts a pool's power over a day of 96 steps from midnight, under any force-off signal."""

    kind: Literal["ripple-oracle"]
    format_version: Literal[1]
    energy_debt: Flag
    """Whether the rebound is a part of the energy owed, and not of the nominal power."""
    ranges: dict[str, tuple[Number, Number]]
    """The least and the most that the training held, of the pools' features, the weather and the signals."""
    most_power: Positive
    """The highest power in the training, as a part of the nominal power."""
    coefficients: list[list[Number]]
    """By step: the linear estimate that the baseline's trees correct."""
    baseline: Forests
    """The power without today's signal. The forests share the day's steps evenly, in order."""
    rebound: Forests
    """What comes on top of it after a block."""

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("kind") != "ripple-oracle":
            raise fault(f"This is not an oracle. Give the artifact `{ARTIFACT}` of an `oracle-training` job.")
        if isinstance(data, dict) and data.get("format_version") != FORMAT_VERSION:
            raise fault(
                f"The oracle has format {shown(data.get('format_version'))}, and this version reads format "
                f"{FORMAT_VERSION}. Train it again, or upgrade Commonwatt.",
                ".format_version",
            )
        return data

    @model_validator(mode="after")
    def _fits_the_features(self) -> Self:
        remedy = "Use the oracle as it was stored."
        if len(self.coefficients) != STEPS or any(len(row) != LINEAR_TERMS for row in self.coefficients):
            raise fault(f"There must be {STEPS} rows of {LINEAR_TERMS} numbers. {remedy}", ".coefficients")
        for name, features in (("baseline", BASELINE_FEATURES), ("rebound", REBOUND_FEATURES)):
            if any(max(forest.feature, default=0) >= len(features) for forest in getattr(self, name)):
                raise fault(f"A tree reads a column past the {len(features)} that there are. {remedy}", f".{name}")
        if missing := [name for name in RANGES if name not in self.ranges]:
            raise fault(f"The range of `{missing[0]}` is missing. {remedy}", ".ranges")
        return self


def forest_of(steps: np.ndarray, forests: int) -> np.ndarray:
    """Which of so many forests predicts each step."""
    return steps * forests // STEPS


def predicted(forests: list[Forest], rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each row by the forest of its step."""
    values, owners = np.empty(len(rows)), forest_of(steps, len(forests))
    for owner in np.unique(owners):
        values[owners == owner] = forests[owner].predict(rows[owners == owner])
    return values
