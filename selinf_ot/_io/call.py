"""What every public function does with its arguments before it reads them."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, ParamSpec, TypeVar

from selinf_ot._errors import suggestion
from selinf_ot._rdata.rpy import from_r

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Other libraries' names for the options here.
_SYNONYMS = {
    "rng": ("random_state", "seed"),
    "missing": ("nan_policy", "na_action", "dropna"),
    "scale": ("standardize", "standardise", "normalize", "normalise"),
    "by": ("strata", "stratify"),
    "group": ("groupby", "groups"),
    "within": ("batch",),
    "alpha": ("confidence_level", "conf_level"),
    "n_resamples": ("permutations", "n_permutations", "n_boot"),
}
_ELSEWHERE = {
    "alpha": "Give the level to the result's `conf_int(alpha)` or `summary(alpha)`.",
    "by": "For strata, use `wasserstein_table` with `by`.",
    "missing": "A missing value drops out of its own feature only.",
    "scale": "The `effect_size` column is in standard deviations.",
}


def public(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Convert rpy2's objects, and meet an unknown keyword with the name that was meant."""
    known = inspect.signature(function).parameters
    first_two = ("x", "y") if "x" in known else ("data", "data")

    @functools.wraps(function)
    def called(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        for name in (name for name in named if name not in known):
            raise TypeError(f"{function.__name__}() has no option {name!r}.{_hint(name, known)}")
        first: Any = [*map(from_r, given, first_two), *given[2:]]
        others: Any = {name: from_r(value, name) for name, value in named.items()}
        return function(*first, **others)

    return called


def _hint(name: str, known: Collection[str]) -> str:
    ours = next((ours for ours, theirs in _SYNONYMS.items() if name in theirs), name)
    return f" {_ELSEWHERE[ours]}" if ours in _ELSEWHERE.keys() - known else suggestion(ours, known)
