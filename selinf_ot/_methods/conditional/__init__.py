"""Condition on what was selected, or bound its effect where conditioning would say little.

Notes
-----
The optimal plan gives a direction eta, and the statistic z = eta'D. Given that the data select this
eta, and given all that is independent of z, it is normal about eta'mu, truncated to a stretch
[L, U]. With known Gaussian noise, inverting that law is exact. With estimated noise the default
keeps it only where the stretch is wide, and otherwise bounds the distance between the populations
by a confidence ellipsoid for the difference in means.

References
----------
Duy and Takeuchi, Exact Statistical Inference for the Wasserstein Distance by Selective Inference,
arXiv:2109.14206.

See Also
--------
selection : The truncated law.
hybrid, simultaneous : The rule for estimated noise, and its bounds.
"""

import dataclasses
import math
from typing import get_args

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.conditional import selection, tie_breaking
from selinf_ot._methods.conditional.each_feature import fit_columns
from selinf_ot._methods.conditional.findings import Conditioned, target_under
from selinf_ot._methods.conditional.hybrid import Hybrid, OneHybrid, some_tests
from selinf_ot._methods.conditional.selection import Search, Selection
from selinf_ot._methods.conditional.simultaneous import all_features
from selinf_ot._methods.means import mean_difference
from selinf_ot._methods.method import Batch, Fit, Method
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Target
from selinf_ot._methods.selective import LEAST_VARIANCE, spread_along
from selinf_ot._model.cleaning import largest_gaps, require_noise
from selinf_ot._model.options import NOISE_OPTIONS, Options, check_choice
from selinf_ot._model.samples import LARGEST, Samples
from selinf_ot._ot.solve import SORT
from selinf_ot._typing import Conditioning, Floats, Ties

_HYBRIDS = ("auto", "hybrid")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Conditional(Method):
    """Duy and Takeuchi's method, with their event, a wider one, or the hybrid rule."""

    conditioning: str = "auto"
    ties: str = "dither"

    name = "conditional"
    findings = Conditioned
    shared = (*NOISE_OPTIONS, "null_value", "resolution")
    solves_once = True

    @property
    def target(self) -> Target:
        return target_under(self.conditioning)

    def checked(self, options: Options) -> "Conditional":
        check_choice("conditioning", self.conditioning, get_args(Conditioning))
        check_choice("ties", self.ties, get_args(Ties))
        noise = [name for name in NOISE_OPTIONS if getattr(options, name) is not None]
        if self.conditioning == "auto" and (noise or not self.metric.is_additive):
            return dataclasses.replace(self, conditioning="direction" if noise else "hybrid")
        if self.conditioning == "hybrid" and noise:
            raise InputError(
                '`conditioning="hybrid"` assumes that the rows of a group share one mean, and '
                f"estimates the noise from them. With `{noise[0]}` each row may have a mean of "
                f"its own. Leave out either `conditioning` or `{noise[0]}`."
            )
        return self

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        search = Search(self.metric, options, solver, self.conditioning == "coupling")
        pivot: Pivot | OneHybrid
        if self.conditioning in _HYBRIDS:
            if self.ties == "raise":
                selection.fit(samples, search, may_dither=False)
            limits = self._limits(largest_gaps(samples).sum(keepdims=True))
            rule = _one_feature if len(samples.features) == 1 else _several_features
            chosen, pivot, distance = rule(samples, search, limits)
            notes = samples.notes + chosen.notes
            if samples.resolution is not None:
                notes += ("The resolution was not used, as the hybrid rule dithers nothing.",)
        else:
            require_noise(samples)
            chosen = selection.fit(samples, search, may_dither=self.ties == "dither")
            pivot, distance, notes = chosen.pivot, None, chosen.notes
        found = Conditioned(
            pivot=pivot,
            naive=Pivot(pivot.statistic, pivot.stderr, pivot.df),
            direction=chosen.direction,
            contributions=chosen.contributions,
            noise_source=samples.noise_source,
            conditioning=self.conditioning,
            dithered=chosen.dithered,
            nudge=chosen.nudge,
        )
        pvalue = pivot.pvalue(options.null_value, options.alternative)
        return Fit(found, pvalue, chosen.plan, notes, distance)

    def fit_each(self, samples: Samples, options: Options, alpha: float) -> Batch | None:
        plain = options.scale is None and samples.resolution is None and self.ties == "dither"
        plain &= options.solver in ("auto", SORT) and samples.x.counts is None
        if self.conditioning not in _HYBRIDS or not plain or min(samples.nobs) < 2:
            return None
        x, y = (np.sort(np.ascontiguousarray(g.values.T)) for g in (samples.x, samples.y))
        # A missing value sorts last, so the ends show whatever a single test has to clean.
        usable = (np.abs(np.hstack([x[:, [0, -1]], y[:, [0, -1]]])) <= LARGEST).all(axis=1)
        features = np.flatnonzero(usable)
        limits = self._limits(largest_gaps(samples)[features])
        found = fit_columns(x[features], y[features], self.metric.power, limits)
        noisy = (found.rule.stderr > math.sqrt(2 * LEAST_VARIANCE)) & (found.distance > 1e-250)
        rule = some_tests(found.rule, noisy)
        pvalue = rule.pvalue(options.null_value, options.alternative)
        numbers = found.distance[noisy], rule.statistic, rule.stderr, pvalue, *rule.interval(alpha)
        return Batch(features[noisy], *numbers)

    def _limits(self, ceiling: Floats) -> Floats:
        """A distance lies from 0 to its ceiling. A signed cost can be anything."""
        if self.conditioning == "auto":
            return np.array([np.zeros_like(ceiling), ceiling])
        return np.outer([-math.inf, math.inf], np.ones_like(ceiling))


METHOD = Conditional

_Ruled = tuple[Selection, OneHybrid, float | None]  # and the distance, if it is at hand


def _one_feature(samples: Samples, search: Search, limits: Floats) -> _Ruled:
    x, y = samples.x.values, samples.y.values
    found = fit_columns(x.T, y.T, search.metric.power, limits)
    rule, direction = OneHybrid(found.rule), np.hstack(found.direction).T
    if not rule.stderr > math.sqrt(2 * LEAST_VARIANCE):
        spread_along(samples, direction)  # which says what is wrong
    plan = selection.plan_of(samples, search)
    pivot = Pivot(rule.statistic, rule.stderr, rule.df)
    return Selection(plan, direction, found.rule.statistic, pivot), rule, float(found.distance[0])


def _several_features(samples: Samples, search: Search, limits: Floats) -> _Ruled:
    means = mean_difference(samples.x.values.T, samples.y.values.T)
    chosen = tie_breaking.choose(samples, means.delta, search)
    totals = chosen.direction[: len(samples.x.values)].sum(axis=0)
    ellipsoid = all_features(means, totals if limits[0].any() else None)
    law = {name: np.array([getattr(chosen.pivot, name)]) for name in Hybrid._fields[:5]}
    unseen = means.unseen_above().largest()
    rule = Hybrid(**law, ellipsoid=ellipsoid, unseen=unseen, floor=limits[0], ceiling=limits[1])
    if not means.se.all():
        note = (
            f"Taken as free of noise, since neither group varies: {samples.names(means.se == 0)}. "
            f"That counts only at levels above {ellipsoid.chance[0]:.1g}, the chance of so clean "
            "a split."
        )
        chosen = chosen._replace(notes=(note,))
    return chosen, OneHybrid(rule), None
