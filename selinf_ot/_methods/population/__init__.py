"""An approximate interval for the distance between the populations that the rows came from.

Notes
-----
The target is W(P, Q). The lower end is the better of two bounds: a bootstrap of the areas between
each feature's distribution functions, and a Kantorovich potential measured on held-out units. The
difference in means gives a third where a unit has rows in both groups. The upper end adds a margin
to the distance between the samples, which on average overstates W(P, Q).
A p-value is the level at which an end reaches the null value.

References
----------
Sommerfeld and Munk, Inference for empirical Wasserstein distances on finite spaces,
arXiv:1610.03287, for why the plain bootstrap fails.

See Also
--------
marginal, joint, paired : The three bounds.
lopsided : Guards on the first two, for a small group beside a long tail.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.layout import Design, lay_out
from selinf_ot._design.resampling import Units, units_of
from selinf_ot._design.units import (
    FEWEST_FOR_RESAMPLING,
    FEWEST_FOR_SANDWICH,
    WITHIN_INSTEAD,
    UnitCounts,
)
from selinf_ot._design.unseen import Unseen, typical_step
from selinf_ot._errors import InputError, counted
from selinf_ot._methods.method import Fit, Method, check_distance_null, check_resamples
from selinf_ot._methods.population.bounds import PopulationInterval
from selinf_ot._methods.population.joint import joint_bounds, merged_distance
from selinf_ot._methods.population.lopsided import needs_guard, pooled_pvalue
from selinf_ot._methods.population.marginal import marginal_bounds
from selinf_ot._methods.population.paired import paired_means
from selinf_ot._methods.record import Findings, Record
from selinf_ot._methods.unseen import unseen_note
from selinf_ot._model.cleaning import largest_gaps
from selinf_ot._model.frequencies import tabulated, weights_look_like_counts
from selinf_ot._model.notes import Note, Warns
from selinf_ot._model.options import Options
from selinf_ot._model.ordering import canonical, seed_sequence
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.weighted import optimal_plan
from selinf_ot._typing import Floats

_TOO_LARGE = "none"  # in place of a solver, where the rows are too many for one plan
_FEW_UNITS = 20  # the least size at which the calibration studies measure the coverage
_LEAST_EFFECTIVE_SHARE = 1 / 3  # of the units; clusters whose sizes vary tenfold keep more
_LOOSE = 2.0  # the gap below the distance, in margins above it
_MAY_MISS = "so the interval may miss more often than stated."
_IN_BLOCKS = (
    "The rows were matched in random blocks, as there are too many for one plan. So the distance "
    "shown is an upper bound on that between the samples."
)
_COUNTS = Note(
    "`weights` are large whole numbers on a few rows, and each row still counts as one "
    "observation. If they say how often each row occurs, give them as `freq_weights`.",
    Warns.ALWAYS,
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class PopulationFindings(Findings):
    """The bounds on the distance between the populations."""

    bounds: PopulationInterval

    title = "inference for two populations"

    @property
    def inference(self) -> PopulationInterval:
        return self.bounds

    @property
    def guarantee(self) -> str:
        return "approximate"

    @property
    def setting(self) -> str:
        return counted(self.bounds.resamples, "resample") if self.bounds.resamples else ""

    @property
    def parameter(self) -> dict[str, float]:
        return {"resamples": self.bounds.resamples} if self.bounds.resamples else {}

    def hypothesis(self, record: Record) -> str:
        return (
            "the populations do not differ" if record.tests_for_any else super().hypothesis(record)
        )

    def explanation(self, record: Record) -> list[str]:
        units = "clusters" if record.rows.cluster_counts else "rows"
        return [
            "The interval is for the distance between the two populations, in means, spread and "
            "shape. The distance between the samples overstates it on average.",
            f"Approximate: it assumes independent {units}, and enough to show the tails.",
        ]

    def advice(self, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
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

    def least_pvalue(self, record: Record) -> float:
        floor = _floor(self.bounds, record.alternative)
        # The other bounds need no resamples, and can go lower.
        others = self.bounds.held_out is not None or self.bounds.means is not None
        lower = others and record.alternative != "less"
        return 0.0 if lower and record.pvalue != floor else floor


class _Seeds(NamedTuple):
    marginal: np.random.SeedSequence
    joint: np.random.SeedSequence
    pooled: np.random.SeedSequence


class _Problem(NamedTuple):
    """What all the bounds share."""

    units: Units
    copies: Floats  # each row's count
    clustered: Design | None  # unless the units are rows
    lopsided: bool  # whether any feature is
    unseen: Unseen  # for each feature
    seeds: _Seeds
    options: Options

    @classmethod
    def of(cls, samples: Samples, units: Units, options: Options) -> "_Problem":
        counts = samples.joined("counts")
        copies = np.ones(len(units.values)) if counts is None else counts / 1.0
        clustered = None if units.are_rows() else lay_out(units.sampling(copies))
        return cls(
            units,
            copies,
            clustered,
            lopsided=needs_guard(units, copies, clustered),
            unseen=units.unseen(units.values),
            seeds=_Seeds(*seed_sequence(samples, options.rng).spawn(3)),
            options=options,
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Population(Method):
    """The rows are draws from two populations of any shape with a finite variance."""

    n_resamples: int = 9999

    name = "population"
    shared = ("null_value", "weights", "cluster", "paired")
    findings = PopulationFindings

    @classmethod
    def takes_metric(cls, metric: Metric) -> bool:
        return metric.is_distance

    def checked(self, options: Options) -> "Population":
        check_distance_null(options)
        return dataclasses.replace(self, n_resamples=check_resamples(self.n_resamples))

    def keeps_counts(self, samples: Samples) -> bool:
        return len(samples.features) == 1

    def solver(self, samples: Samples, options: Options, one_of_many: bool) -> str:
        try:
            return super().solver(samples, options, one_of_many)
        except InputError:
            if options.solver == "auto":  # which is refused only for its size
                return _TOO_LARGE
            raise

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        metric = self.metric
        one_feature = len(samples.features) == 1
        # A histogram and its rows written out then have one form, and so one result.
        tidy = canonical(tabulated(samples))[0] if one_feature else samples
        units = units_of(tidy)
        notes = _notes_on_units(samples, units)
        plan = None
        if solver != _TOO_LARGE:
            x, y = samples.x.values, samples.y.values
            plan = optimal_plan(metric, x, y, samples.masses(), solver)

        problem = _Problem.of(tidy, units, options)
        ceiling = float(metric.of_gaps(largest_gaps(samples)))
        df = units.census().fewest - 1.0
        bounds = PopulationInterval(statistic=0.0, df=df, spread=0.0, ceiling=ceiling)
        if problem.clustered is not None and problem.clustered.paired:
            norm = 1 if metric.is_additive else 2
            bounds = bounds._replace(means=paired_means(units, problem.clustered, norm))
        if one_feature or metric.is_additive:
            bounds = self._with_marginal(bounds, problem)

        how = None  # the distance was found, if not by one plan
        if not one_feature:
            if plan is None:
                distance = merged_distance(units, metric)
                how = "network, in blocks" if distance is None else "network, on the distinct rows"
                notes += [_IN_BLOCKS] * (distance is None)
            else:
                distance = plan.cost(metric, samples.x.values, samples.y.values)
            bounds = self._with_joint(bounds, problem, distance)

        unseen, remarks = _unseen(samples, units, problem.unseen)
        if unseen.step[0] > 0:
            bounds = bounds._replace(unseen=np.array(unseen))
        pvalue = bounds.pvalue(options.null_value, options.alternative)
        notes = [*samples.notes, *notes, *remarks, *_notes_on_pvalue(bounds, pvalue, options)]
        found = PopulationFindings(bounds=bounds)
        return Fit(found, pvalue, plan, tuple(notes), distance=bounds.statistic, solver=how)

    def _with_marginal(self, bounds: PopulationInterval, problem: _Problem) -> PopulationInterval:
        """Add the marginal bound. With one feature, it gives the distance and its error too."""
        units = problem.units
        options = problem.options
        marginal = marginal_bounds(units, self.n_resamples, problem.seeds.marginal, options)
        bounds = bounds._replace(lower_errors=marginal.lower, upper_errors=marginal.upper)
        if problem.lopsided:
            seeds = problem.seeds.pooled, options.rng or 0
            pooled = pooled_pvalue(units, problem.copies, self.n_resamples, *seeds)
            bounds = bounds._replace(pooled_pvalue=pooled)
        if len(marginal.areas) == 1:
            spread = max(marginal.stderr, units.standard_error(marginal.potential))
            return bounds._replace(area=marginal.area, statistic=marginal.area, spread=spread)
        # No resample shows the events that a group missed, and over features they add up.
        missed = np.minimum(marginal.areas, problem.unseen.margin(0.025)).sum()
        return bounds._replace(area=marginal.area - missed)

    def _with_joint(
        self, bounds: PopulationInterval, problem: _Problem, distance: float | None
    ) -> PopulationInterval:
        """Add the joint bound, and the distance. Without one, the blocks' cost stands for it."""
        joint = joint_bounds(
            problem.units, self.metric, problem.seeds.joint, problem.options, problem.lopsided
        )
        return bounds._replace(
            statistic=joint.feasible_cost if distance is None else distance,
            spread=joint.full_stderr,
            held_out=joint.estimate,
            held_out_stderr=joint.stderr,
            held_out_df=joint.df,
        )


METHOD = Population


def _floor(bounds: PopulationInterval, alternative: str) -> float:
    """The least p-value of a resampled bound; -1 if there is none."""
    if not bounds.resamples:
        return -1.0
    least = 1 / (1 + bounds.resamples)
    sides = 2 if alternative == "two-sided" else 1
    return least if alternative == "less" else sides * (least / bounds.null_share)


def _notes_on_pvalue(bounds: PopulationInterval, pvalue: float, options: Options) -> list[str]:
    notes = []
    if pvalue == _floor(bounds, options.alternative):
        resamples = counted(bounds.resamples, "resample")
        notes.append(f"The p-value is the least that {resamples} can give.")
    if options.alternative == "less" and options.null_value == 0:
        notes.append("No distance is below 0. For a test of equivalence, give a positive margin.")
    return notes


def _unseen(samples: Samples, units: Units, each: Unseen) -> tuple[Unseen, list[str]]:
    """The least margin for either end, with a note if the data alone would leave none."""
    note = [unseen_note(samples, each.step > 0)] if each.step.any() else []
    largest = each.largest()
    scale = np.abs(units.centred(units.values)).max()
    if not each.step.any() and units.standard_error(units.values / scale) < 1e-9 / len(units.mass):
        groups = units.values[: units.n].T, units.values[units.n :].T
        step = typical_step(groups, (units.mass[: units.n], units.mass[units.n :])).max()
        largest = Unseen(*np.array([[step], [0.0], [units.census().effective.min()]]))
        note = [
            "The groups differ by the same amount in every pair or cluster, which leaves the "
            "data no margin of error. The interval allows only for ones unlike those seen."
        ]
    return largest, note


def _notes_on_units(samples: Samples, units: Units) -> list[str]:
    """Weights that look like counts are the likely cause of a refusal, so it names them too."""
    notes: list[str] = [_COUNTS] if weights_look_like_counts(samples) else []
    try:
        return notes + _checked_units(units, "row" if samples.x.clusters is None else "cluster")
    except InputError as error:
        raise InputError(" ".join([*notes, str(error)])) from None


def _checked_units(units: Units, noun: str) -> list[str]:
    """Refuse what cannot be resampled, and note what barely can."""
    census = units.census(noun)
    if census.fewest < FEWEST_FOR_RESAMPLING:
        raise InputError(
            f"{census.too_few()}, and resampling needs at least {FEWEST_FOR_RESAMPLING} in each. "
            + _instead(census)
        )
    effective = census.effective.min()
    # Five clusters of unequal size are still five. What is refused is weight that hides most units.
    least = np.minimum(FEWEST_FOR_RESAMPLING, _LEAST_EFFECTIVE_SHARE * census.counts)
    if (census.effective < least - 1e-9).any():
        raise InputError(
            f"A few {noun}s carry nearly all of a group's weight, so in effect it has only "
            f"{effective:.2g}, and resampling needs at least {FEWEST_FOR_RESAMPLING} in each. Trim "
            "the largest weights, or take fewer rows from the largest clusters."
        )
    if not units.centred(units.values).any():
        raise InputError(
            "Neither group's values vary, so resampling them shows nothing of the uncertainty. "
            '`method="permutation"` can still test for a difference.'
        )
    if census.fewest < _FEW_UNITS:
        return [Note(f"{census.too_few()}, {_MAY_MISS}")]
    if effective < _FEW_UNITS / 2:
        heavy = f"A few {noun}s carry most of a group's weight, as if it had only {effective:.0f}"
        return [Note(f"{heavy}, {_MAY_MISS}")]
    return []


def _instead(census: UnitCounts) -> str:
    """What to do with too few units to resample."""
    if not census.has_blocks:
        return '`method="permutation"` gives an exact test at any size.'
    if census.fewest >= FEWEST_FOR_SANDWICH:
        return f"`wasserstein_screen` takes the same `cluster`, and needs {FEWEST_FOR_SANDWICH}."
    return WITHIN_INSTEAD
