"""What ten times the size costs in time and memory, for each size that a caller controls."""

import numpy as np
import pandas as pd

from selinf_ot import wasserstein_2samp, wasserstein_table
from tests.studies.common import print_header, print_row
from tests.studies.speed.measure import groups, in_new_process, with_peak


def two_samples(n, m, d, **options):
    x, y = groups(n, m, d, 0.5)
    return lambda: wasserstein_2samp(x, y, **options)


def table(rows, d, levels, strata=1, **options):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(rows * levels * strata, d)))
    places = np.arange(len(frame))
    frame = frame.assign(group=places % levels, site=places // (rows * levels))
    return lambda: wasserstein_table(frame, group="group", by="site", **options)


def full_covariance(n):
    return two_samples(n, n, 1, cov=0.5 ** np.abs(np.subtract.outer(range(n), range(n))))


# Name: what grows, its usual value, and a function from a value to the work.
CASES = {
    "blocks": (
        "Rows a group, population method, d = 7",
        25_000,
        lambda n: two_samples(n, n, 7, method="population"),
    ),
    "lopsided": ("Rows against 10, d = 2", 4000, lambda m: two_samples(10, m, 2)),
    "lopsided-permutation": (
        "Rows against 3, permutation test",
        700,
        lambda m: two_samples(3, m, 1, method="permutation"),
    ),
    "covariance": ("Rows a group, with a full covariance", 300, full_covariance),
    "features": (
        "Features, with `each_feature=True`",
        20_000,
        lambda d: table(30, d, 2, each_feature=True),
    ),
    "levels": ("Levels against a reference", 200, lambda k: table(20, 1, k, reference=0)),
    "strata": ("Strata", 200, lambda k: table(20, 1, 2, k)),
    "resamples": (
        "`n_resamples`, population method, 200 vs 200",
        10_000,
        lambda count: two_samples(200, 200, 1, method="population", n_resamples=count),
    ),
    "draws": (
        "`n_draws`, 50 vs 50, d = 2",
        32,
        lambda count: two_samples(50, 50, 2, method="randomized", n_draws=count),
    ),
}


def measure(name, size):
    two_samples(300, 300, 2, sigma=1)()  # imports and compiles
    return with_peak(CASES[name][2](size))


def run(names):
    print_header(
        "What grows", "From", "Seconds", "At ten times", "Ratio", "Peak MB", "At ten times"
    )
    for name in names:
        label, size, _ = CASES[name]
        (usual, low), (large, high) = (in_new_process(measure, name, size * k) for k in (1, 10))
        times = f"{usual:.3g}", f"{large:.3g}", f"{large / usual:.1f}"
        print_row(label, f"{size:,}", *times, f"{low:,.0f}", f"{high:,.0f}")
