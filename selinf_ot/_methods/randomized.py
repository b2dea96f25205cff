"""Data fission: choose the direction on one copy of the data, and measure it on another.

Notes
-----
With omega ~ N(0, Sigma), the copies D + gamma omega and D - omega / gamma are independent. So if
eta is chosen on the first, eta'(D - omega / gamma) is normal about eta'mu, with variance
(1 + 1 / gamma^2) eta'Sigma eta. The draws are antithetic pairs. The tail of their mean is bounded,
whatever their dependence, by putting the expected shortfall in place of the normal quantile.

References
----------
Leiner, Duan, Wasserman and Ramdas, Data fission: splitting a single data point, arXiv:2112.11079.

See Also
--------
selective : The direction, the statistic and the target.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import counted
from selinf_ot._methods.conditional import ties
from selinf_ot._methods.departures import population_note, shape_warnings
from selinf_ot._methods.means import mean_difference
from selinf_ot._methods.method import Fit, Method
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Target
from selinf_ot._methods.selective import (
    SIGNED_COST,
    Selected,
    absolute_gaps,
    degrees_of_freedom,
    spread_along,
)
from selinf_ot._methods.unseen import unseen_note
from selinf_ot._model.cleaning import require_noise
from selinf_ot._model.options import NOISE_OPTIONS, Options, check_count, check_number
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import KNOWN, SAMPLES, Samples
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.solve import solve
from selinf_ot._parallel import run_tasks
from selinf_ot._typing import Floats

_TIE_BREAK = 1e-4  # of the noise: enough to outweigh the rounding error of a large offset


class _Split(NamedTuple):
    direction: Floats
    contributions: Floats
    variances: tuple[float, float]  # of the direction times the data


@dataclasses.dataclass(frozen=True, kw_only=True)
class Averaged(Selected):
    """The mean of several draws' findings."""

    pivot: Pivot
    draws: int

    matching = "matchings chosen on noisier copies of the data"
    caveat = " Noise inflates the observed distance, so the interval need not contain it."

    @property
    def guarantee(self) -> str:
        if self.noise_source != KNOWN:
            return "approximate"
        return "conservative" if self.pivot.averaged else "exact"

    @property
    def setting(self) -> str:
        return counted(self.draws, "draw")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Randomized(Method):
    """Valid in any dimension without a truncation, at the price of a longer interval."""

    n_draws: int = 32
    noise_scale: float = 1.0

    name = "randomized"
    findings = Averaged
    shared = (*NOISE_OPTIONS, "null_value")

    @property
    def target(self) -> Target:
        return SIGNED_COST

    def checked(self, options: Options) -> "Randomized":
        wanted = "a number from 1e-6 to 1e6"
        scale = check_number("noise_scale", self.noise_scale, wanted, lambda v: 1e-6 <= v <= 1e6)
        draws = check_count("n_draws", self.n_draws, 10**5)
        return dataclasses.replace(self, n_draws=draws, noise_scale=scale)

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        """Average `n_draws` splits, each weighted by the inverse of its standard error."""
        require_noise(samples)
        plan = solve(self.metric, samples.x.values, samples.y.values, solver)
        pairs = range(0, self.n_draws, 2)
        naive_seed, *seeds = seed_sequence(samples, options.rng).spawn(1 + len(pairs))
        sizes = [min(2, self.n_draws - first) for first in pairs]
        work = functools.partial(_opposite_splits, samples, self.metric, self.noise_scale, solver)

        total, variances = 0.0, np.zeros(2)
        direction = np.zeros_like(samples.pooled())
        contributions = np.zeros(len(samples.features))
        for splits in run_tasks(work, list(zip(seeds, sizes, strict=True)), sizes, options, "draw"):
            for split in splits:
                weight = 1 / math.sqrt(sum(split.variances))
                total += weight
                direction += weight * split.direction
                contributions += weight * split.contributions
                variances += split.variances
        missed, notes = _missed_noise(samples)
        stderr = math.hypot(1, 1 / self.noise_scale) * self.n_draws / total
        pivot = Pivot(
            statistic=float(contributions.sum()) / total,
            stderr=math.hypot(stderr, missed),
            df=degrees_of_freedom(samples, (float(variances[0]), float(variances[1]))),
            averaged=self.n_draws > 1,
        )
        found = Averaged(
            pivot=pivot,
            naive=_naive(samples, plan, self.metric, solver, naive_seed),
            direction=direction / total,
            contributions=contributions / total,
            noise_source=samples.noise_source,
            draws=self.n_draws,
        )
        pvalue = pivot.pvalue(options.null_value, options.alternative)
        notes += shape_warnings(samples) + population_note(samples)
        return Fit(found, pvalue, plan, samples.notes + notes)


METHOD = Randomized


def _missed_noise(samples: Samples) -> tuple[float, tuple[str, ...]]:
    """The standard error to add where a group hardly varies, and a note.

    To raise the noise that is drawn instead would bias the statistic downwards.
    """
    if samples.noise_source != SAMPLES:
        return 0.0, ()
    means = mean_difference(samples.x.values.T, samples.y.values.T)
    se = np.maximum(means.se, means.unseen.margin(0.025) / 2)
    raised = (means.unseen.step > 0) & (se > means.welch)
    if not raised.any():
        return 0.0, ()
    return math.sqrt((se**2 - means.welch**2)[raised].sum()), (unseen_note(samples, raised),)


def _centred_with_errors(samples: Samples, seed: np.random.SeedSequence) -> tuple[Floats, Floats]:
    """The pooled data about one of their rows, which no direction notices, and one draw."""
    rng = np.random.default_rng(seed)
    errors = [group.model.draw(rng, len(group.values)) for group in (samples.x, samples.y)]
    centre = samples.x.values[len(samples.x.values) // 2]
    return samples.pooled() - centre, np.concatenate(errors)


def _choose(points: Floats, n: int, metric: Metric, solver: str) -> tuple[Plan, Floats]:
    x, y = points[:n], points[n:]
    plan = solve(metric, x, y, solver)
    return plan, plan.signed_flows(x, y) / (len(x) * len(y))


def _opposite_splits(
    samples: Samples,
    metric: Metric,
    noise_scale: float,
    solver: str,
    task: tuple[np.random.SeedSequence, int],
) -> list[_Split]:
    """The splits from one draw and from its negative, whose errors largely cancel."""
    seed, count = task
    data, errors = _centred_with_errors(samples, seed)
    splits = []
    for draw in (errors, -errors)[:count]:
        _, direction = _choose(data + noise_scale * draw, len(samples.x.values), metric, solver)
        measured = (direction * (data - draw / noise_scale)).sum(axis=0)
        splits.append(_Split(direction, measured, spread_along(samples, direction).variances))
    return splits


def _naive(
    samples: Samples, plan: Plan, metric: Metric, solver: str, seed: np.random.SeedSequence
) -> Pivot:
    x, y = samples.x.values, samples.y.values
    if ties.has_repeats(samples):
        # Tied data have many directions. Pick one at random, not by the solver's habits.
        data, errors = _centred_with_errors(samples, seed)
        plan, direction = _choose(data + _TIE_BREAK * errors, len(x), metric, solver)
    else:
        direction = plan.signed_flows(x, y) / (len(x) * len(y))
    spread = spread_along(samples, direction)
    statistic = float(absolute_gaps(plan, x, y).sum())
    return Pivot(statistic, spread.stderr, degrees_of_freedom(samples, spread.variances))
