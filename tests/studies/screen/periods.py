"""Rows in time order: how often the note on neighbouring rows appears, and its remedy's level."""

import itertools
import warnings

import numpy as np
from scipy import signal

from selinf_ot import wasserstein_screen, wasserstein_table
from tests.studies.common import generator, print_header, print_row, rate

FEATURES = 2000
TABLE_FEATURES = 500  # each of which is resampled
BLOCKS = 8  # in each period, as the note says
KINDS = {
    "normal": lambda z: z,
    "lognormal": lambda z: np.exp(1.5 * z),
    "ratings": lambda z: np.clip(z.round(), -3, 1),
    "84% zeros": lambda z: np.maximum(z - 1, 0),
    "1% events": lambda z: z > 2.326,
}


def unchanged(correlation, rows, features, kind):
    """Two periods of a stationary first-order autoregression, through a kind's function."""
    shocks = generator(correlation, rows, kind).normal(size=(2 * rows, features))
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return KINDS[kind](signal.lfilter([1], [1, -correlation], shocks, axis=0))


def neighbours():
    correlations = 0, 0.2, 0.5
    print_header("Data", "Rows a period", *(f"Noted at {each}" for each in correlations))
    for kind, rows in itertools.product(KINDS, (50, 200)):
        cells = []
        for correlation in correlations:
            values = unchanged(correlation, rows, FEATURES, kind)
            screen = wasserstein_screen(values, group=np.repeat([0, 1], rows), versus="previous")
            cells.append(rate(screen.note.str.contains("Neighbouring rows")))
        print_row(kind, rows, *cells)


def blocks():
    warnings.filterwarnings("ignore", ".*(only 8 clusters|values vary)")
    rows = 1000
    period = np.repeat([0, 1], rows)
    block = np.arange(2 * rows) * BLOCKS // rows
    print_header("Data", "Correlation", "Screen", "Screen with blocks", "Table with blocks")
    for kind, correlation in [("normal", 0.5), *((kind, 0.9) for kind in KINDS), ("normal", 0.99)]:
        values = unchanged(correlation, rows, FEATURES, kind)
        call = {"group": period, "versus": "previous"}
        results = [
            wasserstein_screen(values, **call),
            wasserstein_screen(values, cluster=block, **call),
            wasserstein_table(
                values[:, :TABLE_FEATURES],
                cluster=block,
                method="population",
                n_resamples=399,
                each_feature=True,
                adjust=None,
                **call,
            ),
        ]
        print_row(kind, correlation, *(rate(result.pvalue < 0.05) for result in results))


CASES = {"neighbours": neighbours, "blocks": blocks}
