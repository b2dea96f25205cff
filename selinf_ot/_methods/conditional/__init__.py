"""Condition on what was selected, or bound its effect where conditioning would say little."""

import dataclasses
import math
from typing import Any

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.conditional import selection, tie_breaking
from selinf_ot._methods.conditional.columns import fit_columns
from selinf_ot._methods.conditional.hybrid import Hybrid, OneHybrid, some_tests, target_range
from selinf_ot._methods.conditional.simultaneous import all_features
from selinf_ot._methods.direction import (
    LEAST_VARIANCE,
    NAIVE_CAVEAT,
    SQUARED_UNITS,
    Selective,
    spread_along,
)
from selinf_ot._methods.means import has_tiny_group, mean_difference
from selinf_ot._methods.method import POPULATIONS, Screen, Target, hypothesis
from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._methods.record import Fit, Record
from selinf_ot._model.cleaning import largest_distance, largest_gaps, require_noise, with_noise
from selinf_ot._model.options import NOISE_OPTIONS, Options, check_choice
from selinf_ot._model.samples import LARGEST, SAMPLES, Group, Samples
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import SORT, solve
from selinf_ot._ot.sorting import staircase

_LONG = 5  # times the naive length
_INSTANT = 1e-9  # standard errors: the room that is reported where a tie leaves none


@dataclasses.dataclass(frozen=True, kw_only=True)
class Conditional(Selective):
    """Duy and Takeuchi's method, with their event, a wider one, or the hybrid rule."""

    conditioning: str = "auto"
    ties: str = "dither"

    name = "conditional"
    shared = (*Selective.shared, "resolution")
    solves_once = True
    matching = "the matching that the data chose"

    def checked(self, options: Options) -> "Conditional":
        check_choice("conditioning", self.conditioning, ("auto", "hybrid", "direction", "coupling"))
        check_choice("ties", self.ties, ("dither", "raise"))
        noise = [name for name in NOISE_OPTIONS if getattr(options, name) is not None]
        if self.conditioning == "auto" and (noise or options.metric != "cityblock"):
            return dataclasses.replace(self, conditioning="direction" if noise else "hybrid")
        if self.conditioning == "hybrid" and noise:
            raise InputError(
                '`conditioning="hybrid"` assumes that the rows of a group share one mean, and '
                f"estimates the noise from them. With `{noise[0]}` each row may have a mean of "
                f"its own. Leave out either `conditioning` or `{noise[0]}`."
            )
        return self

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        search = selection.Search(options, solver, self.conditioning == "coupling")
        if self.conditioning in ("auto", "hybrid"):
            if self.ties == "raise":
                selection.fit(samples, search, may_dither=False)
            fit = _hybrid(samples, options, solver, self.conditioning == "auto")
        else:
            require_noise(samples)
            fit = selection.fit(samples, search, may_dither=self.ties == "dither")
        return fit._replace(conditioning=self.conditioning)

    def screen(self, samples: Samples, options: Options, alpha: float) -> Screen | None:
        plain = options.scale is None and samples.resolution is None and self.ties == "dither"
        plain &= options.solver in ("auto", SORT) and samples.x.counts is None
        if self.conditioning not in ("auto", "hybrid") or not plain or min(samples.nobs) < 2:
            return None
        x, y = (np.sort(np.ascontiguousarray(g.values.T)) for g in (samples.x, samples.y))
        # A missing value sorts last, so the ends show whatever a single test has to clean.
        usable = (np.abs(np.hstack([x[:, [0, -1]], y[:, [0, -1]]])) <= LARGEST).all(axis=1)
        features = np.flatnonzero(usable)
        ceiling = largest_gaps(samples)[features] if self.conditioning == "auto" else None
        found = fit_columns(x[features], y[features], METRICS[options.metric].power, ceiling)
        noisy = (found.rule.stderr > math.sqrt(2 * LEAST_VARIANCE)) & (found.distance > 1e-250)
        rule = some_tests(found.rule, noisy)
        pvalue = rule.pvalue(options.null_value, options.alternative)
        numbers = found.distance[noisy], rule.statistic, rule.stderr, pvalue, *rule.interval(alpha)
        return Screen(features[noisy], *numbers)

    @classmethod
    def restore(cls, fields: dict[str, Any]) -> Inference:
        return Pivot(**fields) if "averaged" in fields else OneHybrid.restore(fields)

    @classmethod
    def target_for(cls, conditioning: str) -> Target:
        return POPULATIONS if conditioning == "auto" else cls.target

    @classmethod
    def label(cls, record: Record) -> str:
        return f"conditional ({record.conditioning.replace('auto', 'default')})"

    @classmethod
    def explanation(cls, record: Record) -> list[str]:
        if not isinstance(record.pivot, OneHybrid):
            return super().explanation(record)
        target = "the chosen matching's signed cost on the groups' true means"
        fewer = (
            f" As a group has only {min(record.nobs)} rows, it allows fewer degrees of freedom "
            "than Welch's test."
        )
        if record.conditioning == "auto":
            return [
                "The interval is for the distance between the two populations.",
                'This test responds to means; method="population" also sees spread and shape.'
                + fewer * (has_tiny_group(*record.nobs) and not record.pivot.rule.conditional[0]),
                hypothesis(record, "distance"),
                "Approximate: it assumes independent rows, and sample means close to normal.",
                NAIVE_CAVEAT,
            ]
        return [
            f"The interval is for the distance between the two populations, and for the test's "
            f"target: {target}."
            if record.metric == "cityblock"
            else f"The interval is for the target: {target}. {SQUARED_UNITS}",
            'This test responds to means; method="population" also sees spread and shape.',
            "Rule: the matching's signs are stable, so the conditional interval is used."
            if record.pivot.rule.conditional[0]
            else "Rule: a small change in the data would alter the matching's signs, so the lower "
            "end is a simultaneous bound, which holds for any matching."
            + fewer
            * has_tiny_group(*record.nobs),
            hypothesis(record),
            "Approximate: it assumes independent rows, and sample means close to normal.",
            NAIVE_CAVEAT,
        ]

    @classmethod
    def advice(cls, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        if isinstance(record.pivot, OneHybrid) or record.naive is None:
            return []
        low, high = record.naive._replace(statistic=0.0).interval(alpha)
        ratio = (interval[1] - interval[0]) / (high - low) if high > low else math.inf
        if ratio <= _LONG:
            return []
        times = f"{ratio:,.0f}" if ratio < 1e9 else f"{ratio:.0e}"
        return [
            f"The interval is {times} times the naive length.",
            "Duy and Takeuchi's event fixes the whole matching, which leaves the statistic "
            'little room to vary; conditioning="direction" is usually much shorter.'
            if record.conditioning == "coupling"
            else "Some matched gaps are near zero, so a small change in the data would change "
            "their signs.",
            "For such data, decide beforehand on "
            + ('conditioning="hybrid"' if record.noise_source == SAMPLES else 'method="randomized"')
            + ". Choosing a method after seeing its result voids the guarantee.",
        ]

    @classmethod
    def truncated(cls, record: Record) -> Pivot | None:
        rule = record.pivot
        if not isinstance(rule, OneHybrid):
            return rule if isinstance(rule, Pivot) else None
        pivot = Pivot(rule.statistic, rule.stderr, rule.df)
        limits = selection.horizons(pivot, record.null_value)
        ends = float(rule.rule.below[0]), float(rule.rule.above[0])
        if math.isnan(ends[0]):
            x, y = (Group(None, rows) for rows in np.split(record.points, record.nobs[:1]))
            samples = with_noise(Samples(x, y, record.features, SAMPLES))
            ends = tie_breaking.search_ends(samples, METRICS[record.metric], record.nudge, limits)
        below, above = (
            max(end, _INSTANT) if end <= limit else math.inf
            for end, limit in zip(ends, limits, strict=True)
        )
        return pivot._replace(below=below, above=above)


METHOD = Conditional


def _hybrid(samples: Samples, options: Options, solver: str, for_distance: bool) -> Fit:
    x, y, nudge = samples.x.values, samples.y.values, None
    ceiling = np.array([largest_distance(samples, options)]) if for_distance else None
    if x.shape[1] == 1:
        found = fit_columns(x.T, y.T, METRICS[options.metric].power, ceiling)
        rule = OneHybrid(found.rule)
        direction = np.hstack(found.direction).T
        if not rule.stderr > math.sqrt(2 * LEAST_VARIANCE):
            spread_along(samples, direction)  # which says what is wrong
        plan = (
            staircase(len(x), len(y))
            if solver == SORT
            else solve(METRICS[options.metric], x, y, solver)
        )
        distance, contributions = float(found.distance[0]), np.array([rule.statistic])
    else:
        means = mean_difference(x.T, y.T)
        chosen = tie_breaking.choose(samples, means.delta, options, solver)
        plan, direction, contributions, pivot, nudge = chosen
        ellipsoid = all_features(means, None if for_distance else direction[: len(x)].sum(axis=0))
        own = np.array(pivot[:5])[:, None]
        rule = OneHybrid(Hybrid(*own, ellipsoid, means.unseen.largest(), *target_range(ceiling, 1)))
        distance = plan.cost(METRICS[options.metric], x, y)
        if not means.se.all():
            names = samples.names(means.se == 0)
            samples = samples.noted(
                f"Taken as free of noise, since neither group varies: {names}. That counts only "
                f"at levels above {ellipsoid.chance[0]:.1g}, the chance of so clean a split."
            )
    if samples.resolution is not None:
        samples = samples.noted("The resolution was not used, as the hybrid rule dithers nothing.")
    return Fit(
        plan=plan,
        pvalue=rule.pvalue(options.null_value, options.alternative),
        notes=samples.notes,
        pivot=rule,
        naive=Pivot(rule.statistic, rule.stderr, rule.df),
        direction=direction,
        contributions=contributions,
        distance=distance,
        nudge=nudge,
    )
