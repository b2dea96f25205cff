"""Run kernels in the interpreter at first, and through numba once that pays.

Importing numba and compiling (once for each installation; it is cached) takes far longer
than a small problem does. Both routes run the same source with the same arithmetic.
"""

import functools
import hashlib
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar, cast

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

SMALL_SIZE = 100_000  # arcs times features
AT_REST = 1000  # a problem with no motion counts as this much smaller, as NumPy does its loops
INTERPRETER_SECONDS = 3.0  # for the whole process
# Compiled code that is on disk loads in half a second, which pays once the interpreter
# would take as long.
_LOADED_SIZE, _LOADED_SIZE_AT_REST = 0.45, 0.005  # as shares of SMALL_SIZE
_LOADED_SECONDS = 0.2  # as a share of INTERPRETER_SECONDS

_helpers: list[tuple[Callable[..., Any], bool]] = []
_lock = threading.Lock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels call. It may not allocate arrays."""
    _helpers.append((function, False))
    return function


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a helper that runs once per arc, and so has to be inlined."""
    _helpers.append((function, True))
    return function


def each(first: int, last: int) -> Iterable[int]:
    """Loop over a range of places, with a body that has no branch and no running total.

    The interpreter runs the body once, on a slice, so that NumPy does the looping. numba
    gets unsigned indices, which it can turn into vector instructions.
    """
    return [cast(int, slice(first, last))]


def where(condition: bool, chosen: R, otherwise: R) -> R:
    """Choose between two values in the body of `each`."""
    return cast(R, np.where(condition, cast(Any, chosen), cast(Any, otherwise)))


class Kernel(Generic[P, R]):
    """An entry point from Python into code that numba can compile."""

    seconds_interpreted = 0.0
    # The packages that have met a large problem. Their kernels work together, so all are compiled.
    busy_packages: ClassVar[set[str]] = set()

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = helper(function)
        self._package = function.__module__.rpartition(".")[0]
        self._compiled: Callable[P, R] | None = None

    def for_size(self, size: int, *, at_rest: bool = False) -> Callable[P, R]:
        """The form of the kernel to call on a problem of this size."""
        share = (size // AT_REST if at_rest else size) / (SMALL_SIZE or 1)
        if share > 1:
            Kernel.busy_packages.add(self._package)
        patient = Kernel.seconds_interpreted < INTERPRETER_SECONDS
        if patient and self._package not in Kernel.busy_packages:
            large = share > (_LOADED_SIZE_AT_REST if at_rest else _LOADED_SIZE)
            spent = Kernel.seconds_interpreted > _LOADED_SECONDS * INTERPRETER_SECONDS
            worth_loading = large or spent or Kernel.busy_packages
            if not (worth_loading and _is_on_disk(_cache_key(self._function))):
                return self._interpret
        with _lock:
            if self._compiled is None:
                self._compiled = _compile(self._function) or self._interpret
            return self._compiled

    def _interpret(self, *args: P.args, **kwargs: P.kwargs) -> R:
        start = time.thread_time()
        with np.errstate(all="ignore"):  # as in compiled code
            result = self._function(*args, **kwargs)
        Kernel.seconds_interpreted += time.thread_time() - start
        return result


@functools.cache
def _cache_key(kernel: Callable[..., Any]) -> str:
    """The kernel's name in numba's cache, with a digest of all that is compiled into it.

    numba itself watches only the file of an entry point, and so would miss a change to a helper.
    """
    modules, constants = set(), set()
    for function in _with_helpers(kernel):
        modules.add(function.__module__)
        for name, value in function.__globals__.items():
            if isinstance(value, int | float) and name in function.__code__.co_names:
                constants.add(f"{name} = {value}")
            elif isinstance(value, type) and issubclass(value, tuple):  # its fields' order counts
                modules.add(value.__module__)
    digest = hashlib.sha256(repr(sorted(constants)).encode())
    for module in sorted(modules):
        digest.update(_source_of(module))
    return f"{kernel.__name__}_{digest.hexdigest()[:16]}"


def _with_helpers(kernel: Callable[..., Any]) -> list[Callable[..., Any]]:
    """The kernel, and every function that it calls, directly or not."""
    reached = [kernel]
    for function in reached:  # which grows meanwhile
        for name in function.__code__.co_names:
            value = function.__globals__.get(name)
            if isinstance(value, FunctionType) and value not in reached:
                reached.append(value)
    return reached


@functools.cache
def _source_of(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path else b""


@functools.cache
def _is_on_disk(key: str) -> bool:
    """Whether numba's cache seems to hold a kernel. Asking numba would mean importing it."""
    index = f"*.{key}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(chosen).glob(f"*/{index}"))
    # The second is where numba writes if the package's own folder is read-only.
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
    return any(Path(__file__).parent.glob(f"__pycache__/{index}")) or any(users.glob(f"*/{index}"))


def _mark_compiling() -> None:
    """Nothing at run time. numba looks at it only if the cache lacks the kernel."""


@functools.cache
def _announce() -> None:
    if "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)():
        print(
            "selinf_ot: compiling. This takes up to about 20 seconds, once per installation.",
            file=sys.stderr,
        )


@functools.cache
def _prepare_numba() -> None:
    """Teach numba the functions above."""
    from numba.extending import overload

    @overload(each, inline="always")
    def unsigned_range(first, last):  # type: ignore[no-untyped-def]
        return lambda first, last: range(np.uint64(first), np.uint64(last))

    @overload(where)
    def select(condition, chosen, otherwise):  # type: ignore[no-untyped-def]
        return lambda condition, chosen, otherwise: chosen if condition else otherwise

    @overload(_mark_compiling)
    def announce():  # type: ignore[no-untyped-def]
        _announce()
        return lambda: None


_kernel: Callable[..., Any]  # each copy of `_entry` has its own


def _entry(*args: Any) -> Any:
    """The template of what numba compiles."""
    _mark_compiling()
    return _kernel(*args)  # noqa: F821


def _compile(function: Callable[..., R]) -> Callable[..., R] | None:
    """None if the user has switched numba off."""
    import numba
    from numba.extending import register_jitable

    if numba.config.DISABLE_JIT:
        return None
    _prepare_numba()
    while _helpers:
        pending, inline = _helpers.pop()
        # Without reference counts, passing a tuple of arrays costs nothing.
        register_jitable(
            _nrt=False, error_model="numpy", forceinline=inline, no_cfunc_wrapper=True
        )(pending)

    # numba's cache key would include a closure's pickle, which differs between processes, as when
    # only one of them read bytecode from disk. So the entry point finds its kernel as a global.
    entry = FunctionType(_entry.__code__, globals() | {"_kernel": function})
    entry.__qualname__ = _cache_key(function)
    try:
        cached = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(entry)
    except RuntimeError:  # there is no writable folder for the cache
        return numba.njit(nogil=True, no_cfunc_wrapper=True)(entry)

    def run(*args: Any) -> R:
        try:
            return cast(R, cached(*args))
        except (EOFError, pickle.UnpicklingError):  # a cache file was cut short
            cached.recompile()  # which starts the cache afresh
            return cast(R, cached(*args))

    return run
