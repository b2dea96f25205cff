"""The package's exceptions and its warning, and helpers for wording them."""

import decimal
import difflib
import importlib
import inspect
import itertools
import traceback
import warnings
from collections.abc import Iterable, Sequence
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


def warn(message: str) -> None:
    """Give the package's warning, as from the line of the user's that led to it."""
    frames = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    depth = sum(1 for _ in itertools.takewhile(lambda name: name.startswith("selinf_ot"), frames))
    warnings.warn(message, SelinfWarning, stacklevel=depth + 1)


def warn_of_failures(reasons: Sequence[str], total: int, hint: str) -> None:
    """Warn once of the rows of a table or a screen that have no result."""
    warn(
        f"{len(reasons):,} of {counted(total, 'comparison')} could not be made; the `note` column "
        f"says why. The first: {reasons[0]}{hint}"
    )


def show(value: object) -> str:
    """Quote a user's value in a message, without NumPy's type wrapper."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, int) and abs(value) > 10**50:  # repr refuses the longest
        return f"{decimal.Decimal(value):.6e}"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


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
