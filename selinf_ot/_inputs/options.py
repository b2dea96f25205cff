"""The options that all three functions share, declared and validated once."""

import dataclasses
import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from selinf_ot._errors import InputError, listing, show, suggestion

Function = TypeVar("Function", bound=Callable[..., Any])

LEAST_ALPHA = 1e-12  # the search for a truncation goes far enough for this and no further

_CHOICES = {
    "method": ("conditional", "randomized", "permutation"),
    "conditioning": ("direction", "coupling"),
    "metric": ("cityblock", "sqeuclidean"),
    "alternative": ("greater", "two-sided", "less"),
    "ties": ("dither", "raise"),
    "missing": ("drop", "raise"),
}
_NOISE = ("sigma", "cov", "sigma_y", "cov_y", "noise_data")
_ONLY_FOR = {
    **dict.fromkeys(("conditioning", "ties", "resolution"), ("conditional",)),
    **dict.fromkeys(("n_draws", "noise_scale"), ("randomized",)),
    **dict.fromkeys((*_NOISE, "null_value"), ("conditional", "randomized")),
    "n_resamples": ("permutation",),
}
_EXCLUSIVE = [("sigma", "cov", "noise_data"), ("sigma_y", "cov_y", "noise_data")]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """See `wasserstein_test`. Values that depend on the data's shape are checked with it."""

    method: str = "conditional"
    conditioning: str = "direction"
    metric: str = "cityblock"
    alternative: str = "greater"
    null_value: float = 0.0
    sigma: Any = None
    cov: Any = None
    sigma_y: Any = None
    cov_y: Any = None
    noise_data: Any = None
    scale: Any = None
    solver: str = "auto"
    ties: str = "dither"
    resolution: Any = None
    missing: str = "drop"
    rng: Any = None
    n_draws: int = 32
    noise_scale: float = 1.0
    n_resamples: int = 9999
    n_jobs: int | None = None
    progress: bool | None = None


OPTION_NAMES = tuple(field.name for field in dataclasses.fields(Options))


def takes_options(function: Function) -> Function:
    """Spell out a function's ``**options`` in its signature, for `help` and completion."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    shared = inspect.signature(Options).parameters.values()
    function.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    return function


def parse_options(given: Mapping[str, Any], caller: Callable[..., Any]) -> Options:
    """Validate keyword arguments. None always stands for the default."""
    for name in given:
        if name not in OPTION_NAMES:
            hint = suggestion(name, inspect.signature(caller).parameters)
            if name == "alpha":
                hint = " Give the level to the result's `conf_int(alpha)` or `summary(alpha)`."
            raise TypeError(f"{caller.__name__}() has no option {name!r}.{hint}")
    values = {name: _parse(name, value) for name, value in given.items() if value is not None}
    _check_together(values)
    return Options(**values)


def check_alpha(alpha: object) -> float:
    """Validate the share of intervals that may miss."""
    if not _is_real(alpha) or not LEAST_ALPHA <= alpha < 1:  # type: ignore[operator]
        raise InputError(
            f"`alpha` must be a number from {LEAST_ALPHA:g} up to 1, not {show(alpha)}. "
            "For a 95% interval use `alpha=0.05`."
        )
    return float(alpha)  # type: ignore[arg-type]


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    """Validate an argument that takes one of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"`{name}` must be one of {listing(choices, 20)}, not {show(value)}."
            + suggestion(value, choices)
        )
    return str(value)


def check_flag(name: str, value: object) -> bool:
    """Validate an argument that is on or off."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be `True` or `False`, not {show(value)}.")
    return bool(value)


def _parse(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return check_choice(name, value, _CHOICES[name])
    match name:
        case "null_value":
            return _number(name, value, "a finite number", math.isfinite)
        case "noise_scale":
            return _number(name, value, "a number from 1e-6 to 1e6", lambda v: 1e-6 <= v <= 1e6)
        case "n_draws" | "n_resamples":
            return int(_number(name, value, "a whole number of 1 or more", _counts))
        case "n_jobs":
            wanted = "a number of workers, or -1 for one on each core"
            return int(_number(name, value, wanted, lambda v: _counts(abs(v))))
        case "progress":
            return check_flag(name, value)
        case "solver":
            return _solver(value)
        case "rng":
            return _seed(value)
        case "scale" if isinstance(value, str):
            return check_choice(name, value, ["noise"])
    return value


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _counts(value: float) -> bool:
    return value >= 1 and value.is_integer()


def _number(name: str, value: Any, wanted: str, holds: Callable[[float], bool]) -> float:
    if not _is_real(value) or not holds(float(value)):
        raise InputError(f"`{name}` must be {wanted}, not {show(value)}.")
    return float(value)


def _solver(value: object) -> str:
    own = ("auto", "network", "sort", "cvxpy")
    if isinstance(value, str) and value in own:
        return "HIGHS" if value == "cvxpy" else value
    import cvxpy

    installed = cvxpy.installed_solvers()
    if isinstance(value, str) and value.upper() in installed:
        return value.upper()
    return check_choice("solver", value, [*own, *installed])


def _seed(value: Any) -> int:
    """One integer, so that every comparison and every worker can start from it."""
    if isinstance(value, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(value).integers(2**63))
    if not _is_real(value) or not _counts(value + 1.0):
        raise InputError(
            f"`rng` must be a whole number of 0 or more, or a NumPy Generator, not {show(value)}."
        )
    return int(value)


def _check_together(values: Mapping[str, Any]) -> None:
    method = values.get("method", "conditional")
    for name in values:
        if method not in _ONLY_FOR.get(name, (method,)):
            users = " or ".join(f'`method="{other}"`' for other in _ONLY_FOR[name])
            raise InputError(
                f'`{name}` does not apply to `method="{method}"`. Leave it out, or use {users}.'
            )
    if method == "permutation" and values.get("alternative", "greater") != "greater":
        raise InputError(
            "The permutation test already detects a difference in any direction, as a large "
            "distance. Leave `alternative` out."
        )
    for names in _EXCLUSIVE:
        clash = [f"`{name}`" for name in names if name in values]
        if len(clash) > 1:
            raise InputError(f"{' and '.join(clash)} each describe the noise. Give only one.")
    for name in ("sigma_y", "cov_y"):
        if name in values and "sigma" not in values and "cov" not in values:
            raise InputError(
                f"`{name}` gives only the second group's noise. Give the first group's too, "
                "as `sigma` or `cov`."
            )
