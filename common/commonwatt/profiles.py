"""The shapes of a day from which examples are generated. Each is 1 at its highest."""

import numpy as np


def bump(hours: np.ndarray, centre: float, width: float) -> np.ndarray:
    """A bell around the hour `centre`, which falls to 1/e within `width` hours."""
    return np.exp(-(((hours - centre) / width) ** 2))


def sunshine(hours: np.ndarray, noon: float, daylight_hours: float, sharpness: float = 2) -> np.ndarray:
    """A clear day's PV output."""
    return np.maximum(np.cos((hours - noon) / daylight_hours * np.pi), 0) ** sharpness
