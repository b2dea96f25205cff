"""Loops that run in the interpreter while the work is small, and are compiled once it is not."""

from typing import Any

from selinf_ot._ot.simplex.jit import Kernel as kernel
from selinf_ot._ot.simplex.jit import each, helper, inner

__all__ = ["Unsigned", "each", "helper", "inner", "kernel"]

# An array of places. Compiled code is faster with unsigned ones, as it need not wrap them round.
Unsigned = Any
