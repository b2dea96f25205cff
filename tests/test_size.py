"""What is not allocated and what is not imported."""

import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from scipy.spatial import distance

from selinf_ot import InputError, wasserstein_2samp
from tests.helpers import peak_bytes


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


def test_a_lopsided_permutation_test_needs_no_costs_between_all_rows():
    x, y = np.split(np.random.default_rng(0).normal(size=(1503, 2)), [3])
    with mock.patch("scipy.spatial.distance.cdist", wraps=distance.cdist) as cdist:
        wasserstein_2samp(x, y, method="permutation", n_resamples=1)
    assert max(len(call.args[0]) * len(call.args[1]) for call in cdist.mock_calls) == 3 * 1500


def test_sorting_counts_in_64_bits_where_the_default_integer_has_32(monkeypatch):
    arange = np.arange
    monkeypatch.setattr(np, "arange", lambda *ends, dtype=np.int32: arange(*ends, dtype=dtype))
    x = np.linspace(0, 1, 50_000)
    assert wasserstein_2samp(x, x + 1).distance == pytest.approx(1)
