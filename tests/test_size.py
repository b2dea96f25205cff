"""What is not allocated and what is not imported."""

import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from scipy.spatial import distance

from selinf_ot import InputError, wasserstein_2samp
from selinf_ot._ot import memory
from selinf_ot._ot.solve import check_memory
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


UNDER_A_CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, resource.getrlimit(resource.RLIMIT_AS)[1]))
import mmap, numpy as np, ot, pandas as pd, scipy.sparse
from selinf_ot import InputError, wasserstein_2samp
from selinf_ot._ot.memory import spare_bytes

def attempt(x, y, **options):
    try:
        print(round(wasserstein_2samp(x, y, **options).distance))
    except InputError as error:
        print(error)

wide = pd.DataFrame.sparse.from_spmatrix(scipy.sparse.eye(10**6, 600, format="csc"))
attempt(wide, wide)
x, y = np.split(np.random.default_rng(0).normal(size=(21_002, 2)), [2])
donors = [0, 1], np.arange(21_000) % 2 + 2  # a swap makes both groups large
attempt(x, y, method="permutation", cluster=donors)
# The cap is the same in effect for smaller problems, which are quicker.
ballast = mmap.mmap(-1, int(spare_bytes()) - 400 * 10**6)
x, y = np.random.default_rng(0).normal(size=(2, 10_000, 2))
attempt(x, y)
attempt(x[:3000], y[:3000] + 3)
attempt(x[:3000], y[:3000], method="permutation", metric="euclidean", n_resamples=1)
attempt(x[:1200], y[:1200] + 3)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_does_not_fit_under_a_memory_cap_is_refused_and_the_rest_runs():
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", UNDER_A_CAP]
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert run.returncode == 0, run.stderr
    sparse, *refused, distance = run.stdout.splitlines()
    assert "600,000,000 values as a dense table" in sparse
    assert ["GB more memory" in line for line in refused] == [True] * 4
    assert distance == "6"


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, line, file):
    files = {"cgroup": f"3:cpu:/\n{line}\n", "job/step/memory.max": "max\n", file: "900000000\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    check_memory(5000, 5000)
    with pytest.raises(InputError, match=r"may have only 0\.90 GB"):
        check_memory(10_000, 10_000)
