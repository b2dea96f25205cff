"""Loops that run in the interpreter while the work is small, and are compiled once it is not."""

from selinf_ot._ot.simplex.jit import Kernel as kernel
from selinf_ot._ot.simplex.jit import each, helper, inner

__all__ = ["each", "helper", "inner", "kernel"]
