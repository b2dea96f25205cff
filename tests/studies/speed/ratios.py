"""The whole call against a baseline, at the worst of four shifts."""

import functools
import os
import resource
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.datasets import fair, randhie

from selinf_ot import wasserstein_2samp, wasserstein_table
from tests import oracle
from tests.studies.common import print_header, print_row
from tests.studies.speed.measure import ONE_THREAD, SHIFTS, groups, one_solve, seconds


def whole_call(x, y, **options):
    return wasserstein_2samp(x, y, **options).conf_int()


def against_one_solve(x, y):
    return seconds(lambda: whole_call(x, y), lambda: one_solve(x, y))


def gaussian(n, m, d, shift):
    return against_one_solve(*groups(n, m, d, shift))


def lognormal(shift):
    return against_one_solve(*map(np.exp, groups(1500, 1437, 4, shift)))


def survey(source, group, features, shift):
    """Rows from each side of a column's median. The shift only seeds their choice."""
    frame, rng = source.load_pandas().data, np.random.default_rng(int(10 * shift))
    above, values = frame[group] > frame[group].median(), frame[features].to_numpy()
    x, y = (rng.choice(values[own], n, replace=False) for own, n in ((above, 1500), (~above, 1437)))
    return against_one_solve(x, y)


def million(shift, **options):
    x, y = (values[:, 0] for values in groups(1_000_000, 999_993, 1, shift))
    return seconds(
        lambda: whole_call(x, y, **options), lambda: stats.wasserstein_distance(x, y), budget=3
    )


def population(shift):
    x, y = (values[:, 0] for values in groups(2000, 2000, 1, shift))
    return seconds(
        lambda: whole_call(x, y, method="population", n_resamples=9999),
        lambda: stats.bootstrap((x, y), stats.wasserstein_distance, method="percentile"),
    )


def each_feature(shift):
    """A third of the features are Gaussian, a third lognormal and a third whole numbers."""
    values = np.vstack(groups(40, 22, 20_000, shift))
    values[:, 1::3], values[:, 2::3] = np.exp(values[:, 1::3]), values[:, 2::3].round()
    x, y = values[:40], values[40:]
    frame = pd.DataFrame(values).assign(group=["x"] * 40 + ["y"] * 22)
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


def child_seconds(program):
    """The CPU time of a new Python, with nothing in numba's cache."""
    with tempfile.TemporaryDirectory() as cache:
        settings = ONE_THREAD | {"NUMBA_CACHE_DIR": cache}
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-c", program], check=True, env=os.environ | settings)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def importing(_):
    programs = "import selinf_ot", "import pandas, scipy.special"
    return np.min([list(map(child_seconds, programs)) for _ in range(2)], axis=0)


def first_call(n, shift):
    data = f"import numpy as np; x, y = np.random.default_rng(0).normal(size=(2, {n}, 4)); "
    data += f"y += {shift}; "
    ours = "import selinf_ot; print(selinf_ot.wasserstein_2samp(x, y), file=io.StringIO())"
    theirs = "import ot; ot.emd([], [], ot.dist(x, y, 'cityblock'), numItermax=2**62)"
    return child_seconds(f"import io; {data}{ours}"), child_seconds(data + theirs)


SOLVE, DISTANCE = "`cdist` + `ot.emd`", "`wasserstein_distance`"
COLD = "a new process that solves once"
# Name: the work, its baseline and the measurement.
CASES = {
    "each-feature": (
        "`each_feature=True`, 40 vs 22, d = 20,000",
        "a loop of `ttest_ind`",
        each_feature,
    ),
    **{
        f"first-call-{n}": (
            f"First call after installing, {n:,} vs {n:,}, d = 4",
            COLD,
            functools.partial(first_call, n),
        )
        for n in (100, 1000)
    },
    **{
        f"gaussian-{d}": (
            f"1,500 vs 1,437, d = {d}",
            SOLVE,
            functools.partial(gaussian, 1500, 1437, d),
        )
        for d in (2, 4)
    },
    "lognormal": ("1,500 vs 1,437, d = 4, lognormal", SOLVE, lognormal),
    "visits": (
        "1,500 vs 1,437, d = 3, from `randhie`",
        SOLVE,
        functools.partial(survey, randhie, "lncoins", ["mdvis", "disea", "lpi"]),
    ),
    "marriages": (
        "1,500 vs 1,437, d = 3, from `fair`",
        SOLVE,
        functools.partial(survey, fair, "affairs", ["age", "educ", "children"]),
    ),
    "wide": ("50 vs 50, d = 20,000", SOLVE, functools.partial(gaussian, 50, 50, 20_000)),
    "million": ("1,000,000 vs 999,993, d = 1", DISTANCE, million),
    "population": ("Population, 2,000 vs 2,000, d = 1", "`bootstrap`", population),
    "population-million": (
        "Population, 1,000,000 vs 999,993, d = 1",
        DISTANCE,
        functools.partial(million, method="population"),
    ),
    "cvxpy": ("80 vs 80, d = 2, by cvxpy", "the dense algorithm, 80 vs 79", through_cvxpy),
    "permutation": ("Permutation, 100 vs 100, d = 1", "`permutation_test`", permutation),
    "randomized": ("Randomized, 500 vs 500, d = 30", f"32 of {SOLVE}", randomized),
    "import": ("`import selinf_ot`", "`import pandas, scipy.special`", importing),
}


def run(names):
    whole_call(*groups(300, 300, 2, 1.0), sigma=1)  # imports and compiles
    print_header("Work", "Baseline", "Seconds", "Baseline's", "Ratio")
    for name in names:
        work, baseline, measure = CASES[name]
        ours, theirs = max(map(measure, SHIFTS), key=lambda pair: pair[0] / pair[1])
        print_row(work, baseline, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2g}")
