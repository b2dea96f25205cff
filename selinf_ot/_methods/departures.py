"""Signs that the data do not suit a noise model, in ways that are known to mislead."""

import math

import numpy as np
from scipy import special

from selinf_ot._model.cleaning import noise_sd
from selinf_ot._model.notes import Note, Warns
from selinf_ot._model.samples import SAMPLES, Group, Samples
from selinf_ot._typing import Floats

_PILE_CHANCE = 1e-3  # how often evenly recorded data may be taken for a pile
_PILE_STEPS = 5.5  # the most common value of a coarse grid can need a few steps
_PILE_WIDTH = 2.0  # noise standard deviations: a pile is spread no wider
_STRONG_SKEW = 1.0  # an exponential distribution has 2
_SKEW_CHANCE = 1e-3  # roughly how often Gaussian data may be called skewed
_HEAVY_TAILS = 4.0  # excess kurtosis: a Laplace distribution has 3
_REMEDY = 'Use the default method with no noise option, or method="population", for such data.'

# The rows' variance over the noise's. At 4, a test of means that takes the noise for all of the
# variation calls random halves of one sample different a third of the time.
_FAR_ABOVE_NOISE = 4.0
_SPREAD_CHANCE = 1e-3  # how often rows with one mean may be said to vary by more

# It names no feature or figure, so that a table warns of it once.
ROWS_OR_POPULATIONS = Note(
    "These rows, or their populations? The rows vary far more than their noise, and this result is "
    "about the measured objects alone: two random halves of one sample would often be called "
    "different. To compare the populations that they came from, leave out `sigma`, `cov` or "
    '`noise_data`, and use method="population".',
    Warns.IN_TABLES,
)


def _pile_width(x: Floats, y: Floats, step: float) -> float:
    """The room needed by a value that both groups hold far too often; 0 if there is none.

    Zeros at a detection limit are such a pile. Spread over one step they stay nearly tied,
    so the statistic stays at the edge of its truncation and the interval misses its target.
    """
    ordered = np.sort(np.concatenate([x, y]))
    values, starts, counts = np.unique(ordered, return_index=True, return_counts=True)
    # Only a value that sorting matches with itself leaves a gap of 0 in the plan.
    x, y = np.sort(x), np.sort(y)
    first = np.maximum(x.searchsorted(values) * len(y), y.searchsorted(values) * len(x))
    last = np.minimum(
        x.searchsorted(values, "right") * len(y), y.searchsorted(values, "right") * len(x)
    )
    chosen = (first < last) & (counts >= 3)
    values, starts, counts = values[chosen], starts[chosen], counts[chosen]
    # The room that as many rows again take up beside it, on the more crowded side.
    padded = np.concatenate([[-np.inf], ordered, [np.inf]])
    below = values - padded.take(starts + 1 - counts, mode="clip")
    above = padded.take(starts + 2 * counts, mode="clip") - values
    farthest = np.maximum(values - ordered[0], ordered[-1] - values)
    widths = np.minimum(np.minimum(below, above), farthest)
    # Chernoff's bound on any step of such a stretch catching so many rows.
    log_chances = math.log(len(ordered)) + counts * (1 + math.log(step) - np.log(widths))
    piles = (widths > _PILE_STEPS * step) & (log_chances < math.log(_PILE_CHANCE))
    return float(widths[piles].max(initial=0.0))


def allow_for_piles(samples: Samples, steps: Floats) -> tuple[Floats, list[str]]:
    """Widen each detected step to the room that a pile needs, and warn of any pile."""
    x, y, widths = samples.x.values, samples.y.values, np.zeros_like(steps)
    ordered = np.sort(samples.pooled(), axis=0)
    for feature in np.flatnonzero((ordered[2:] == ordered[:-2]).any(axis=0) & (steps > 0)):
        widths[feature] = _pile_width(x[:, feature], y[:, feature], float(steps[feature]))
    if not widths.any():
        return steps, []
    names = samples.names(widths > 0)
    note = Note(
        f"In {names}, rows pile up on one value far more than the recording step explains, as "
        "at a detection limit. That is not Gaussian noise, so the interval can miss more often "
        f"than stated. {_REMEDY}"
    )
    if samples.resolution is not None:
        widths[~np.isnan(samples.resolution)] = 0.0
    return np.maximum(steps, np.minimum(widths, _PILE_WIDTH * noise_sd(samples))), [note]


def shape_warnings(samples: Samples) -> tuple[str, ...]:
    """Warn of strong skew or heavy tails, if a group's scatter is what stands for its noise."""
    if samples.noise_source != SAMPLES:
        return ()
    d = len(samples.features)
    skewed, heavy = np.zeros((2, d), dtype=np.bool_)
    for group in (samples.x, samples.y):
        n, sd = len(group.values), np.sqrt(group.model.variances())
        scores = (group.values - group.values.sum(axis=0) / n) / np.where(sd > 0, sd, 1.0)
        # The skewness of n Gaussian values has a variance of about 6 / n.
        least = max(_STRONG_SKEW, math.sqrt(12 * math.log(d / _SKEW_CHANCE) / n))
        skewed |= np.abs((scores * scores * scores).sum(axis=0)) > n * least
        # Their kurtosis has a variance of about 24 / n, but a long tail of its own.
        least = max(_HEAVY_TAILS, math.sqrt(96 * math.log(d / _SKEW_CHANCE) / n))
        heavy |= ((scores * scores) ** 2).sum(axis=0) > n * (3 + least)
    if not (skewed | heavy).any():
        return ()
    shapes = ["strongly skewed"] * bool(skewed.any()) + ["heavy-tailed"] * bool(
        (heavy & ~skewed).any()
    )
    note = Note(
        f"The values of {samples.names(skewed | heavy)} are {' or '.join(shapes)}. That is not "
        f"Gaussian noise, so the interval can miss far more often than stated. {_REMEDY}"
    )
    return (note,)


def population_note(samples: Samples) -> tuple[str, ...]:
    """Ask which question was meant, if the noise is given and a group varies far more than it."""
    if samples.noise_source == SAMPLES:
        return ()
    return (ROWS_OR_POPULATIONS,) if any(map(_varies_beyond_noise, (samples.x, samples.y))) else ()


def _varies_beyond_noise(group: Group) -> bool:
    """Judge each feature's reduced chi-squared, or mean square weighted deviation."""
    n, d = group.values.shape
    if n < 2:
        return False
    variances = np.maximum(group.model.variances(), np.finfo(float).tiny)
    weights = np.broadcast_to(variances.min(axis=0) / variances, (n, d))
    offsets = group.values - group.values[n // 2]
    residuals = offsets - (weights * offsets).sum(axis=0) / weights.sum(axis=0)
    with np.errstate(over="ignore"):  # infinite is as good as large
        ratio = float((residuals * residuals / variances).sum(axis=0).max()) / (n - 1)
    if group.model.df == math.inf:
        chance = special.chdtrc(n - 1, ratio * (n - 1))
    else:
        chance = special.fdtrc(n - 1, group.model.df, ratio)
    return bool(ratio > _FAR_ABOVE_NOISE and 2 * d * chance < _SPREAD_CHANCE)
