"""From two groups of rows to the sliced distance and its bounds.

Along a direction theta, the distance W is |theta . delta| from the difference in means, and a rest.
Over all directions the first part averages exactly c |delta|, so only the rest is simulated:

    distance = c |delta| + the mean over the directions of (W - |theta . delta|)

A row's potential is averaged in the same way, so that the distance is the difference of its means.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selinf_ot._methods.sliced.bounds import SlicedBounds
from selinf_ot._methods.sliced.directions import SimulationError, shift_factor, simulation_error
from selinf_ot._methods.sliced.errors import Error, IndependentRows
from selinf_ot._methods.sliced.means import means_bound
from selinf_ot._methods.sliced.shuffles import Bins, Shuffled
from selinf_ot._methods.sliced.slices import Projector, measure
from selinf_ot._typing import Floats
from selinf_ot._univariate.bounds import welch_df

# Scores of equal rows differ by rounding error, which would hide a value that most rows share.
_SCORE_DECIMALS = 13


class Estimate(NamedTuple):
    """The bounds, in the data's units, and how they were simulated."""

    bounds: SlicedBounds
    simulation_error: float
    shuffled: Shuffled


def estimate(
    x: Floats, projector: Projector, rows: IndependentRows, test: Callable[[Bins], Shuffled]
) -> Estimate:
    """Compare x with the projector's y."""
    directions = projector.directions
    n, d = x.shape
    points, unit = _standardised(x, projector.y)
    shares = rows.shares()
    bins = Bins(points, n, directions)

    distances = np.empty(len(directions))
    bias = 0.0
    potential = np.zeros(len(points))
    for block, slices in projector.blocks(x, unit):
        measures = measure(slices, shares, n)
        distances[block] = measures.distances
        bias += float(measures.biases.sum()) / len(directions)
        potential += measures.potential / len(directions)
        bins.add(block, slices)
    shuffled = test(bins)

    c = shift_factor(d)
    delta = shares[:n] @ points[:n] - shares[n:] @ points[n:]
    length = float(np.linalg.norm(delta))
    along = directions @ delta
    rests = np.maximum(distances - np.abs(along), 0.0)
    distance = c * length + float(rests.mean())
    simulation = simulation_error(rests, d)

    # The linear parts of the potentials give way to their exact mean, as |theta . delta| did.
    linear = points @ (c * delta / (length or 1.0))
    potential += linear - points @ (np.sign(along) @ directions) / len(directions)
    error, missed = rows.error(potential.round(_SCORE_DECIMALS))
    linear_error, linear_missed = rows.error(linear.round(_SCORE_DECIMALS))
    if math.isnan(error.stderr):
        error = linear_error
    error = _with_simulation(error._replace(floor=max(error.floor, shuffled.sd)), simulation)

    means = None
    if not math.isnan(linear_error.stderr):
        least = max(linear_error.stderr, linear_error.floor, shuffled.sd) / c
        means = means_bound(delta, rows.terms(points), least, linear_error.df)
    bounds = SlicedBounds(
        distance=distance * unit,
        null_mean=shuffled.mean * unit,
        bias=bias * unit,
        error=error.times(unit),
        linear_error=linear_error._replace(floor=max(missed, linear_missed)).times(unit),
        means=means and means._replace(estimate=means.estimate * unit, scale=means.scale * unit),
        shuffled_pvalue=shuffled.pvalue,
    )
    return Estimate(bounds, simulation.stderr * unit, shuffled)


def _standardised(x: Floats, y: Floats) -> tuple[Floats, float]:
    """The pooled rows about their mean, and the power of two that they were divided by.

    That divides exactly, and keeps cubes clear of overflow and underflow.
    """
    points = np.concatenate([x, y])
    points -= y[0]
    unit = math.ldexp(1.0, math.frexp(max(points.max(), -points.min()))[1])
    points /= unit
    points -= points.mean(axis=0)
    return points, unit


def _with_simulation(error: Error, simulation: SimulationError) -> Error:
    """The directions are independent of the rows, so the two variances add."""
    if not simulation.stderr:
        return error
    variances = np.array([error.stderr, simulation.stderr]) ** 2
    stderr = math.sqrt(variances.sum())
    return Error(
        stderr=stderr,
        df=float(welch_df(variances, np.array([error.df, simulation.df]))),
        floor=math.hypot(error.floor, simulation.stderr),
        skewness=error.skewness * (error.stderr / stderr) ** 3,
    )
