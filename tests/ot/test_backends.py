"""The solvers' libraries must not disturb the user's process, nor fail in their own words."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

from selinf_ot._errors import SolverError
from selinf_ot._ot import backends
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import solve
from tests import oracle

SOLVE = """
import os, sys
import numpy as np
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import solve

before = dict(os.environ)
solve(METRICS["cityblock"], *np.random.default_rng(0).normal(size=(2, 5, 2)), "network")
"""


def run_beside(folder, program):
    """Run a program in a new process that can import the modules in a folder."""
    path = os.pathsep.join([str(folder), *sys.path])
    environment = {**os.environ, "PYTHONPATH": path}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_pot_loads_no_tensor_framework_until_the_user_imports_it(tmp_path):
    for name in ("torch", "jax", "tensorflow"):
        (tmp_path / f"{name}.py").write_text(f"print('{name}'); raise ImportError")
    own_use = """
print(dict(os.environ) == before)
import ot
print(ot.emd2([1.0], [1.0], np.array([[3.0]])))
"""
    run = run_beside(tmp_path, SOLVE + own_use)
    words = run.stdout.split()
    assert (words[0], words[-1]) == ("True", "3.0"), run.stderr
    assert {"torch", "jax", "tensorflow"} == set(words[1:-1])


def test_a_file_that_hides_pot_is_named(tmp_path):
    (tmp_path / "ot.py").write_text("")
    error = run_beside(tmp_path, SOLVE).stderr.splitlines()[-1]
    assert "ot.py" in error
    assert "hides the POT library" in error


def test_a_status_that_cvxpy_does_not_know_is_an_error_with_a_remedy(monkeypatch):
    import highspy

    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kUnknown
    )
    with pytest.raises(SolverError, match=r'HIGHS.*solver="network"'):
        backends.cvxpy_guess(np.eye(3), "HIGHS")


def test_cvxpy_in_threads_gives_the_optimum_and_leaves_the_warning_filters_alone():
    problems = np.random.default_rng(0).normal(size=(16, 2, 9, 2))
    metric = METRICS["cityblock"]

    def distance(points):
        return solve(metric, *points, "HIGHS").cost(metric, *points)

    expected = [oracle.distance(*points, "cityblock") for points in problems]
    distance(problems[0])  # the libraries add filters of their own on import
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(distance, problems)) == pytest.approx(expected)
    assert warnings.filters == before


def test_an_inaccurate_answer_gives_no_warning(monkeypatch):
    import highspy

    status = highspy.HighsModelStatus.kIterationLimit
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: status)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message="Solution may be inaccurate")
        assert np.trace(backends.cvxpy_guess(1 - np.eye(3), "HIGHS").mass) == pytest.approx(9)


@pytest.mark.parametrize(("solver", "shape"), [("network", (3, 5000)), ("HIGHS", (200, 200))])
def test_a_long_solve_leaves_the_main_thread_free_for_ctrl_c(monkeypatch, solver, shape):
    def work(*args, **kwargs):
        raise RuntimeError(f"main: {threading.current_thread() is threading.main_thread()}")

    monkeypatch.setattr(backends, "import_pot", lambda: mock.Mock(emd=work))
    monkeypatch.setattr(backends, "_cvxpy_solve", work)
    with pytest.raises(RuntimeError, match="main: False"):
        backends.guess(np.zeros(shape), solver)
