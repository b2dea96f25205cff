import subprocess
import sys

SMALL_CALL = """
import sys
import numpy as np
from selinf_ot._methods.conditional.truncation import Line
from selinf_ot._methods.conditional.truncation import first_exit
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import solve

x, y = np.random.default_rng(0).normal(size=(2, 20, 2))
plan = solve(METRICS["cityblock"], x, y, "network")
weights = plan.signed_flows(x, y)
first_exit(METRICS["cityblock"], plan, Line(x, y, y, x), weights, 15.0, coupling=False)
print("numba" in sys.modules)
"""


def test_a_small_first_call_does_not_import_numba():
    run = subprocess.run([sys.executable, "-c", SMALL_CALL], capture_output=True, text=True)
    assert run.stdout.strip() == "False", run.stderr
