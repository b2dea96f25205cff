"""Force the kernels through the interpreter or through numba."""

import math
from contextlib import contextmanager
from unittest import mock

from selinf_ot._ot.simplex import jit

EXACT_METRICS = ["cityblock", "sqeuclidean"]  # the costs that the simplex can take
ROUTES = ["interpreted", "compiled"]


@contextmanager
def through(route):
    limit = {"interpreted": math.inf, "compiled": 0}[route]
    with (
        mock.patch.multiple(jit, SMALL_SIZE=limit, INTERPRETER_SECONDS=limit),
        mock.patch.multiple(jit.Kernel, seconds_interpreted=0.0, busy_packages=set()),
    ):
        yield
