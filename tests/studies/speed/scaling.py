"""Time and peak memory on large and awkward data, each case in a process of its own."""

import numpy as np
from scipy import stats

from selinf_ot import wasserstein_2samp
from tests.studies.common import print_header, print_row
from tests.studies.speed.measure import SHIFTS, groups, in_new_process, one_solve, with_peak

AWKWARD = (
    "squared cost",
    "per-value sigma",
    "squared cost, per-value sigma",
    "whole numbers",
    "lognormal",
)
CASES = {
    "growth": [
        (n, d, "plain")
        for n, d in [
            *((100_000, 1), (1_000_000, 1)),
            *((500, 2), (5000, 2)),
            *((500, 10), (5000, 10), (500, 100)),
            *((50, 2000), (50, 20_000)),
        ]
    ],
    "limit": [(10_000, 2, "plain")],
    "awkward": [
        (n, d, kind) for n, d in ((1_000_000, 1), (1000, 2), (1000, 4)) for kind in AWKWARD
    ],
}


def measure(n, d, kind):
    metric = "sqeuclidean" if "squared cost" in kind else "cityblock"
    wasserstein_2samp(*groups(300, 300, 2, 1.0), metric=metric, sigma=1)  # imports and compiles

    def at(shift):
        x, y = groups(n, n, d, shift)
        options = {"metric": metric}
        if "per-value sigma" in kind:
            errors = np.random.default_rng(0).uniform(0.5, 1.5, size=(2, n, d))
            options |= {"sigma": errors[0], "sigma_y": errors[1]}
        if kind == "whole numbers":
            x, y = x.round(), y.round()
        if kind == "lognormal":
            x, y = np.exp(x), np.exp(y)
        ours = with_peak(lambda: wasserstein_2samp(x, y, **options).conf_int())
        if d == 1:
            return *ours, *with_peak(lambda: stats.wasserstein_distance(x[:, 0], y[:, 0]))
        return *ours, *with_peak(lambda: one_solve(x, y, metric))

    rows = np.array([at(shift) for shift in SHIFTS])
    ours, _, theirs, _ = max(rows, key=lambda row: row[0] / row[2])
    return ours, ours / theirs, rows[:, 1].max(), rows[:, 3].max()


def run(names):
    for name in names:
        print_header("n = m", "d", "Data", "Seconds", "Ratio", "Peak MB", "Baseline's MB")
        for n, d, kind in CASES[name]:
            taken, ratio, *peaks = in_new_process(measure, n, d, kind)
            megabytes = (f"{peak:,.0f}" for peak in peaks)
            print_row(f"{n:,}", f"{d:,}", kind, f"{taken:.3g}", f"{ratio:.1f}", *megabytes)
