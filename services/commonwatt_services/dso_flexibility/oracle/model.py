"""The stored oracle: plain, versioned data."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Flag, Model, Number, fault
from commonwatt.errors import shown
from commonwatt_services.dso_flexibility.oracle.coverage import RANGES
from commonwatt_services.dso_flexibility.oracle.features import BASELINE_FEATURES, LINEAR_TERMS, REBOUND_FEATURES, STEPS
from commonwatt_services.dso_flexibility.oracle.forest import MAX_NODES, REMEDY, Forest

ARTIFACT = "oracle.model.json"
FORMAT_VERSION = 1

Forests = Annotated[list[Forest], Field(min_length=1, max_length=STEPS, fail_fast=True)]
_Terms = Annotated[list[Number], Field(max_length=LINEAR_TERMS, fail_fast=True)]


class Oracle(Model):
    """Predicts a pool's power over a day of 96 steps from midnight, under any force-off signal."""

    kind: Literal["ripple-oracle"]
    format_version: Literal[1]
    energy_debt: Flag
    """Whether the rebound is a part of the energy owed, and not of the nominal power."""
    ranges: Annotated[dict[str, tuple[Number, Number]], Field(max_length=len(RANGES))]
    """The least and the most that the training held, of the pools' features, the weather and the signals."""
    most_power: Annotated[float, Field(strict=True, gt=0, le=2)]
    """The highest power in the training, as a part of the nominal power."""
    coefficients: Annotated[list[_Terms], Field(max_length=STEPS, fail_fast=True)]
    """By step: the linear estimate that the baseline's trees correct."""
    baseline: Forests
    """The power without today's signal. The forests share the day's steps evenly, in order."""
    rebound: Forests
    """What comes on top of it after a block."""
    checksum: Annotated[str, Field(max_length=64)]
    """SHA-256 of all the numbers. It shows damage, and is no signature."""

    @classmethod
    def sealed(cls, **parts: Any) -> Self:
        """From all fields but the kind, the version and the checksum."""
        return cls(kind="ripple-oracle", format_version=1, checksum=_checksum(**parts), **parts)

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
        if len(self.coefficients) != STEPS or any(len(row) != LINEAR_TERMS for row in self.coefficients):
            raise fault(f"There must be {STEPS} rows of {LINEAR_TERMS} numbers. {REMEDY}", ".coefficients")
        for name, features in (("baseline", BASELINE_FEATURES), ("rebound", REBOUND_FEATURES)):
            if any(forest.columns > len(features) for forest in getattr(self, name)):
                raise fault(f"A tree reads a column past the {len(features)} that there are. {REMEDY}", f".{name}")
        if (nodes := sum(len(forest.feature) for forest in (*self.baseline, *self.rebound))) > MAX_NODES:
            raise fault(f"Its trees have {nodes:,} nodes, and the limit is {MAX_NODES:,}. {REMEDY}")
        for name in RANGES:
            if name not in self.ranges or self.ranges[name][0] > self.ranges[name][1]:
                raise fault(f"The range of `{name}` is missing, or runs backwards. {REMEDY}", ".ranges")
        parts = self.energy_debt, self.ranges, self.most_power, self.coefficients, self.baseline, self.rebound
        if self.checksum != _checksum(*parts):
            raise fault(f"The numbers do not match the checksum, so they were damaged or edited. {REMEDY}", ".checksum")
        return self


def _checksum(
    energy_debt: bool,
    ranges: Mapping[str, tuple[float, float]],
    most_power: float,
    coefficients: Sequence[Sequence[float]],
    baseline: Sequence[Forest],
    rebound: Sequence[Forest],
) -> str:
    """Of the values and not of their text, so that any JSON library may pass the oracle on."""
    parts: list[Any] = [[energy_debt, most_power, len(baseline)], [ranges[name] for name in RANGES], coefficients]
    for forest in (*baseline, *rebound):
        parts += forest.roots, forest.feature, forest.child, forest.value
    digest = hashlib.sha256()
    for part in parts:
        digest.update((np.array(part, dtype=float) + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


def forest_of(steps: np.ndarray, forests: int) -> np.ndarray:
    """Which of so many forests predicts each step."""
    return steps * forests // STEPS


def predicted(forests: list[Forest], rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each row by the forest of its step."""
    if len(forests) == 1:
        return forests[0].predict(rows)
    values, owners = np.empty(len(rows)), forest_of(steps, len(forests))
    for owner in np.unique(owners):
        values[owners == owner] = forests[owner].predict(rows[owners == owner])
    return values
