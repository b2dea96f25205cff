"""CPU time against the sample size and against the dimension."""

import itertools
import os
import platform
import time
from pathlib import Path

import numpy as np

import selinf_ot
from tests.studies.common import generator
from tests.studies.paper import claims, figures, page
from tests.studies.paper.estimates import medians, values_of
from tests.studies.paper.trials import DIRECTION, calls, shifted

SETTINGS = [(n, d) for d in (1, 2) for n in (50, 60, 70, 80)]
SETTINGS += [(20, d) for d in (100, 150, 200, 250)]
CALLS = calls(sigma=1)
CALLS[f'{DIRECTION}, solver="network"'] = {**CALLS[DIRECTION], "solver": "network"}
REASONABLE = 1000  # milliseconds; the paper names no figure


def run(trials):
    """Time a call and its interval, at a shift of 2."""
    # Imports and compilation happen once a process, and only a large problem may set them off.
    for (n, d), options in itertools.product(SETTINGS, CALLS.values()):
        _milliseconds(*shifted(generator("warm-up"), n, d, 2), options)
    machine = _machine()
    for n, d in SETTINGS:
        rng = generator("timing", n, d)
        samples = [shifted(rng, n, d, 2) for _ in range(trials)]
        for (method, options), (x, y) in itertools.product(CALLS.items(), samples):
            taken = _milliseconds(x, y, options)
            yield {"d": d, "n": n, "method": method, "time": taken, "machine": machine}


def report(trials):
    """Two panels against n, and one against d."""
    times = medians(trials, ["d", "n"], "time")

    def is_quick(method):
        own = values_of(times, method)
        return claims.verdict(own < REASONABLE, f"at most {page.number(own.max())} ms")

    panels = [figures.Panel(f"d = {d}", times[times["d"] == d], "n", log=True) for d in (1, 2)]
    panels.append(figures.Panel("n = 20", times[times["d"] > 2], "d", log=True))
    figure = figures.curves(panels, columns=3, sharey=True)
    figure.axes[0].set_ylabel("Median CPU time (ms)")
    return page.Report(
        [claims.judge("The cost is reasonable (taken as under a second)", times, is_quick)],
        figure,
        "CPU time against the sample size and the dimension",
        f"{page.caption(medians=times)} The machine was {trials['machine'].iloc[0]}.",
        page.median_table(times),
    )


def _milliseconds(x, y, options):
    start = time.process_time()
    selinf_ot.wasserstein_2samp(x, y, **options).conf_int()
    return 1000 * (time.process_time() - start)


def _machine():
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.machine()} with {os.cpu_count()} cores, running "
        f"Python {platform.python_version()}, NumPy {np.__version__} and "
        f"selinf_ot {selinf_ot.__version__}"
    )
