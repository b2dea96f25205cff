"""Refuse to allocate more than the process may have: POT would abort, or the system kill it."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

from selinf_ot._errors import InputError

_ALWAYS_FITS = 2**25  # bytes; asking the system would slow down small solves
_CGROUPS = Path("/sys/fs/cgroup")
_OWN = Path("/proc/self")


def check_room(n: int, m: int, needed: float) -> None:
    """Refuse a step of an n by m transport problem that takes `needed` more bytes."""
    if needed > _ALWAYS_FITS and needed > (spare := spare_bytes()):
        raise InputError(
            f"A transport problem of {n:,} vs {m:,} rows needs at least {needed / 1e9:.2f} GB more "
            f"memory, and this process may have only {max(spare, 0) / 1e9:.2f} GB more. Take a "
            "random sample of the rows, test one feature at a time, or allow it more memory."
        )


def spare_bytes() -> float:
    """What is left under the tightest limit. Other processes do not count, as they come and go."""
    if os.name != "posix":
        return math.inf
    import resource

    page, mapped, resident = resource.getpagesize(), 0, 0
    with contextlib.suppress(OSError):
        mapped, resident = (page * int(count) for count in (_OWN / "statm").read_text().split()[:2])
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    memory = min([page * os.sysconf("SC_PHYS_PAGES"), *_cgroup_limits()])
    return min(memory - resident, math.inf if cap == resource.RLIM_INFINITY else cap - mapped)


def _cgroup_limits() -> Iterator[int]:
    """The limits of the process's control group and of those above it, in version 1 or 2."""
    with contextlib.suppress(OSError):
        for line in (_OWN / "cgroup").read_text().splitlines():
            _, controller, path = line.split(":", 2)
            if controller in ("", "memory"):
                name = "memory.limit_in_bytes" if controller else "memory.max"
                own = Path(path.lstrip("/"))
                for folder in (own, *own.parents):
                    with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                        yield int((_CGROUPS / controller / folder / name).read_text())
