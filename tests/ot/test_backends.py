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


def test_pot_is_left_as_the_user_would_import_it(tmp_path):
    (tmp_path / "torch.py").write_text("raise ImportError")
    own_use = """
from selinf_ot._ot.backends import import_pot
print(not any(name.startswith("POT_") for name in os.environ.keys() - before))
print(sys.modules.get("ot") is import_pot())
"""
    run = run_beside(tmp_path, SOLVE + own_use)
    assert run.stdout.split() == ["True", "True"], run.stderr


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


CTRL_C = """
import os, signal, sys, time
import cvxpy, numpy as np
from selinf_ot._ot import backends

def press():
    if os.fork() == 0:  # a thread could not run while a solver holds the interpreter
        time.sleep(0.3)
        os.kill(os.getppid(), signal.SIGINT)
        os._exit(0)

def endless(chain, problem, data, solver_opts):
    press()
    return solve(chain, problem, data, solver_opts=dict({settings}))

signal.signal(signal.SIGINT, signal.default_int_handler)
chain = cvxpy.reductions.solvers.solving_chain.SolvingChain
solve, chain.solve_via_data = chain.solve_via_data, endless
backends._SLOW_CVXPY_CELLS = {slow}
try:
    backends.cvxpy_guess(np.random.default_rng(0).random((40, 40)), "{solver}")
except KeyboardInterrupt:
    print("interrupted")
"""
ENDLESS = {
    "SCS": "eps_abs=1e-300, eps_rel=1e-300, max_iters=10**9, time_limit_secs=30",
    "OSQP": "eps_abs=1e-300, eps_rel=1e-300, max_iter=10**9, time_limit=30",
}
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@forks
@pytest.mark.parametrize(("solver", "slow"), [("SCS", 0), ("OSQP", 10**9)])
def test_ctrl_c_gets_past_a_solver_that_catches_it(tmp_path, solver, slow):
    run = run_beside(tmp_path, CTRL_C.format(solver=solver, slow=slow, settings=ENDLESS[solver]))
    assert run.stdout.split()[-1:] == ["interrupted"], run.stderr


@forks
def test_a_child_can_solve_while_its_parents_solve_runs_on(tmp_path):
    program = """
import os, signal, cvxpy, numpy as np
from selinf_ot._ot import backends
backends._cvxpy_lock.acquire()  # as by a solve that Ctrl-C left in its thread
if os.fork() == 0:
    signal.alarm(20)
    print(round(backends.cvxpy_guess(1 - np.eye(3), "HIGHS").mass.trace()), flush=True)
    os._exit(0)
os.wait()
"""
    assert run_beside(tmp_path, program).stdout.split() == ["9"]
