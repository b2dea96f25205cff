"""The package's exceptions and its warning, and helpers for wording them."""

import contextlib
import decimal
import difflib
import importlib
from collections.abc import Iterable, Iterator, Sequence
from types import ModuleType

import numpy as np


class InputError(ValueError):
    """The data or an option cannot be used. The message gives the remedy."""

    __module__ = "selinf_ot"


class NotApplicableError(ValueError, AttributeError):
    """A member of a result has no meaning for the method that produced it."""

    __module__ = "selinf_ot"


class SolverError(RuntimeError):
    """No plan could be certified as optimal, so no result is given."""

    __module__ = "selinf_ot"


class SelinfWarning(UserWarning):
    """The category of every warning that the package gives."""

    __module__ = "selinf_ot"


_R_VALUES = {
    **dict.fromkeys(["nan", "<NA>"], "NA"),
    **{"inf": "Inf", "-inf": "-Inf", "True": "TRUE", "False": "FALSE", "None": "NULL"},
}
_for_r = False  # not a context variable, which joblib's threads would not inherit


@contextlib.contextmanager
def wording_for_r() -> Iterator[None]:
    """Word messages for R while the bridge answers a call."""
    global _for_r
    before, _for_r = _for_r, True
    try:
        yield
    finally:
        _for_r = before


def worded(python: str, *, r: str) -> str:
    """The part of an error or warning that differs by language. A result's notes have none."""
    return r if _for_r else python


def show(value: object) -> str:
    """Quote a user's value in a message, without NumPy's type wrapper."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, int) and abs(value) > 10**50:  # repr refuses the longest
        return f"{decimal.Decimal(value):.6e}"
    text = repr(value)
    if _for_r and isinstance(value, list | tuple):
        text = f"c({listing(value)})"
    elif _for_r:
        text = _R_VALUES.get(text, text)
    return text if len(text) <= 60 else text[:57] + "..."


def sized(shape: tuple[int, ...]) -> str:
    """Write "(2, 3)", which in R is "2 by 3"."""
    return worded(str(shape), r=" by ".join(map(str, shape)))


def shaped(shape: tuple[int, ...]) -> str:
    """Write "shape (3,)", which in R is "length 3"."""
    if _for_r and len(shape) < 2:
        return f"length {shape[0] if shape else 1}"
    return f"shape {sized(shape)}"


def listing(values: Sequence[object], most: int = 8) -> str:
    """Quote the first few of a user's values."""
    text = ", ".join(show(value) for value in values[:most])
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def counted(number: int, noun: str) -> str:
    """Write "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    folded = {str(name)[:100].strip().casefold(): name for name in known}
    text = str(wanted)[:100].strip().casefold()
    # Among very many names, only one that differs by case or padding is worth the search.
    many = len(folded) > 50_000
    nearest = difflib.get_close_matches(text, folded.keys() & {text} if many else folded, n=1)
    return f" Did you mean {show(folded[nearest[0]])}?" if nearest else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with selinf_ot's "
            f'"{extra}" extra. In a clone of the project, run: pip install ".[{extra}]"'
        ) from error
