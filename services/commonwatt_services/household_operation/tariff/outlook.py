"""What the controller knows of the hours ahead, and what a schedule would cost in them."""

from dataclasses import dataclass

import numpy as np

from commonwatt_services.household_operation.tariff.calendar import STEP_HOURS


@dataclass(frozen=True)
class Outlook:
    """Arrays are by step, unless they say otherwise."""

    #: Steps of one period have one power. They lie within a clock hour, and so share an account and a room.
    period: np.ndarray
    #: The powers of the modes, or both ends of the range.
    levels_kw: np.ndarray
    eur_per_kwh: np.ndarray
    #: The agreed power less the load that is planned for.
    room_kw: np.ndarray
    account: np.ndarray
    #: By account: the excess rate, and the root of the squared excesses so far.
    excess_eur_per_kw: np.ndarray
    root_so_far_kw: np.ndarray
    #: The building: its step matrix, the push of each step's kW, and its indoor temperature without heating.
    carry: np.ndarray
    push_per_kw: np.ndarray
    free_c: np.ndarray
    min_c: np.ndarray
    max_c: np.ndarray
    eur_per_kelvin_hour: float
    change_eur_per_kw: float
    #: The power before the first step, if it is known.
    last_kw: float | None

    @property
    def has_modes(self) -> bool:
        return len(self.levels_kw) > 2

    def costs_eur(self, power_kw: np.ndarray) -> dict[str, float]:
        """The parts that a plan minimises."""
        indoor_c = self.free_c + walk(self.carry, np.zeros(3), self.push_per_kw * power_kw[:, None])[:, 0]
        outside_k = np.maximum(self.min_c - indoor_c, 0) + np.maximum(indoor_c - self.max_c, 0)
        squares = np.bincount(self.account, np.maximum(power_kw - self.room_kw, 0) ** 2, len(self.root_so_far_kw))
        added_kw = np.sqrt(self.root_so_far_kw**2 + squares) - self.root_so_far_kw
        changes_kw = np.diff(power_kw, prepend=power_kw[0] if self.last_kw is None else self.last_kw)
        return {
            "wear_eur": float(np.abs(changes_kw).sum() * self.change_eur_per_kw),
            "heat_pump_energy_eur": float(self.eur_per_kwh @ power_kw * STEP_HOURS),
            "excess_at_high_load_eur": float(self.excess_eur_per_kw @ added_kw),
            "discomfort_eur": float(outside_k.sum() * STEP_HOURS * self.eur_per_kelvin_hour),
        }


def walk(carry: np.ndarray, state: np.ndarray, pushes: np.ndarray) -> np.ndarray:
    """The building's state after each step."""
    states = np.empty_like(pushes)
    for step, push in enumerate(pushes):
        state = states[step] = carry @ state + push
    return states
