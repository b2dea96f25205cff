"""Coverage, true nulls, the intervals' lengths and the corrected estimate, on real populations."""

from typing import NamedTuple

import numpy as np

from tests.studies.common import generator, print_header, print_row
from tests.studies.sliced import populations as drawn
from tests.studies.sliced.populations import REAL, sliced

RESAMPLES = 199  # the test is exact with any number
SIZES = [(20, 20), (50, 50), (200, 200), (20, 400)]
DESIGNS = {
    "Weights, 20 v 20": (drawn.weighted, 20, 20),
    "Weights, 20 v 200": (drawn.weighted, 20, 200),
    "20 pairs": (drawn.paired, 20, 20),
    "20 v 20 clusters": (drawn.clustered, 20, 20),
    "5 v 30 clusters": (drawn.clustered, 5, 30),
    "5 donors": (drawn.donors, 5, 5),
}


class Trials(NamedTuple):
    """An entry for each pair of samples."""

    distance: np.ndarray
    statistic: np.ndarray
    pvalue: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def coverage(self, truth):
        return np.mean((self.low <= truth) & (truth <= self.high))


def trials(populations, draw, n, m, count, label):
    rng = generator(label, draw.__name__, n, m)
    rows = []
    for seed in range(count):
        x, y, design = draw(populations, n, m, rng)
        result = sliced(x, y, n_resamples=RESAMPLES, rng=seed, **design)
        rows.append((result.distance, result.statistic, result.pvalue, *result.conf_int()))
    return Trials(*np.transpose(rows))


def independent_rows(count=300):
    """Each cell has the coverage, and the mean corrected estimate over the truth."""
    sizes_named = (f"{n} v {m}" for n, m in SIZES)
    print_header("Populations, features", *sizes_named, "Length, 50 / 200", "Nulls, 20 v 400")
    for name, load in REAL.items():
        populations = load()
        truth = populations.distance()
        runs = [trials(populations, drawn.independent, *sizes, count, name) for sizes in SIZES]
        cells = [f"{run.coverage(truth):.3f}, {run.statistic.mean() / truth:.2f}" for run in runs]
        lengths = [np.mean(run.high - run.low) for run in runs]
        null = trials(populations.null(), drawn.independent, 20, 400, count, name)
        rejected = np.mean(null.pvalue <= 0.05)
        print_row(name, *cells, f"{lengths[1] / lengths[2]:.2f}", f"{rejected:.3f}")


def designs(count=200):
    """Each cell has the coverage, and the share of true nulls rejected at 5%."""
    print_header("Populations, features", *DESIGNS)
    nulls = []
    for name, load in REAL.items():
        populations = load()
        truth = populations.distance()
        runs = [trials(populations, *design, count, name) for design in DESIGNS.values()]
        pvalues = [trials(populations.null(), *d, count, name).pvalue for d in DESIGNS.values()]
        cells = [
            f"{run.coverage(truth):.3f}, {np.mean(own <= 0.05):.3f}"
            for run, own in zip(runs, pvalues, strict=True)
        ]
        print_row(name, *cells)
        nulls.append(pvalues)
    for level in (0.01, 0.001):
        shares = np.mean(np.less_equal(nulls, level), axis=(0, 2))
        print_row(f"All nulls, at {level}", *(f"{share:.4f}" for share in shares))


CASES = {"independent": independent_rows, "designs": designs}
