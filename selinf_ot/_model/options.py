"""The options that several methods share, and the checks that any option may need."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

import numpy as np

from selinf_ot._errors import InputError, listing, show, suggestion, warn
from selinf_ot._typing import Alternative, Missing

LEAST_ALPHA = 1e-12  # the search for a truncation goes far enough for this and no further
_MOST_JOBS = 10_000

_CHOICES = {"alternative": get_args(Alternative), "missing": get_args(Missing)}
NOISE_OPTIONS = ("sigma", "cov", "sigma_y", "cov_y", "noise_data")
FOR_EVERY_METHOD = (
    "alternative",
    "freq_weights",
    "scale",
    "solver",
    "missing",
    "rng",
    "n_jobs",
    "progress",
)
_EXCLUSIVE = [("sigma", "cov", "noise_data"), ("sigma_y", "cov_y", "noise_data")]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """See `wasserstein_test`. Values that depend on the data's shape are checked with it."""

    alternative: str = "greater"
    null_value: float = 0.0
    sigma: Any = None
    cov: Any = None
    sigma_y: Any = None
    cov_y: Any = None
    noise_data: Any = None
    weights: Any = None
    freq_weights: Any = None
    cluster: Any = None
    paired: bool = False
    scale: Any = None
    solver: str = "auto"
    resolution: Any = None
    missing: str = "drop"
    rng: Any = None
    n_jobs: int | None = None
    progress: bool | None = None


def shared_options(given: Mapping[str, Any]) -> Options:
    """Validate the options that belong to no one method."""
    values = {name: _parse(name, value) for name, value in given.items()}
    _check_together(values)
    return Options(**values)


def check_alpha(alpha: object) -> float:
    """Validate the share of intervals that may miss."""
    if not _is_real(alpha) or not LEAST_ALPHA <= alpha < 1:  # type: ignore[operator]
        raise InputError(
            f"`alpha` must be a number from {LEAST_ALPHA:g} up to 1, not {show(alpha)}. "
            "For a 95% interval use `alpha=0.05`."
        )
    share = float(alpha)  # type: ignore[arg-type]
    if share >= 0.8 and share == round(share, 4):  # as people type a confidence level
        warn(f"This asks for a {100 * (1 - share):.2g}% interval. For 95%, use `alpha=0.05`.")
    return share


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


def check_number(name: str, value: Any, wanted: str, holds: Callable[[float], bool]) -> float:
    """Validate a real number. `wanted` puts the condition into words."""
    if not _is_real(value) or abs(value) > 1e300 or not holds(float(value)):
        raise InputError(f"`{name}` must be {wanted}, not {show(value)}.")
    return float(value)


def check_count(name: str, value: object, most: int) -> int:
    """Validate a number of repeats."""
    wanted = f"a whole number from 1 to {most:,}"
    return int(check_number(name, value, wanted, lambda v: _counts(v) and v <= most))


def _parse(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return check_choice(name, value, _CHOICES[name])
    match name:
        case "null_value":
            return check_number(name, value, "a finite number", math.isfinite)
        case "n_jobs":
            wanted = f"a number of workers up to {_MOST_JOBS:,}, or -1 for one on each core"
            return int(
                check_number(name, value, wanted, lambda v: _counts(abs(v)) and v <= _MOST_JOBS)
            )
        case "progress" | "paired":
            return check_flag(name, value)
        case "solver":
            return _solver(value)
        case "rng":
            return _seed(value)
        case "scale" if isinstance(value, str):
            return check_choice(name, value, ["noise"])
        case "scale" if isinstance(value, bool | np.bool_):
            return "noise" if value else None
        case "sigma" | "cov" | "sigma_y" | "cov_y" | "resolution" if isinstance(
            value, bool | np.bool_
        ):
            raise InputError(
                f"`{name}` takes numbers, not {show(value)}. Give some, or leave it out."
            )
    return value


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _counts(value: float) -> bool:
    return value >= 1 and value.is_integer()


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
    if not _is_real(value) or not 0 <= value < 1e300 or value % 1:
        raise InputError(
            f"`rng` must be a whole number of 0 or more, or a NumPy Generator, not {show(value)}."
        )
    return int(value)


def _check_together(values: Mapping[str, Any]) -> None:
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
