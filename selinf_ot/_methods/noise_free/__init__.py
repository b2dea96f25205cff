"""Bound the distance between the noise-free values, whatever they are.

Notes
-----
The data are x = mu + e and y = nu + e', with fixed mu and nu, and Gaussian errors whose standard
deviations are s and s'. The target is W(mu, nu), under the cityblock cost. For any number t, which
may differ by feature, the triangle inequality gives

    |W(mu, nu) - W(x + t s, y - t s')| <= mean |e + t s| + mean |e' - t s'|.

The right side has a known law. It is bounded for all t on a grid at once, so the data may choose
the best t for each end. docs/methods/noise-free.md has the proof.

See Also
--------
moves : The left side, and the choice of t.
excess : The right side.
scatter : A second upper bound, for groups whose rows nearly share one mean.
bounds : The interval and the p-values.
"""

import dataclasses

import numpy as np

from selinf_ot._errors import InputError, counted
from selinf_ot._methods.departures import population_note
from selinf_ot._methods.method import Fit, Method, check_distance_null, check_resamples
from selinf_ot._methods.noise_free.bounds import Bounds
from selinf_ot._methods.noise_free.excess import simulate_excess
from selinf_ot._methods.noise_free.moves import best_ends
from selinf_ot._methods.noise_free.scatter import OVERSTATED, Scatter, errors_look_overstated
from selinf_ot._methods.record import Findings, Record, Target
from selinf_ot._model.cleaning import require_noise
from selinf_ot._model.options import NOISE_OPTIONS, Options
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import KNOWN, Samples
from selinf_ot._ot.costs import CITYBLOCK, Metric
from selinf_ot._ot.solve import solve

NOISE_FREE = Target("noise-free distance", "Distance between the noise-free values")

# By default a large sample gets fewer draws, so that they take under a tenth of a second. Any
# number keeps the level, and the quantile that they give shrinks as the sample grows.
_DEFAULT_DRAWS = 9999
_MOST_SIMULATED_VALUES = 2 * 10**6
_LEAST_DRAWS = 9  # their mean then widens the bound on the far tail by only 5%


@dataclasses.dataclass(frozen=True, kw_only=True)
class Bracketed(Findings):
    """Bounds on the distance between the noise-free values."""

    bounds: Bounds
    noise_source: str

    title = "the noise-free values"

    @property
    def inference(self) -> Bounds:
        return self.bounds

    @property
    def target(self) -> Target:
        return NOISE_FREE

    @property
    def guarantee(self) -> str:
        return "conservative" if self.noise_source == KNOWN else "approximate"

    @property
    def setting(self) -> str:
        return counted(len(self.bounds.excess.draws), "draw")

    def hypothesis(self, record: Record) -> str:
        return super().hypothesis(record).replace("target", NOISE_FREE.name)

    def explanation(self, record: Record) -> list[str]:
        target = (
            "The interval is for the distance between these rows' noise-free values. It is not "
            "the distance between two populations. Noise distorts the observed distance, so the "
            "interval need not be centred on it, or contain it."
        )
        if self.noise_source == KNOWN:
            assumed = "Conservative at any sample size, if the noise is Gaussian and as given."
        else:
            assumed = (
                f"Approximate, because the noise was estimated ({self.bounds.df:.0f} df). It "
                "assumes independent rows and Gaussian noise."
            )
        return [target, assumed]


@dataclasses.dataclass(frozen=True, kw_only=True)
class NoiseFree(Method):
    """Conservative at any sample size, with no event to condition on and no dithering."""

    n_resamples: int = _DEFAULT_DRAWS

    name = "noise_free"
    findings = Bracketed
    shared = (*NOISE_OPTIONS, "null_value")
    metric_reason = "Its bound on the noise needs a cost that adds up absolute gaps."

    @classmethod
    def takes_metric(cls, metric: Metric) -> bool:
        return metric is CITYBLOCK

    @property
    def target(self) -> Target:
        return NOISE_FREE

    def checked(self, options: Options) -> "NoiseFree":
        if all(getattr(options, name) is None for name in NOISE_OPTIONS):
            raise InputError(
                '`method="noise_free"` needs the measurement errors, as `sigma`, `cov` or '
                "`noise_data`. If the rows are samples of two populations, use "
                '`method="population"`.'
            )
        check_distance_null(options)
        return dataclasses.replace(self, n_resamples=check_resamples(self.n_resamples))

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        require_noise(samples)
        x = samples.x.values
        y = samples.y.values
        plan = solve(CITYBLOCK, x, y, solver)
        distance = plan.cost(CITYBLOCK, x, y)
        rng = np.random.default_rng(seed_sequence(samples, options.rng))
        overstated = errors_look_overstated(samples)
        bounds = Bounds(
            statistic=distance,
            df=float(min(samples.x.model.df, samples.y.model.df)),
            ends=best_ends(samples, distance, solver),
            excess=simulate_excess(samples, self._draws(x.size + y.size), rng),
            scatter=None if overstated else Scatter.of(samples),
        )
        found = Bracketed(bounds=bounds, noise_source=samples.noise_source)
        pvalue = bounds.pvalue(options.null_value, options.alternative)
        notes = samples.notes + population_note(samples) + (OVERSTATED,) * overstated
        return Fit(found, pvalue, plan, notes, distance)

    def _draws(self, values: int) -> int:
        """How often to simulate the errors of so many values."""
        if self.n_resamples != _DEFAULT_DRAWS:
            return self.n_resamples
        return min(_DEFAULT_DRAWS, max(_LEAST_DRAWS, _MOST_SIMULATED_VALUES // values))


METHOD = NoiseFree
