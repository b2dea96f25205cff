"""Coverage, true nulls, the intervals' lengths and the corrected estimate, on real populations."""

from typing import NamedTuple

import numpy as np

from tests.studies.common import generator, print_header, print_row
from tests.studies.sliced import populations as drawn
from tests.studies.sliced.populations import REAL, sliced

RESAMPLES = 99  # the test is exact with any number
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
    print_header("Populations, features", *(f"{n} v {m}" for n, m in SIZES), "Length, 50 / 200")
    for name, load in REAL.items():
        populations = load()
        truth = populations.distance()
        runs = [trials(populations, drawn.independent, *sizes, count, name) for sizes in SIZES]
        cells = [f"{run.coverage(truth):.3f}, {run.statistic.mean() / truth:.2f}" for run in runs]
        lengths = [np.mean(run.high - run.low) for run in runs]
        print_row(name, *cells, f"{lengths[1] / lengths[2]:.2f}")


def designs(count=200):
    """Each cell has the coverage, and the share of true nulls rejected at 5%."""
    print_header("Populations, features", *DESIGNS)
    for name, load in REAL.items():
        populations = load()
        truth = populations.distance()
        cells = []
        for design in DESIGNS.values():
            coverage = trials(populations, *design, count, name).coverage(truth)
            null = trials(populations.null(), *design, count, name)
            cells.append(f"{coverage:.3f}, {np.mean(null.pvalue <= 0.05):.3f}")
        print_row(name, *cells)


CASES = {"independent": independent_rows, "designs": designs}
