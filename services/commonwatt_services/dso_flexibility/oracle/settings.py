"""How an oracle is trained."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.contracts.fields import Flag, Model, fault
from commonwatt_services.dso_flexibility.oracle.forest import MAX_LEAVES, MAX_TREE_LEAVES, MAX_TREES
from commonwatt_services.dso_flexibility.simulation.weather import Seed

Trees = Annotated[int, Field(strict=True, ge=1, le=MAX_TREES)]
Models = Annotated[int, Field(strict=True, ge=1, le=96)]


class TrainingSettings(Model):
    sampling: Literal["grid", "random"] = "grid"
    """`grid` varies the numbers of heat pumps and of boilers apart. `random` varies only their sum."""
    grid_levels: Annotated[int, Field(strict=True, ge=2, le=12)] = 8
    """How many numbers of each device, with none and all among them."""
    energy_debt: Flag = True
    """Predict the rebound as a part of the energy that the signal has withheld so far."""
    test_share: Annotated[float, Field(strict=True, ge=0.05, le=0.5)] = 0.2
    """The last days, which are kept for the test."""
    controlled_runs: Annotated[int, Field(strict=True, ge=1, le=4)] = 2
    """How often the period is simulated under random signals. It is also simulated once without."""
    max_off_steps: Annotated[int, Field(strict=True, ge=8, le=72)] = 24
    """The most steps off in a day of the training. Set it to the most that you will send."""
    sampled_days: Annotated[int, Field(strict=True, ge=100, le=20_000)] = 6000
    """How many days are drawn to learn from, over all pools and runs. Each has 96 steps."""
    baseline_models: Models = 4
    """So many LightGBM models share the day's steps. 96 gives each step its own."""
    rebound_models: Models = 1
    baseline_trees: Trees = 120
    """In each model."""
    rebound_trees: Trees = 150
    leaves: Annotated[int, Field(strict=True, ge=2, le=MAX_TREE_LEAVES)] = 48
    learning_rate: Annotated[float, Field(strict=True, ge=0.005, le=1)] = 0.12
    threads: Annotated[int, Field(strict=True, ge=1, le=64)] = 1
    seed: Seed = 0
    """Of the pools, the signals and the days that are drawn."""

    @model_validator(mode="after")
    def _fits_in_a_request(self) -> Self:
        trees = self.baseline_models * self.baseline_trees + self.rebound_models * self.rebound_trees
        if trees * self.leaves > MAX_LEAVES:
            raise fault(
                f"{trees:,} trees of {self.leaves} leaves are over the limit of {MAX_LEAVES:,} leaves. "
                "Take fewer models, trees or leaves."
            )
        return self


def quick_settings() -> dict[str, int | float]:
    """For an example or a test: a rough oracle in a few seconds."""
    return {
        **{"grid_levels": 4, "controlled_runs": 1, "sampled_days": 500, "baseline_models": 1},
        **{"baseline_trees": 30, "rebound_trees": 50, "leaves": 24, "learning_rate": 0.2},
    }
