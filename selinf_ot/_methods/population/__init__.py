"""An approximate interval for the distance between the populations that the rows came from.

The lower end is the better of a marginal and a joint bound. The upper end adds a margin to the
distance between the samples, which on average overstates that between the populations.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from selinf_ot._errors import InputError, counted, worded
from selinf_ot._methods.method import Method, check_resamples, hypothesis
from selinf_ot._methods.population.bounds import Bounds
from selinf_ot._methods.population.joint import FOLDS, joint_bounds
from selinf_ot._methods.population.marginal import marginal_bounds
from selinf_ot._methods.population.units import Units, units_of
from selinf_ot._methods.record import Fit, Record
from selinf_ot._model.frequencies import tabulated
from selinf_ot._model.options import Options
from selinf_ot._model.ordering import canonical, seed_sequence
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.weighted import BLOCKS, optimal_plan

_FEW_UNITS = 20
_LOOSE = 2.0  # the gap below the distance, in margins above it


@dataclasses.dataclass(frozen=True, kw_only=True)
class Population(Method):
    """The rows are draws from two populations of any shape with a finite variance."""

    n_resamples: int = 9999

    name = "population"
    shared = ("null_value", "weights", "cluster", "paired")
    metrics = ("cityblock", "euclidean")
    title = "inference for two populations"
    target = "distance between the populations"
    axis_label = "Distance between the populations"

    def checked(self, options: Options) -> "Population":
        if options.null_value < 0:
            name = worded("`null_value`", r="`null.value`")
            raise InputError(
                "A distance cannot be below 0. To test for equivalence, give the margin as a "
                f'positive {name}, with `alternative="less"`.'
            )
        return Population(n_resamples=check_resamples(self.n_resamples))

    def keeps_counts(self, samples: Samples) -> bool:
        return len(samples.features) == 1

    def solver(self, samples: Samples, options: Options, one_of_many: bool) -> str:
        try:
            return super().solver(samples, options, one_of_many)
        except InputError:
            if options.solver == "auto":  # which is refused only for its size
                return BLOCKS
            raise

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        metric, x, y = METRICS[options.metric], samples.x.values, samples.y.values
        d = x.shape[1]
        # A histogram and its rows written out then have one form, and so one result.
        tidy = canonical(tabulated(samples))[0] if d == 1 else samples
        units = units_of(tidy)
        notes = _checked_units(units, "row" if samples.x.clusters is None else "cluster")
        plan = None if solver == BLOCKS else optimal_plan(metric, x, y, samples.masses(), solver)
        seeds = seed_sequence(tidy, options.rng).spawn(2)
        bounds = Bounds(math.nan, min(units.counts()) - 1.0, 0.0)
        if d == 1 or metric.name == "cityblock":
            marginal = marginal_bounds(units, self.n_resamples, seeds[0], options)
            bounds = bounds._replace(
                area=marginal.area, lower_errors=marginal.lower, upper_errors=marginal.upper
            )
        if d == 1:
            spread = max(marginal.stderr, units.standard_error(marginal.potential))
            bounds = bounds._replace(statistic=marginal.area, spread=spread)
        else:
            joint = joint_bounds(units, metric, seeds[1], options)
            bounds = bounds._replace(
                statistic=plan.cost(metric, x, y) if plan else joint.feasible_cost,
                spread=joint.full_stderr,
                held_out=joint.estimate,
                held_out_stderr=joint.stderr,
                held_out_df=joint.df,
            )
        if plan is None:
            notes.append(
                "The rows were matched in random blocks, as there are too many for one plan. So "
                "the distance shown is an upper bound on that between the samples."
            )
        pvalue = bounds.pvalue(options.null_value, options.alternative)
        repeats = 0 if bounds.area is None else self.n_resamples
        if pvalue == _floor(bounds, options.alternative):
            notes.append(f"The p-value is the least that {counted(repeats, 'resample')} can give.")
        if options.alternative == "less" and options.null_value == 0:
            notes.append(
                "No distance is below 0. For a test of equivalence, give a positive margin."
            )
        notes = [*samples.notes, *notes]
        return Fit(plan, pvalue, tuple(notes), bounds, repeats=repeats, distance=bounds.statistic)

    @classmethod
    def restore(cls, fields: dict[str, Any]) -> Bounds:
        return Bounds(**fields)

    @classmethod
    def guarantee(cls, record: Record) -> str:
        return "approximate"

    @classmethod
    def explanation(cls, record: Record) -> list[str]:
        units = "clusters" if record.clusters else "rows"
        return [
            "The interval is for the Wasserstein distance between the two populations, which "
            "responds to means, spread and shape. The distance between the samples overstates "
            "it on average.",
            hypothesis(record, "distance"),
            f"Approximate: it assumes independent {units}, and enough of them to show the "
            "populations' tails.",
        ]

    @classmethod
    def advice(cls, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        low, high = interval
        if high == math.inf:
            return [f"A finite upper end at this level needs {math.ceil(2 / alpha):,} resamples."]
        if len(record.features) > 1 and record.distance - low > _LOOSE * (high - record.distance):
            return [
                f"With {len(record.features):,} features the upper end may be loose.",
                "Samples stay apart in many dimensions even if their populations are equal. The "
                "lower end does not suffer from that.",
            ]
        return []

    @classmethod
    def least_pvalue(cls, record: Record) -> float:
        assert isinstance(record.pivot, Bounds)
        floor = _floor(record.pivot, record.alternative)
        # The joint bound needs no resamples, and can go lower.
        lower = record.pivot.held_out is not None and record.alternative != "less"
        return 0.0 if lower and record.pvalue != floor else floor


METHOD = Population


def _floor(bounds: Bounds, alternative: str) -> float:
    """The least p-value of a resampled bound; -1 if there is none."""
    if bounds.lower_errors is None:
        return -1.0
    least = 1 / (1 + len(bounds.lower_errors))
    sides = 2 if alternative == "two-sided" else 1
    return least if alternative == "less" else sides * (least / bounds.marginal_share)


def _checked_units(units: Units, noun: str) -> list[str]:
    """Refuse what cannot be resampled, and note what barely can."""
    fewest = min(units.counts())
    if fewest < FOLDS:
        raise InputError(
            f"A group has only {counted(fewest, noun)}, and resampling needs at least {FOLDS} in "
            'each. `method="permutation"` gives an exact test at any size.'
        )
    if not units.centred(units.values).any():
        raise InputError(
            "Neither group's values vary, so resampling them shows nothing of the uncertainty. "
            '`method="permutation"` can still test for a difference.'
        )
    if fewest < _FEW_UNITS:
        return [
            f"A group has only {fewest} {noun}s, so the interval may miss more often than stated."
        ]
    # Kish's effective size: a few heavy rows or large clusters can stand for most of a group.
    shares = (np.bincount(units.unit[s], units.mass[s], len(units.kind)) for s in units.sides)
    effective = min(1 / (share**2 / units.copies).sum() for share in shares)
    if effective < _FEW_UNITS / 2:
        return [
            f"A few {noun}s carry most of a group's weight, as if it had only {effective:.0f}, so "
            "the interval may miss more often than stated."
        ]
    return []
