"""The result of `oracle-training`."""

from pydantic import PrivateAttr

from commonwatt.contracts.envelope import Result
from commonwatt.contracts.fields import Instant, Output, Pair

TABLE = "test_days.parquet"


class Period(Output):
    start: Instant
    end: Instant
    days: int
    """Whole ones of 96 steps."""


class Score(Output):
    """Mean absolute errors over the pool's mean power. Of several pools, each counts alike."""

    normalised_error: float
    yesterday_error: float
    """Of the forecast that repeats the power of 24 hours before."""


class PoolScore(Score):
    heat_pumps: int
    boilers: int
    nominal_kw: float
    mean_kw: float
    energy_error: float
    """The predicted energy over the simulated, less 1."""
    error_without_past_power: float
    """The normalised error where the pool's past power is not measured."""
    error_by_step: list[float]


class ExampleDay(Output):
    """The whole fleet on the test's first day with the most steps off."""

    start: Instant
    force_off: list[bool]
    simulated_kw: list[float]
    predicted_kw: list[float]
    baseline_kw: list[float]
    """Predicted without the signal."""


class TrainingResult(Result, Score):
    heat_pumps: int
    boilers: int
    generated_fleet: bool
    generated_weather: bool
    training: Period
    test: Period
    training_pools: int
    sampled_days: int
    trees: int
    oracle_checksum: str
    """That of the artifact `oracle.model.json`."""
    ranges: dict[str, Pair]
    """The least and the most that the oracle has seen."""
    error_by_step: list[float]
    """From midnight."""
    yesterday_error_by_step: list[float]
    controlled: Score
    """In the runs under random signals."""
    uncontrolled: Score
    """In the run without any."""
    pools: list[PoolScore]
    """Those of the test. The last is the whole fleet."""
    example_day: ExampleDay

    #: The artifacts, for the audit.
    _files: dict[str, bytes] = PrivateAttr(default_factory=dict)
