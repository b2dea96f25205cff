"""CPU time against the sample size and against the dimension."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import pandas as pd

from selinf_ot import wasserstein_2samp
from tests.studies.paper import claims, figures, tables
from tests.studies.paper.estimates import estimate, median, values_of
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import DEFAULT, OPTIONS, Floats, Row
from tests.studies.paper.sampling import generator, shifted

SETTINGS = [(n, d) for d in (1, 2) for n in (50, 60, 70, 80)]
SETTINGS += [(20, d) for d in (100, 150, 200, 250)]
CALLS = OPTIONS | {f'{DEFAULT}, solver="network"': {"solver": "network"}}
REASONABLE = 1000  # milliseconds; the paper names no figure


def run(trials: int) -> Iterator[Row]:
    """Time a call and its interval, at a shift of 2."""
    # Imports and compilation happen once a process, and only a large problem may set them off.
    for (n, d), options in itertools.product(SETTINGS, CALLS.values()):
        _milliseconds(*shifted(generator("warm-up"), n, d, 2), options)
    for n, d in SETTINGS:
        rng = generator("timing", n, d)
        samples = [shifted(rng, n, d, 2) for _ in range(trials)]
        for method, options in CALLS.items():
            for x, y in samples:
                yield {"d": d, "n": n, "method": method, "time": _milliseconds(x, y, options)}


def report(trials: pd.DataFrame) -> Report:
    """Two panels against n, and one against d."""
    times = estimate(trials, ["d", "n"], "time", median)

    def is_quick(method: str) -> str:
        own = values_of(times, method)
        return claims.verdict(own < REASONABLE, f"at most {tables.number(own.max())} ms")

    panels = [figures.Panel(f"d = {d}", times[times["d"] == d], "n", log=True) for d in (1, 2)]
    panels.append(figures.Panel("n = 20", times[times["d"] > 2], "d", log=True))
    figure = figures.curves(panels, columns=3, sharey=True)
    figure.axes[0].set_ylabel("Median CPU time (ms)")
    return Report(
        [claims.judge("The cost is reasonable (taken as under a second)", is_quick)],
        figure,
        "CPU time against the sample size and the dimension",
        [tables.medians("Median CPU time, in milliseconds.", times)],
    )


def _milliseconds(x: Floats, y: Floats, options: dict[str, Any]) -> float:
    start = time.process_time()
    wasserstein_2samp(x, y, sigma=1, **options).conf_int()
    return 1000 * (time.process_time() - start)
