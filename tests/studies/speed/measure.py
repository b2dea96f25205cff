"""Clocks and data for the benchmarks."""

import math
import time

import numpy as np

SHIFTS = (0.0, 0.5, 1.0, 2.0)


def seconds(*works, budget=1.5, most=9):
    """The least CPU time of each function. They take turns, so that drift hits them alike."""
    best, spent = [math.inf] * len(works), 0.0
    for _ in range(most):
        for place, work in enumerate(works):
            start = time.process_time()
            work()
            taken = time.process_time() - start
            best[place], spent = min(best[place], taken), spent + taken
        if spent > budget:
            break
    return best


def groups(n, m, d, shift):
    """Standard normal samples, the second shifted in every feature."""
    rng = np.random.default_rng([n, m, d, int(10 * shift)])
    return rng.normal(size=(n, d)), rng.normal(size=(m, d)) + shift


def one_solve(x, y, metric="cityblock"):
    """The distance alone: what a user would pay without any inference."""
    import ot
    from scipy.spatial.distance import cdist

    return ot.emd(ot.unif(len(x)), ot.unif(len(y)), cdist(x, y, metric), numItermax=2**62)
