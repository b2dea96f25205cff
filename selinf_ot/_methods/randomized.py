"""Data fission: choose the direction on one copy of the data, and measure it on another.

With omega ~ N(0, Sigma), the copies D + gamma omega and D - omega / gamma are independent. The
draws are antithetic pairs, and their average is bounded by the expected shortfall.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from selinf_ot._methods.conditional import ties
from selinf_ot._methods.departures import shape_warnings
from selinf_ot._methods.direction import Selective, absolute_gaps, degrees_of_freedom, spread_along
from selinf_ot._methods.means import mean_difference
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Fit
from selinf_ot._methods.unseen import unseen_note
from selinf_ot._model.cleaning import require_noise
from selinf_ot._model.options import Options, check_count, check_number
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import SAMPLES, Samples
from selinf_ot._ot.costs import METRICS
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
class Randomized(Selective):
    """Valid in any dimension without a truncation, at the price of a longer interval."""

    n_draws: int = 32
    noise_scale: float = 1.0

    name = "randomized"
    repeat = "draw"
    matching = "matchings chosen on noisier copies of the data"
    caveat = " Noise inflates the observed distance, so the interval need not contain it."

    def checked(self, options: Options) -> "Randomized":
        wanted = "a number from 1e-6 to 1e6"
        scale = check_number("noise_scale", self.noise_scale, wanted, lambda v: 1e-6 <= v <= 1e6)
        return Randomized(n_draws=check_count("n_draws", self.n_draws, 10**5), noise_scale=scale)

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        """Average `n_draws` splits, each weighted by the inverse of its standard error."""
        require_noise(samples)
        plan = solve(METRICS[options.metric], samples.x.values, samples.y.values, solver)
        pairs = range(0, self.n_draws, 2)
        naive_seed, *seeds = seed_sequence(samples, options.rng).spawn(1 + len(pairs))
        sizes = [min(2, self.n_draws - first) for first in pairs]
        work = functools.partial(
            _opposite_splits, samples, options.metric, self.noise_scale, solver
        )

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
        return Fit(
            plan=plan,
            pvalue=pivot.pvalue(options.null_value, options.alternative),
            notes=samples.notes + notes + shape_warnings(samples),
            pivot=pivot,
            naive=_naive(samples, plan, options.metric, solver, naive_seed),
            direction=direction / total,
            contributions=contributions / total,
            repeats=self.n_draws,
        )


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


def _choose(points: Floats, n: int, metric: str, solver: str) -> tuple[Plan, Floats]:
    x, y = points[:n], points[n:]
    plan = solve(METRICS[metric], x, y, solver)
    return plan, plan.signed_flows(x, y) / (len(x) * len(y))


def _opposite_splits(
    samples: Samples,
    metric: str,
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
    samples: Samples, plan: Plan, metric: str, solver: str, seed: np.random.SeedSequence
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
