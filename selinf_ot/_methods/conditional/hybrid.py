"""The hybrid rule, for noise that is estimated from the samples.

A group's rows then share one mean, so the target is w'delta: the difference of the two means,
weighted by the direction's totals w, which lie in [-1, 1]. Where the truncation reaches `REACH`
standard errors on both sides, the conditional interval stands. Elsewhere the upper end is the
naive one, and the lower end is Scheffe's simultaneous bound, which holds for every w:

    w'delta_hat - ||w * se|| sqrt(d F),

where F is the upper alpha point of F(f, nu), and f = d^2 / tr(R^2) is Box's effective number of
features for their correlation matrix R.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from selinf_ot._methods import truncated_normal
from selinf_ot._typing import EPS, Floats

REACH = 4.0


class Hybrid(NamedTuple):
    """The rule's inputs. Each field is a number, or an array with an entry for each test."""

    statistic: Any
    stderr: Any
    df: Any
    below: Any  # standard errors to the truncation's ends; NaN if only known not to reach
    above: Any
    centre: Any  # w'delta_hat
    radius: Any  # ||w * se|| sqrt(d)
    dfn: Any  # f
    dfd: Any  # nu

    @property
    def conditional(self) -> Any:
        """Whether the truncation is wide enough for the conditional interval."""
        return np.minimum(self.below, self.above) >= REACH

    def pvalue(self, null_value: float, alternative: str) -> Any:
        """The p-value for a value of the target."""
        batch = Hybrid(*np.atleast_1d(*self))
        wide = batch.conditional
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            score = np.clip((batch.statistic - null_value) / batch.stderr, -1e150, 1e150)
            ratio = ((batch.centre - null_value) / batch.radius).clip(max=1e150)
        score[wide] = truncated_normal.wide_scores(
            score[wide], batch.below[wide], batch.above[wide]
        )
        greater = np.ones_like(score)
        beyond = ~wide & (ratio > 0)
        greater[beyond] = special.fdtrc(batch.dfn[beyond], batch.dfd[beyond], ratio[beyond] ** 2)
        greater[wide] = special.stdtr(batch.df[wide], -score[wide])
        if alternative == "greater":
            return self._shaped(greater)
        less = special.stdtr(batch.df, score)
        if alternative == "less":
            return self._shaped(less)
        # The bound spends all of alpha on the lower end, as it covers both signs of delta.
        return self._shaped(np.minimum(1.0, np.minimum((1 + wide) * greater, 2 * less)))

    def interval(self, alpha: float) -> tuple[Any, Any]:
        """The targets that the two-sided test at level `alpha` does not reject."""
        batch = Hybrid(*np.atleast_1d(*self))
        wide, score = batch.conditional, -special.stdtrit(batch.df, alpha / 2)
        low, high = np.empty_like(score), batch.statistic + batch.stderr * score
        bound = _root_f_quantile(alpha, batch.dfn[~wide], batch.dfd[~wide])
        low[~wide] = batch.centre[~wide] - batch.radius[~wide] * bound
        statistic, stderr, _, below, above = (field[wide] for field in batch[:5])
        low[wide] = statistic - stderr * truncated_normal.wide_excesses(score[wide], below, above)
        high[wide] = statistic + stderr * truncated_normal.wide_excesses(score[wide], above, below)
        return self._shaped(low), self._shaped(high)

    def _shaped(self, values: Floats) -> Any:
        return values if np.ndim(self.statistic) else float(values[0])


def _root_f_quantile(alpha: float, dfn: Floats, dfd: Floats) -> Floats:
    """The square root of F's upper alpha point. SciPy's own takes 1 - alpha, and loses digits."""
    if (dfn == 1).all():
        return -special.stdtrit(dfd, alpha / 2)
    return np.sqrt(dfd / dfn * (1 / special.betaincinv(dfd / 2, dfn / 2, alpha) - 1))


class MeanDifference(NamedTuple):
    """Welch's figures for each feature."""

    delta: Floats  # the mean of x less that of y; 0 where that is only rounding error
    variances: tuple[Floats, Floats]  # of one value of x, and of y
    se: Floats
    df: Floats
    residuals: tuple[Floats, Floats]


def mean_difference(x: Floats, y: Floats) -> MeanDifference:
    """Compare two arrays that have a row for each feature."""
    n, m = x.shape[1], y.shape[1]
    # Taking off one value first spares the digits that an offset would cost.
    x_middle, y_middle = x[:, n // 2, None], y[:, m // 2, None]
    x, y = x - x_middle, y - y_middle
    x_mean, y_mean = x.sum(axis=1, keepdims=True) / n, y.sum(axis=1, keepdims=True) / m
    x -= x_mean
    y -= y_mean
    variances = (x * x).sum(axis=1) / (n - 1), (y * y).sum(axis=1) / (m - 1)
    shares = variances[0] / n, variances[1] / m
    se = np.sqrt(shares[0] + shares[1])
    delta = ((x_middle - y_middle) + (x_mean - y_mean))[:, 0]
    size = (np.abs(x_middle) + np.abs(y_middle))[:, 0] + np.sqrt(variances[0] + variances[1])
    delta[(np.abs(delta) <= 8 * EPS * size) & (np.abs(delta) <= 1e-4 * se)] = 0.0
    df = np.full_like(se, min(n, m) - 1) if is_lopsided(n, m) else welch_df(*shares, n, m)
    return MeanDifference(delta, variances, se, df, (x, y))


def is_lopsided(n: int, m: int) -> bool:
    """Whether Welch's degrees of freedom are too many, so that the bound takes the smaller group's.

    A tiny group whose variance comes out too low gets both too small a standard error and the
    larger group's degrees of freedom. At 3 vs 30 rows Welch's test rejects 7% of true nulls.
    """
    return min(n, m) < 5 and max(n, m) > 1.5 * min(n, m)


def welch_df(of_x: Floats, of_y: Floats, n: int, m: int) -> Floats:
    """Welch and Satterthwaite's figure for a sum of two variances; NaN if both are 0."""
    with np.errstate(invalid="ignore"):
        return 1 / ((of_x / (of_x + of_y)) ** 2 / (n - 1) + (of_y / (of_x + of_y)) ** 2 / (m - 1))


def simultaneous_bound(means: MeanDifference, totals: Floats) -> tuple[float, float, float, float]:
    """`Hybrid`'s last four fields, for all the features together."""
    noisy = means.se > 0
    d = int(noisy.sum())
    dfd = d / float((1 / means.df[noisy]).sum())
    scores = np.hstack([r / np.sqrt(r.shape[1] * (r.shape[1] - 1.0)) for r in means.residuals])
    scores = scores[noisy] / means.se[noisy, None]
    gram = scores @ scores.T if d < scores.shape[1] else scores.T @ scores
    # Sampling error adds about 1 / nu to each squared correlation.
    trace = max(d, float(np.vdot(gram, gram)) - (d * d - d) / dfd)
    radius = float(np.hypot.reduce(np.abs(totals * means.se))) * d**0.5
    return float(totals @ means.delta), radius, max(1.0, d * d / trace), dfd
