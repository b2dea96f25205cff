"""The solvers' libraries must not disturb the user's process, nor fail in their own words."""

import os
import subprocess
import sys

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
