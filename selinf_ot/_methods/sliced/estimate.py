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

from selinf_ot._design.degrees import welch_df
from selinf_ot._design.layout import Design
from selinf_ot._methods.sliced.bounds import SlicedBounds
from selinf_ot._methods.sliced.directions import SimulationError, shift_factor, simulation_error
from selinf_ot._methods.sliced.errors import ROUNDING, DesignedRows, Error, IndependentRows
from selinf_ot._methods.sliced.means import means_bound
from selinf_ot._methods.sliced.shuffles import Bins, Shuffled
from selinf_ot._methods.sliced.slices import Measures, Projector
from selinf_ot._typing import Floats


class Estimate(NamedTuple):
    """The bounds, in the data's units, and how they were simulated."""

    bounds: SlicedBounds
    simulation_error: float
    shuffled: Shuffled | None


class _Pooled(NamedTuple):
    """The rows of x and then those of y, about their mean."""

    points: Floats
    unit: float  # that they were divided by: a power of two, which keeps cubes in range
    directions: Floats

    @classmethod
    def of(cls, x: Floats, projector: Projector) -> "_Pooled":
        points = np.concatenate([x, projector.y])
        points -= projector.y[0]
        unit = math.ldexp(1.0, math.frexp(max(points.max(), -points.min()))[1])
        points /= unit
        points -= points.mean(axis=0)
        return cls(points, unit, projector.directions)


class _Null(NamedTuple):
    """What is known of the distance between samples of equal populations."""

    mean: float
    sd: float = 0.0
    pvalue: float | None = None


def by_shuffling(x: Floats, projector: Projector, test: Callable[[Bins], Shuffled]) -> Estimate:
    """Compare x with the projector's y, where all the rows are independent."""
    pooled = _Pooled.of(x, projector)
    rows = IndependentRows(len(x), len(projector.y))
    measures = Measures(rows.shares(), len(x), len(pooled.directions))
    bins = Bins(pooled.points, len(x), pooled.directions)
    for block, slices in projector.blocks(x, pooled.unit):
        measures.add(block, slices)
        bins.add(block, slices)
    shuffled = test(bins)
    del bins  # which can be as large as the data
    null = _Null(shuffled.mean, shuffled.sd, shuffled.pvalue)
    return Estimate(*_bounded(pooled, rows, measures, null), shuffled)


def under_design(x: Floats, projector: Projector, design: Design) -> Estimate:
    """The same with weights or clusters, whose sandwich variances stand in for the shuffles."""
    pooled = _Pooled.of(x, projector)
    rows = DesignedRows(design)
    measures = Measures(rows.shares(), len(x), len(pooled.directions))
    if_equal = np.empty(len(pooled.directions))
    for block, slices in projector.blocks(x, pooled.unit):
        measures.add(block, slices)
        measures.biases[block], if_equal[block] = rows.curve_errors(slices)
    return Estimate(*_bounded(pooled, rows, measures, _Null(float(if_equal.mean()))), None)


def _bounded(
    pooled: _Pooled, rows: IndependentRows | DesignedRows, measures: Measures, null: _Null
) -> tuple[SlicedBounds, float]:
    """The bounds and the simulation error, in the data's units."""
    points, unit, directions = pooled
    d = points.shape[1]
    c = shift_factor(d)
    delta = measures.mean_difference(points)
    along = directions @ delta
    rests = np.maximum(measures.distances - np.abs(along), 0.0)
    distance = c * float(np.linalg.norm(delta)) + float(rests.mean())
    simulation = simulation_error(rests, d)

    # The linear parts of the potentials give way to their exact mean, as |theta . delta| did.
    slopes = np.sign(along) * (np.abs(along) > ROUNDING)
    simulated = points @ (slopes @ directions)
    linear = c * (points @ _heading(delta, points))
    potential = (measures.potential - simulated) / len(directions) + linear
    own = rows.error(potential)
    of_linear = rows.error(linear)
    # The potential can be flat where the populations differ, so the linear part counts too.
    error = of_linear.error if math.isnan(own.error.stderr) else own.error
    error = _with_simulation(error._replace(floor=max(error.floor, null.sd)), simulation)
    reserve = max(of_linear.error.floor, own.reserve, of_linear.reserve)

    means = None
    if not math.isnan(of_linear.error.stderr):
        least = max(of_linear.error.stderr, of_linear.error.floor, null.sd) / c
        means = means_bound(delta, rows.terms(points), least, of_linear.error.df)
    bounds = SlicedBounds(
        distance=distance * unit,
        null_mean=null.mean * unit,
        bias=float(measures.biases.mean()) * unit,
        error=error.times(unit),
        linear_error=of_linear.error._replace(floor=reserve, skewness=0.0).times(unit),
        means=means and means.times(unit),
        unseen_below=own.below.of_test(0, unit),
        unseen_above=own.above and own.above.of_test(0, unit),
        shuffled_pvalue=null.pvalue,
    )
    return bounds, simulation.stderr * unit


def _heading(delta: Floats, points: Floats) -> Floats:
    """The direction of delta or, if the means are equal, the axis on which the rows vary most."""
    length = np.linalg.norm(delta)
    if length > ROUNDING:
        return delta / length
    return (np.arange(len(delta)) == points.var(axis=0).argmax()).astype(float)


def _with_simulation(error: Error, simulation: SimulationError) -> Error:
    """The directions are independent of the rows, so the two variances add."""
    if not simulation.stderr:
        return error
    stderr = math.hypot(error.stderr, simulation.stderr)
    return Error(
        stderr=stderr,
        df=float(welch_df((error.stderr**2, simulation.stderr**2), (error.df, simulation.df))),
        floor=math.hypot(error.floor, simulation.stderr),
        skewness=error.skewness * (error.stderr / stderr) ** 3,
    )
