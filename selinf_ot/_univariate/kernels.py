"""Loops that run in the interpreter while the work is small, and are compiled once it is not."""

import zlib
from collections.abc import Callable
from pathlib import Path

from selinf_ot._ot.simplex.jit import Kernel, P, R, helper, inner

__all__ = ["helper", "inner", "kernel"]

_DIGEST = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Mark an entry point. Its name keys numba's cache, so it follows this folder's source."""
    function.__name__ += f"_{_DIGEST:x}"
    return Kernel(function)
