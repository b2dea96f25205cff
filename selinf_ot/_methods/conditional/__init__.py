"""Condition on what was selected, or bound its effect where conditioning would say little."""

import dataclasses
import math
from typing import Any

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.conditional import selection, tie_breaking
from selinf_ot._methods.conditional.columns import fit_columns
from selinf_ot._methods.conditional.hybrid import (
    Hybrid,
    is_lopsided,
    mean_difference,
    simultaneous_bound,
)
from selinf_ot._methods.direction import (
    LEAST_VARIANCE,
    NAIVE_CAVEAT,
    SQUARED_UNITS,
    Selective,
    spread_along,
)
from selinf_ot._methods.method import Screen, hypothesis
from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._methods.record import Fit, Record
from selinf_ot._model.cleaning import require_noise, with_noise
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
        if self.conditioning == "auto":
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
        if self.conditioning == "hybrid":
            if self.ties == "raise":
                selection.fit(samples, search, may_dither=False)
            fit = _hybrid(samples, options, solver)
        else:
            require_noise(samples)
            fit = selection.fit(samples, search, may_dither=self.ties == "dither")
        return fit._replace(conditioning=self.conditioning)

    def screen(self, samples: Samples, options: Options, alpha: float) -> Screen | None:
        plain = options.scale is None and samples.resolution is None and self.ties == "dither"
        plain &= options.solver in ("auto", SORT) and samples.x.counts is None
        if self.conditioning != "hybrid" or not plain or min(samples.nobs) < 2:
            return None
        x, y = (np.sort(np.ascontiguousarray(g.values.T)) for g in (samples.x, samples.y))
        # A missing value sorts last, so the ends show whatever a single test has to clean.
        usable = (np.abs(np.hstack([x[:, [0, -1]], y[:, [0, -1]]])) <= LARGEST).all(axis=1)
        features = np.flatnonzero(usable)
        found = fit_columns(x[features], y[features], METRICS[options.metric].power)
        noisy = (found.rule.stderr > math.sqrt(2 * LEAST_VARIANCE)) & (found.distance > 1e-250)
        rule = Hybrid(*(field[noisy] for field in found.rule))
        pvalue = rule.pvalue(options.null_value, options.alternative)
        numbers = found.distance[noisy], rule.statistic, rule.stderr, pvalue, *rule.interval(alpha)
        return Screen(features[noisy], *numbers)

    @classmethod
    def restore(cls, fields: dict[str, Any]) -> Inference:
        return Hybrid(**fields) if "radius" in fields else Pivot(**fields)

    @classmethod
    def label(cls, record: Record) -> str:
        return f"conditional ({record.conditioning})"

    @classmethod
    def explanation(cls, record: Record) -> list[str]:
        if not isinstance(record.pivot, Hybrid):
            return super().explanation(record)
        target = "the chosen matching's signed cost on the groups' true means"
        fewer = (
            f" As a group has only {min(record.nobs)} rows, it allows fewer degrees of freedom "
            "than Welch's test."
        )
        return [
            f"The interval is for the distance between the two populations, and for the test's "
            f"target: {target}."
            if record.metric == "cityblock"
            else f"The interval is for the target: {target}. {SQUARED_UNITS}",
            'This test responds to means; method="population" also sees spread and shape.',
            "Rule: the matching's signs are stable, so the conditional interval is used."
            if record.pivot.conditional
            else "Rule: a small change in the data would alter the matching's signs, so the lower "
            "end is a simultaneous bound, which holds for any matching."
            + fewer
            * is_lopsided(*record.nobs),
            hypothesis(record),
            "Approximate: it assumes independent rows, and sample means close to normal.",
            NAIVE_CAVEAT,
        ]

    @classmethod
    def advice(cls, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        if isinstance(record.pivot, Hybrid) or record.naive is None:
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
        if not isinstance(rule, Hybrid):
            return rule if isinstance(rule, Pivot) else None
        pivot = Pivot(rule.statistic, rule.stderr, rule.df)
        limits, ends = selection.horizons(pivot, record.null_value), (rule.below, rule.above)
        if math.isnan(rule.below):
            x, y = (Group(None, rows) for rows in np.split(record.points, record.nobs[:1]))
            samples = with_noise(Samples(x, y, record.features, SAMPLES))
            ends = tie_breaking.search_ends(samples, METRICS[record.metric], record.nudge, limits)
        below, above = (
            max(end, _INSTANT) if end <= limit else math.inf
            for end, limit in zip(ends, limits, strict=True)
        )
        return pivot._replace(below=below, above=above)


METHOD = Conditional


def _hybrid(samples: Samples, options: Options, solver: str) -> Fit:
    x, y, nudge = samples.x.values, samples.y.values, None
    if x.shape[1] == 1:
        found = fit_columns(x.T, y.T, METRICS[options.metric].power)
        rule = Hybrid(*(float(field[0]) for field in found.rule))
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
        rule = Hybrid(*pivot[:5], *simultaneous_bound(means, direction[: len(x)].sum(axis=0)))
        distance = plan.cost(METRICS[options.metric], x, y)
        if not means.se.all():
            names = samples.names(means.se == 0)
            samples = samples.noted(f"Taken as free of noise, since neither group varies: {names}.")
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
