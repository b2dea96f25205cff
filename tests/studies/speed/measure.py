"""Clocks and data for the benchmarks."""

import math
import multiprocessing
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

SHIFTS = (0.0, 0.5, 1.0, 2.0)
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def seconds(*works, budget=1.5, most=9):
    """The least CPU time of each function. They take turns, so that drift hits them alike."""
    best, spent = [math.inf] * len(works), 0.0
    for turn in range(most):
        for place, work in enumerate(works):
            start = time.process_time()
            work()
            taken = time.process_time() - start
            best[place], spent = min(best[place], taken), spent + taken
        # A first turn may have paid for compiling.
        if spent > (budget if turn else 10 * budget):
            break
    return best


def with_peak(work):
    """CPU seconds, and the process's peak resident megabytes meanwhile. It needs Linux."""
    Path("/proc/self/clear_refs").write_text("5")
    (taken,) = seconds(work, budget=0.5)
    return taken, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def in_new_process(function, *args):
    """Call a function where no earlier case has left memory behind."""
    os.environ.update(ONE_THREAD)  # the new process reads these as it loads BLAS
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def groups(n, m, d, shift):
    """Standard normal samples, the second shifted in every feature."""
    rng = np.random.default_rng([n, m, d, int(10 * shift)])
    return rng.normal(size=(n, d)), rng.normal(size=(m, d)) + shift


def one_solve(x, y, metric="cityblock"):
    """The distance alone: what a user would pay without any inference."""
    import ot
    from scipy.spatial.distance import cdist

    return ot.emd(ot.unif(len(x)), ot.unif(len(y)), cdist(x, y, metric), numItermax=2**62)
