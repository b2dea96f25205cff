"""The permutation test of a table that has a row for each group and a column for each category.

Let x_k be the smaller group's count in category k, and e_k its mean under a shuffle. The total
variation distance is proportional to the deviation T = sum |x_k - e_k|. One rare category that
changes adds little to T, so the category that moved most is tested on its own as well.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.sequential import sequential_pvalues
from selinf_ot._univariate.shuffles import STAGES, is_enumerated

# The share of alpha that the single categories get between them. It is spent on top of the whole
# table's, which leaves that test's p-values alone and raises a level of 5% to 5.25% at most.
SINGLE_SHARE = 0.05

_MOST_PARTIAL_TABLES = 200_000  # for an exact far tail, which then takes about 30 ms
_SIGNED_CATEGORIES = 3  # the largest, whose signs the approximate tail takes one by one
_REACH_SDS = 45  # from e_k, beyond which no chance can be held in a double
_REACH_ROWS = 200  # the same, for a rare category
_GRID = 400  # counts that stand for a category's range
_STEEPEST = 30.0  # tilt
_LOG_TINY = -700.0


class TablePvalues(NamedTuple):
    """The two tests."""

    overall: float
    single: float  # corrected for `SINGLE_SHARE` and the number of categories


def table_pvalues(counts: Ints, seed: int) -> TablePvalues:
    """Test a table in which every category occurs."""
    own = counts[counts.sum(axis=1).argmin()]
    sizes = counts.sum(axis=0)
    overall = _overall_pvalue(own, sizes, seed)
    if len(sizes) == 2:
        return TablePvalues(overall, 1.0)
    k = most_changed(counts)
    pair = np.array([own[k], own.sum() - own[k]]), np.array([sizes[k], sizes.sum() - sizes[k]])
    single = math.exp(max(_exact_log_tail(*pair, math.inf), _LOG_TINY))
    return TablePvalues(overall, min(single * len(sizes) / SINGLE_SHARE, 1.0))


def most_changed(counts: Ints | Floats) -> int:
    """The category whose own two-by-two table has the largest likelihood ratio."""
    rows = counts.sum(axis=1, keepdims=True)
    expected = rows * counts.sum(axis=0) / rows.sum()
    inside = special.rel_entr(counts, expected)
    outside = special.rel_entr(np.maximum(rows - counts, 0), rows - expected)
    return int((inside + outside).sum(axis=0).argmax())


def _overall_pvalue(own: Ints, sizes: Ints, seed: int) -> float:
    n = int(own.sum())
    total = int(sizes.sum())
    if is_enumerated(n, total):
        return min(math.exp(_exact_log_tail(own, sizes, math.inf)), 1.0)
    ordered = np.sort(sizes)  # so that the draws do not depend on the categories' order
    observed = np.abs(own - sizes * (n / total)).sum(keepdims=True)

    def shuffled(_: Ints, stage: int) -> Floats:
        rng = np.random.default_rng([seed, n, total, stage])
        draws = rng.multivariate_hypergeometric(ordered, n, STAGES[stage])
        return np.abs(draws - ordered * (n / total)).sum(axis=1)[None]

    def tails(_: Ints, anchors: Floats) -> Floats:
        alone = _log_choose(sizes, own).sum() - _log_choose(total, n)
        exact = _exact_log_tail(own, sizes, _MOST_PARTIAL_TABLES)
        if not math.isnan(exact):
            return np.array([[exact, 0.0, alone]])  # an anchor at 1 asks for no scaling
        tilted = _TiltedCounts.of(ordered, n)
        ratio = tilted.log_tail(observed[0]) - tilted.log_tail(anchors[0])
        return np.array([[ratio + _LOG_TINY, _LOG_TINY, alone]])  # always scaled to the anchor

    return float(sequential_pvalues(observed, shuffled, tails)[0])


def _log_choose(total: Ints | int, k: Ints | Floats | int) -> Floats:
    return -np.log(total + 1.0) - special.betaln(k + 1.0, total - k + 1.0)


def _exact_log_tail(own: Ints, sizes: Ints, budget: float) -> float:
    """The log chance of so large a deviation, or NaN if that takes over `budget` partial tables.

    The categories are filled one by one. Partial tables that agree in the rows that they have used
    and in their deviation so far are merged. The largest category takes the rows that are left.
    """
    n = int(own.sum())
    total = int(sizes.sum())
    *others, largest = np.sort(sizes).tolist()
    used = np.zeros(1, dtype=np.int64)
    deviation = np.zeros(1, dtype=np.int64)  # times the total, so that it is whole
    log_ways = np.zeros(1)
    room = total
    for step, size in enumerate(others):
        if step > 1:
            used, deviation, log_ways = _merged(used, deviation, log_ways)
        x = np.arange(min(size, n) + 1)
        budget -= len(used) * len(x)
        if budget < 0 and step > 0:
            return math.nan
        room -= size
        used = np.add.outer(used, x)
        possible = (used <= n) & (n - used <= room)
        used = used[possible]
        deviation = np.add.outer(deviation, np.abs(total * x - n * size))[possible]
        log_ways = np.add.outer(log_ways, _log_choose(size, x))[possible]
    deviation += np.abs(total * (n - used) - n * largest)
    log_ways += _log_choose(largest, n - used)
    beyond = deviation >= np.abs(total * own - n * sizes).sum()
    return float(special.logsumexp(log_ways[beyond]) - special.logsumexp(log_ways))


def _merged(used: Ints, deviation: Ints, log_ways: Floats) -> tuple[Ints, Ints, Floats]:
    order = np.lexsort((deviation, used))
    used = used[order]
    deviation = deviation[order]
    firsts = np.flatnonzero(np.diff(used, prepend=-1) | np.diff(deviation, prepend=-1))
    return used[firsts], deviation[firsts], np.logaddexp.reduceat(log_ways[order], firsts)


class _TiltedCounts(NamedTuple):
    """The counts as independent binomials, which given their sum are the shuffled counts.

    With d = x - e, Chernoff's bound on a tail of T, given that the d add up to 0, is the least
    sum_k log E exp(t |d_k| + a d_k) - t T over the tilts t and a. Which a suits depends on the
    signs of the largest categories, so the tail is added up over those signs.
    """

    deviations: Floats  # d, with a row for each kind of category
    log_chances: Floats
    repeats: Floats  # the categories of each kind; the largest come first, and singly
    scale: float  # of d, so that the search sees tilts of about 1

    @classmethod
    def of(cls, ordered: Ints, n: int) -> "_TiltedCounts":
        share = n / ordered.sum()
        others, repeats = np.unique(ordered[:-_SIGNED_CATEGORIES], return_counts=True)
        sizes = np.append(ordered[-_SIGNED_CATEGORIES:], others)[:, None]
        expected = sizes * share
        reach = _REACH_SDS * np.sqrt(expected * (1 - share)) + _REACH_ROWS
        low = np.maximum(expected - reach, 0).round()
        high = np.minimum(expected + reach, np.minimum(sizes, n)).round()
        points = np.arange(min(_GRID, (high - low).max() + 1))
        x = low + np.ceil((high - low + 1) / _GRID) * points
        outside = x > high
        x = np.minimum(x, high)
        log_chances = _log_choose(sizes, x) + x * special.logit(share)
        log_chances[outside] = -np.inf
        log_chances -= special.logsumexp(log_chances, axis=1, keepdims=True)
        singly = np.ones(len(sizes) - len(others))
        return cls(x - expected, log_chances, np.append(singly, repeats), math.sqrt(n))

    def log_tail(self, deviation: float) -> float:
        """The log tail, up to a constant."""
        signed = min(_SIGNED_CATEGORIES, len(self.repeats))
        terms = []
        for above in itertools.product((True, False), repeat=signed):
            log_chances = self.log_chances.copy()
            other_side = (self.deviations[:signed] > 0) != np.array(above)[:, None]
            log_chances[:signed][other_side] = -np.inf
            if np.isfinite(log_chances.max(axis=1)).all():
                terms.append(self._log_tail_given_signs(log_chances, deviation))
        return float(special.logsumexp(terms))

    def _log_tail_given_signs(self, log_chances: Floats, deviation: float) -> float:
        from scipy.optimize import minimize

        terms = np.array([np.abs(self.deviations), self.deviations]) / self.scale
        targets = np.array([deviation / self.scale, 0.0])

        def exponent(tilts: Floats) -> tuple[float, Floats]:
            tilted = log_chances + tilts[0] * terms[0] + tilts[1] * terms[1]
            most = tilted.max(axis=1)
            chances = np.exp(tilted - most[:, None])
            totals = chances.sum(axis=1)
            value = self.repeats @ (most + np.log(totals)) - tilts @ targets
            return value, (terms * chances).sum(axis=2) @ (self.repeats / totals) - targets

        steepest = _STEEPEST * self.scale
        limits = [(0, steepest), (-steepest, steepest)]
        best = minimize(exponent, [1.0, 0.0], jac=True, bounds=limits, tol=1e-6)
        # Beyond the bound the chances fall by exp(-2t) with each row that moves, and they add up as
        # a geometric series (Bahadur and Rao, 1960). The 1 keeps that finite where t is 0.
        tilt = (best.x[0] + 1) / self.scale
        return float(best.fun) - math.log(-math.expm1(-2 * tilt))
