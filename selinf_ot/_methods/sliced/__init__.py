"""The sliced distance between the populations, with an interval and an estimate to rank by.

Notes
-----
The target is the mean, over directions theta uniform on the sphere, of W1(theta . P, theta . Q).
It is 0 only if P = Q, and its estimate's error shrinks like 1 / sqrt(n) in any dimension. The
interval is the screen's, on each row's potential averaged over the directions.

References
----------
Bonneel, Rabin, Peyre and Pfister (2015), Sliced and Radon Wasserstein barycenters of measures.

See Also
--------
directions, slices, estimate : The distance.
shuffles : The permutation test.
errors, means, bounds : The interval.
"""

import dataclasses
import functools

import numpy as np

from selinf_ot._design.layout import Design, lay_out
from selinf_ot._design.sampling import Sampling
from selinf_ot._errors import InputError, counted
from selinf_ot._methods.method import Fit, Method, check_distance_null, check_resamples
from selinf_ot._methods.record import Target
from selinf_ot._methods.sliced.bounds import SlicedBounds
from selinf_ot._methods.sliced.directions import draw_directions, usual_count
from selinf_ot._methods.sliced.estimate import by_shuffling, under_design
from selinf_ot._methods.sliced.findings import SLICED, SlicedFindings
from selinf_ot._methods.sliced.shuffles import Bins
from selinf_ot._methods.sliced.slices import Memory, Projector
from selinf_ot._model.notes import Note
from selinf_ot._model.options import Options, check_number
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import CITYBLOCK, Metric
from selinf_ot._ot.solve import SORT
from selinf_ot._typing import Floats

_MOST_PROJECTIONS = 100_000  # the permutation test keeps a byte for each, in every row
_FEW_UNITS = 20  # the interval's coverage is claimed from this many rows or clusters up


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sliced(Method):
    """The rows are draws from two populations of any shape with a finite variance."""

    n_resamples: int = 9999
    n_projections: int | None = None

    name = "sliced"
    shared = ("null_value", "weights", "cluster", "paired")
    findings = SlicedFindings
    keeps_features = True
    metric_reason = "It averages over directions, and along one a move can only cost its length."

    @classmethod
    def takes_metric(cls, metric: Metric) -> bool:
        return metric == CITYBLOCK

    @property
    def target(self) -> Target:
        return SLICED

    def checked(self, options: Options) -> "Sliced":
        check_distance_null(options)
        if options.solver not in ("auto", SORT):
            raise InputError('`method="sliced"` sorts along each direction. Leave `solver` out.')
        count = self.n_projections
        if count is not None:
            # The simulation error is measured from the directions' scatter, which takes two.
            wanted = f"a whole number from 2 to {_MOST_PROJECTIONS:,}"
            count = int(check_number("n_projections", count, wanted, _is_projection_count))
        resamples = check_resamples(self.n_resamples)
        return dataclasses.replace(self, n_resamples=resamples, n_projections=count)

    def for_table(self) -> "Sliced":
        return _SlicedInTable(n_resamples=self.n_resamples, n_projections=self.n_projections)

    def solver(self, samples: Samples, options: Options, one_of_many: bool) -> str:
        return SORT

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        x = samples.x.values
        y = samples.y.values
        projector = self._projector(y, self.n_projections or usual_count(y.shape[1]), options.rng)
        design = _design(samples)
        if design is None:
            test = functools.partial(
                Bins.test,
                n_resamples=self.n_resamples,
                rng=_shuffler(samples, projector.directions[0], options.rng),
                progress=options.progress,
            )
            bounds, simulation_error, shuffled = by_shuffling(x, projector, test)
        else:
            bounds, simulation_error, shuffled = under_design(x, projector, design)
        findings = SlicedFindings(
            bounds=bounds,
            projections=len(projector.directions),
            simulation_error=simulation_error,
            splits=shuffled.splits if shuffled else 0,
            enumerated=shuffled.enumerated if shuffled else False,
            pvalue_floor=shuffled.least_pvalue if shuffled else 0.0,
        )
        notes = (*samples.notes, *map(Note, _cautions(bounds, len(x), design)))
        pvalue = bounds.pvalue(options.null_value, options.alternative)
        return Fit(findings, pvalue, None, notes, distance=bounds.distance)

    def _projector(self, y: Floats, count: int, seed: int | None) -> Projector:
        return Projector(draw_directions(y.shape[1], count, seed), y, room=0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class _SlicedInTable(Sliced):
    """It draws the directions once, and sorts a reference once."""

    memory: Memory = dataclasses.field(default_factory=Memory)

    def _projector(self, y: Floats, count: int, seed: int | None) -> Projector:
        return self.memory.projector(y, count, seed)


METHOD = Sliced


def _is_projection_count(value: float) -> bool:
    return value.is_integer() and 2 <= value <= _MOST_PROJECTIONS


def _design(samples: Samples) -> Design | None:
    """None for independent rows."""
    x = samples.x
    y = samples.y
    rows = Sampling(
        second=np.arange(len(x.values) + len(y.values)) >= len(x.values),
        weights=None if x.weights is None else np.concatenate([x.mass(), y.mass()]),
        clusters=samples.joined("clusters"),
    )
    return None if rows.independent else lay_out(rows)


def _cautions(bounds: SlicedBounds, smaller: int, design: Design | None) -> list[str]:
    """Why the interval has no upper end, or may not be trusted. `smaller` counts rows."""
    if not bounds.has_margin:
        cause = "A group has only one row" if smaller == 1 else "The rows show no variation"
        return [f"{cause}, so the interval has no upper end."]
    if design and design.notes:
        return design.notes
    fewest, noun = (design.units.fewest, design.units.noun) if design else (smaller, "row")
    if fewest >= _FEW_UNITS:
        return []
    few = f"A group has only {counted(fewest, noun)}"
    return [f"{few}, so the interval may miss more often than stated."]


def _shuffler(samples: Samples, direction: Floats, seed: int | None) -> np.random.Generator:
    """The shuffles' random stream. One projection tells data sets apart as well as all features."""
    x, y = (
        group._replace(values=(group.values - samples.y.values[0]) @ direction[:, None])
        for group in (samples.x, samples.y)
    )
    return np.random.default_rng(seed_sequence(samples._replace(x=x, y=y), seed))
