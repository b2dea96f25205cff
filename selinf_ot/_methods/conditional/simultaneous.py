"""Lower bounds from one confidence ellipsoid for delta, the difference of the two means.

With se the guarded standard errors of `means`, the ellipsoid is

    sum_k ((delta_hat_k - delta_k) / se_k)^2 <= d F,

where F is the upper alpha point of F(f, nu), and f = d^2 / tr(R^2) is Box's effective number of
features for their correlation matrix R. The least w'delta on it is Scheffe's bound, which holds
for every w at once. The least ||delta||_1 on it bounds the distance between the populations:

    sum_k max(|delta_hat_k| - lambda se_k^2, 0),  with lambda set to reach the boundary.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._methods.means import MeanDifference
from selinf_ot._typing import Floats


class Ellipsoid(NamedTuple):
    """Each field has a row for each test. Only a lone test has several terms."""

    centres: Floats  # of the terms: w'delta_hat, or each |delta_hat_k|
    radii: Floats  # ||w * se|| sqrt(d), or each se_k sqrt(d)
    dfn: Floats  # f
    dfd: Floats  # nu
    fixed: Floats  # the part of features that vary in neither group
    chance: Floats  # that a feature would split the rows so cleanly; below it they do not count

    def lower(self, alpha: float) -> Floats:
        """The bound. With one term it may be negative."""
        radius = _root_f_quantile(alpha, self.dfn, self.dfd)
        if self.centres.shape[1] == 1:
            low = self.centres[:, 0] - self.radii[:, 0] * radius
        else:
            low = np.array([_Path.of(self.centres[0], self.radii[0]).least_sum(radius[0])])
        return low + self.fixed * (alpha > self.chance)

    def level(self, value: float) -> Floats:
        """The least alpha at which the bound exceeds a value."""
        level = self._level(value)
        if not self.fixed.any():
            return level
        return np.minimum(level, np.maximum(self.chance, self._level(value - self.fixed[0])))

    def radius(self, value: float) -> Floats:
        """The sqrt(F) at which the bound, less its fixed part, is this value."""
        if self.centres.shape[1] > 1:
            return np.array([_Path.of(self.centres[0], self.radii[0]).radius(value)])
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return (self.centres[:, 0] - value) / self.radii[:, 0]

    def _level(self, value: float) -> Floats:
        radius = self.radius(value).clip(max=1e150)
        level, beyond = np.ones_like(radius), radius > 0
        level[beyond] = special.fdtrc(self.dfn[beyond], self.dfd[beyond], radius[beyond] ** 2)
        return level


class _Path(NamedTuple):
    """As the ellipsoid grows, the terms reach 0 one by one. Entry j holds while j are there."""

    spent: Floats  # the norm of those terms' scores
    total: Floats  # the sum of the other terms
    norm: Floats  # and the norm of their radii
    rate: Floats  # lambda times that norm, as the next one arrives

    @classmethod
    def of(cls, centres: Floats, radii: Floats) -> "_Path":
        scores = centres / radii
        with np.errstate(divide="ignore", over="ignore"):
            order = np.argsort(np.log(scores) - np.log(radii), kind="stable")
            scores, centres, radii = scores[order], centres[order], radii[order]
            norm = np.hypot.accumulate(radii[::-1])[::-1]
            rate = scores * (norm / radii)
        spent = np.hypot.accumulate(np.append(0.0, scores[:-1]))
        return cls(spent, centres[::-1].cumsum()[::-1], norm, rate)

    def least_sum(self, radius: float) -> float:
        j = np.count_nonzero(np.hypot(self.spent, self.rate) < radius)
        if j == len(self.total):
            return 0.0
        rest = math.sqrt(max((radius - self.spent[j]) * (radius + self.spent[j]), 0.0))
        return max(float(self.total[j] - self.norm[j] * rest), 0.0)

    def radius(self, value: float) -> float:
        if value <= 0:
            return math.inf if value < 0 else math.hypot(self.spent[-1], self.rate[-1])
        with np.errstate(over="ignore"):
            j = np.count_nonzero((self.total - self.norm * self.rate)[:-1] > value)
            return math.hypot(self.spent[j], max(self.total[j] - value, 0.0) / self.norm[j])


def _root_f_quantile(alpha: float, dfn: Floats, dfd: Floats) -> Floats:
    """The square root of F's upper alpha point. SciPy's own takes 1 - alpha, and loses digits."""
    if (dfn == 1).all():
        return -special.stdtrit(dfd, alpha / 2)
    return np.sqrt(dfd / dfn * (1 / special.betaincinv(dfd / 2, dfn / 2, alpha) - 1))


def each_feature(means: MeanDifference, totals: Floats | None) -> Ellipsoid:
    """A test for each feature. `totals` are the w; None asks for the least ||delta||_1."""
    weights = np.copysign(1.0, means.delta) if totals is None else totals
    zeros = np.zeros_like(weights)
    terms = (weights * means.delta)[:, None], (np.abs(weights) * means.se)[:, None]
    return Ellipsoid(*terms, zeros + 1, means.df, zeros, zeros)


def all_features(means: MeanDifference, totals: Floats | None) -> Ellipsoid:
    """One test for all the features together; otherwise as `each_feature`."""
    noisy = means.se > 0
    d, (n, m) = int(noisy.sum()), (residuals.shape[1] for residuals in means.residuals)
    dfd = d / float((1 / means.df[noisy]).sum())
    scores = np.hstack([r / np.sqrt(r.shape[1] * (r.shape[1] - 1.0)) for r in means.residuals])
    scores = scores[noisy] / means.welch[noisy, None]
    gram = scores @ scores.T if d < scores.shape[1] else scores.T @ scores
    # Sampling error adds about 1 / nu to each squared correlation.
    trace = max(d, float(np.vdot(gram, gram)) - (d * d - d) / dfd)
    if totals is None:
        centres, radii = np.abs(means.delta[noisy]), means.se[noisy]
    else:
        centres = np.array([totals[noisy] @ means.delta[noisy]])
        radii = np.array([np.hypot.reduce(np.abs(totals * means.se))])
    chance = 2 * len(noisy) * (n + m + 1) * math.exp(special.betaln(n + 1, m + 1))
    rest = max(1.0, d * d / trace), dfd, np.abs(means.delta[~noisy]).sum(), min(chance, 1.0)
    return Ellipsoid(centres[None], radii[None] * d**0.5, *np.array(rest)[:, None])
