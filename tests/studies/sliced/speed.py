"""CPU time beside POT's bare sliced distances, and how time and memory grow."""

import time
import tracemalloc
import warnings

import numpy as np

from selinf_ot import wasserstein_table
from tests.studies.common import generator, print_header, print_row
from tests.studies.sliced.populations import sliced

FEATURES = 50
PROJECTIONS = 300  # the default for so many features
POT_GROUPS = 10  # on which POT is timed. Its time for each group is nearly all the controls'


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def megabytes(work):
    """The most that the call holds at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def pot(x, y):
    import ot

    return ot.sliced_wasserstein_distance(x, y, n_projections=PROJECTIONS, p=1, seed=0)


def perturbations(count):
    """8,000 controls, and groups of 40 to 250 rows of which every fifth differs."""
    rng = generator("perturbations")
    groups = [rng.normal(size=(8000, FEATURES))]
    for place in range(count):
        groups.append(rng.normal(0.2 * (place % 5 == 0), size=(rng.integers(40, 251), FEATURES)))
    return groups


def table_of(groups, **options):
    labels = np.arange(len(groups)).repeat(list(map(len, groups)))
    values = np.vstack(groups)

    def work():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Resampling gives no p-value below")
            wasserstein_table(values, group=labels, reference=0, method="sliced", **options)

    return work


def _warm_up():
    groups = perturbations(1)
    table_of(groups)()
    pot(groups[1], groups[1])
    print_header("Case", "Seconds", "POT's", "Data, MB", "Peak, MB")


def tables():
    """Memory is measured with few shuffles, as it does not depend on their number."""
    _warm_up()
    for count in (20, 200):
        groups = controls, *others = perturbations(count)
        own = seconds(table_of(groups))
        each = np.mean([seconds(lambda x=x, y=controls: pot(x, y)) for x in others[:POT_GROUPS]])
        size = sum(group.nbytes for group in groups) / 1e6
        peak = megabytes(table_of(groups, n_resamples=1))
        figures = own, each * count, size, peak
        print_row(f"{count} groups against 8,000", *(f"{figure:.1f}" for figure in figures))


def large_samples():
    """The groups differ, so every one of the 9,999 shuffles is drawn."""
    _warm_up()
    for n in (2500, 25_000):
        x, y = generator("large", n).normal(size=(2, n, FEATURES))
        y += 0.1
        own = seconds(lambda x=x, y=y: sliced(x, y))
        theirs = seconds(lambda x=x, y=y: pot(x, y))
        peak = megabytes(lambda x=x, y=y: sliced(x, y, n_resamples=1))
        figures = own, theirs, 2 * x.nbytes / 1e6, peak
        print_row(f"{n:,} v {n:,}", *(f"{figure:.1f}" for figure in figures))


CASES = {"tables": tables, "large": large_samples}
