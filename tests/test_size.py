"""What is not allocated and what is not imported."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from selinf_ot import InputError, wasserstein_2samp


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("n", "d", "options", "remedy"),
    [
        (10_001, 2, {}, "limit is 100,000,000. Take a random sample"),
        (50_000, 2, {"method": "randomized"}, "one feature at a time"),
        (50_000, 2, {"method": "permutation"}, "one feature at a time"),
        (50_000, 1, {"solver": "network"}, "which sorts and has no limit"),
        (501, 2, {"solver": "cvxpy"}, "limit through cvxpy is 250,000"),
    ],
)
def test_too_large_a_problem_is_refused_before_it_is_allocated(n, d, options, remedy):
    x, y = np.random.default_rng(0).normal(size=(2, n, d))

    def refuse():
        with pytest.raises(InputError, match=remedy):
            wasserstein_2samp(x, y, **options)

    assert peak_bytes(refuse) < n * n


def test_a_small_first_call_imports_only_what_it_needs():
    program = """
import sys, selinf_ot
heavy = {"cvxpy", "joblib", "matplotlib", "numba", "ot", "rpy2", "scipy.stats", "statsmodels"}
print(sorted(heavy & set(sys.modules)))
selinf_ot.wasserstein_2samp([1.0, 2.3], [3.1, 4.7]).conf_int()
print(sorted(heavy & set(sys.modules)))
iris = selinf_ot.datasets.load_iris().query("species != 'setosa'")
selinf_ot.wasserstein_test("petal_length + petal_width ~ species", iris[::5])
print("numba" in sys.modules)
"""
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert output.stdout.split() == [b"[]", b"[]", b"False"]
