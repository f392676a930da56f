"""The Shapley value: what a member adds on joining, averaged over all orders of joining."""

import math
import time
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from commonwatt.community.games.game import ListedGame, subset_sums
from commonwatt.community.games.sharing import Layers

#: Sampling aims at this half-width of the median member's interval, as a part of the mean share.
PRECISION = 0.01
_LEAST_PAIRS, _USUAL_PAIRS, _MOST_PAIRS = 8, 256, 20_000
#: Members times layers times pairs of orders.
_MOST_WORK = 2e10


def exact_shapley(game: ListedGame) -> np.ndarray:
    size = game.size
    weights = np.array([1 / (size * math.comb(size - 1, others)) for others in range(size)])
    weight = weights[subset_sums(np.ones(size - 1, dtype=np.int8))]
    pairs = (game.table.reshape(-1, 2, 2**member) for member in range(size))
    return np.array([(pair[:, 1] - pair[:, 0]).ravel() @ weight for pair in pairs])


@dataclass(frozen=True)
class Estimate:
    shares: np.ndarray
    #: Half the width of each member's 95 % confidence interval.
    margins: np.ndarray
    orders: int
    timed_out: bool


def margins_of(squares: np.ndarray, samples: int) -> np.ndarray:
    """Student's 95 % margins of a mean, from the samples' summed squared distances to it."""
    return stdtrit(samples - 1, 0.975) * np.sqrt(np.maximum(squares, 0) / (samples * (samples - 1)))


def sampled_shapley(layers: Layers, seed: int, deadline: float = math.inf, precision: float = PRECISION) -> Estimate:
    """Each sample is a random order with its reverse. Every sample adds up to the whole value, so the mean does."""
    random = np.random.default_rng(seed)
    most = int(np.clip(_MOST_WORK / max(layers.imbalance_eur.size, 1), _USUAL_PAIRS, _MOST_PAIRS))
    mean, squares = np.zeros((2, layers.size))
    pairs = 0
    while True:
        sample, pairs = layers.contributions_both_ways(random.permutation(layers.size)), pairs + 1
        surprise = sample - mean
        mean += surprise / pairs
        squares += surprise * (sample - mean)
        late = pairs >= _LEAST_PAIRS and time.monotonic() > deadline
        if late or pairs == most or pairs % _USUAL_PAIRS == 0:
            margins = margins_of(squares, pairs)
            if late or pairs == most or np.median(margins) <= precision * abs(mean.mean()) + 1e-12:
                return Estimate(mean, margins, 2 * pairs, late)
