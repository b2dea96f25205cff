"""The whole call against a baseline, at the worst of four shifts."""

import functools
import resource
import subprocess
import sys

import numpy as np
import pandas as pd
from scipy import stats

from selinf_ot import wasserstein_2samp, wasserstein_table
from tests import oracle
from tests.studies.common import print_header, print_row
from tests.studies.speed.measure import SHIFTS, groups, one_solve, seconds


def whole_call(x, y, **options):
    return wasserstein_2samp(x, y, **options).conf_int()


def large(n, m, d, shift):
    x, y = groups(n, m, d, shift)
    return seconds(lambda: whole_call(x, y), lambda: one_solve(x, y))


def million(shift):
    x, y = (values[:, 0] for values in groups(1_000_000, 999_993, 1, shift))
    return seconds(lambda: whole_call(x, y), lambda: stats.wasserstein_distance(x, y), budget=3)


def screen(shift):
    x, y = groups(40, 22, 20_000, shift)
    frame = pd.DataFrame(np.vstack([x, y])).assign(group=["x"] * 40 + ["y"] * 22)
    return seconds(
        lambda: wasserstein_table(frame, group="group", each_feature=True),
        lambda: [stats.ttest_ind(a, b) for a, b in zip(x.T, y.T, strict=True)],
    )


def through_cvxpy(shift):
    x, y = groups(80, 80, 2, shift)
    (ours,) = seconds(lambda: whole_call(x, y, solver="cvxpy"))
    y = y[:79]  # the dense algorithm reads its basis off the plan, which needs coprime sizes
    covariance = oracle.shared_covariance(80, 79, np.cov(x.T), np.cov(y.T))
    return ours, *seconds(lambda: oracle.dense(x, y, covariance, method="simplex"))


def permutation(shift):
    x, y = (values[:, 0] for values in groups(100, 100, 1, shift))
    return seconds(
        lambda: wasserstein_2samp(x, y, method="permutation"),
        lambda: stats.permutation_test((x, y), stats.wasserstein_distance, alternative="greater"),
    )


def randomized(shift):
    x, y = groups(500, 500, 30, shift)
    return seconds(
        lambda: whole_call(x, y, method="randomized"),
        lambda: [one_solve(x, y) for _ in range(32)],
        budget=5,
    )


def importing(_):
    def child_seconds(modules):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    runs = [[child_seconds("selinf_ot"), child_seconds("pandas, scipy.special")] for _ in range(2)]
    return np.min(runs, axis=0)


# Name: the work, its baseline, the largest ratio aimed for, and the measurement.
CASES = {
    **{
        f"large-{m}-{d}": (
            f"1,000 v {m:,}, d = {d}",
            "`cdist` + `ot.emd`",
            8,
            functools.partial(large, 1000, m, d),
        )
        for m in (1000, 937)
        for d in (2, 4)
    },
    "million": ("1,000,000 v 999,993, d = 1", "`wasserstein_distance`", 5, million),
    "screen": ("Screen of 20,000 features, 40 v 22", "a loop of `ttest_ind`", 3, screen),
    "cvxpy": ("80 v 80, d = 2, through cvxpy", "the dense algorithm, 80 v 79", 0.01, through_cvxpy),
    "permutation": ("Permutation, 100 v 100, d = 1", "`permutation_test`", 0.1, permutation),
    "randomized": ("Randomized, 500 v 500, d = 30", "32 of `cdist` + `ot.emd`", 1.3, randomized),
    "import": ("`import selinf_ot`", "`import pandas, scipy.special`", 1.3, importing),
}


def run(names):
    whole_call(*groups(300, 300, 2, 1.0))  # imports and compiles
    print_header("Work", "Baseline", "Seconds", "Baseline's", "Ratio", "Target")
    for name in names:
        work, baseline, target, measure = CASES[name]
        ours, theirs = max(map(measure, SHIFTS), key=lambda pair: pair[0] / pair[1])
        verdict = f"{target:g}" + ("" if ours / theirs <= target else " (missed)")
        print_row(work, baseline, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2g}", verdict)
