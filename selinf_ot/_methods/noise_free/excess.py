"""The law of the most by which the errors' size can exceed its expectation, over all moves.

    M = sum over features of max over t of (mean |e + t s| + mean |e' - t s'| - c(t))

It depends on the errors alone, so it can be simulated. An infinite t gives |mean e - mean e'|.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._methods.noise_free.moves import MOVES, deviations, expected_sizes
from selinf_ot._model.samples import Samples
from selinf_ot._typing import Floats

_BLOCK_VALUES = 2**16  # errors that are simulated at once: few enough to stay in the cache
_ROUNDING = 1 + 1e-12  # a level of exactly r / (count + 1) must not round down to rank r - 1


class Excess(NamedTuple):
    """What bounds M at any level."""

    draws: Floats  # simulated, ascending
    lipschitz: float  # M's constant, as a function of independent standard normal variables

    def bound(self, level: float) -> float:
        """A value that M exceeds with probability at most `level`, over data and draws."""
        count = len(self.draws)
        # M and the draws are exchangeable, so M is among the r largest with chance r / (count + 1).
        rank = math.floor(level * (count + 1) * _ROUNDING)
        if rank:
            return float(self.draws[-rank])
        # M less the draws' mean has expectation 0, and is Lipschitz too: Borell's inequality.
        margin = self.lipschitz * math.sqrt(-2 * (1 + 1 / count) * math.log(level))
        return float(max(self.draws[-1], self.draws.mean() + margin))


def simulate_excess(samples: Samples, count: int, rng: np.random.Generator) -> Excess:
    """Draw both groups' errors `count` times."""
    groups = samples.x, samples.y
    step = max(1, _BLOCK_VALUES // sum(group.values.size for group in groups))
    sd_x, sd_y = (np.ascontiguousarray(deviations(group).T) for group in groups)
    expected = expected_sizes(samples, MOVES[:, None])
    draws = []
    for first in range(0, count, step):
        size = min(step, count - first)
        of_x, of_y = (group.model.draw(rng, size, len(group.values)) for group in groups)
        draws.append(_excess(of_x, of_y, sd_x, sd_y, expected))
    # Each error enters M with a slope of at most 1 / n, and the worst signs make every
    # covariance count as positive.
    variance = sum(
        group.model.absolute_sums().mean(axis=0).sum() / len(group.values) for group in groups
    )
    return Excess(np.sort(np.concatenate(draws)), math.sqrt(variance))


def _excess(of_x: Floats, of_y: Floats, sd_x: Floats, sd_y: Floats, expected: Floats) -> Floats:
    """M for each of a stack of errors, given c(t) for each move and feature."""
    # The standard deviations have a row for each feature, and so do the errors from here on.
    of_x = np.ascontiguousarray(of_x.swapaxes(1, 2))
    of_y = np.ascontiguousarray(of_y.swapaxes(1, 2))
    largest = np.abs(_means(of_x) - _means(of_y))
    for move, expectation in zip(MOVES, expected, strict=True):
        size = _mean_size(of_x, move * sd_x) + _mean_size(of_y, -move * sd_y)
        np.maximum(largest, size - expectation, out=largest)
    return np.asarray(largest.sum(axis=1))


def _mean_size(errors: Floats, shift: Floats) -> Floats:
    moved = errors + shift
    return _means(np.abs(moved, out=moved))


def _means(values: Floats) -> Floats:
    """Over the last axis. On short rows, einsum is several times as quick as `mean`."""
    return np.einsum("...i->...", values) / values.shape[-1]
