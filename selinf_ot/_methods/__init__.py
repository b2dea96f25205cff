"""The methods, and the steps from a call's options and samples to its record."""

import dataclasses
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from selinf_ot._errors import InputError, suggestion, worded
from selinf_ot._methods.method import Method
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Record, make_record, upgraded
from selinf_ot._model.cleaning import (
    check_range,
    clean,
    noting_copies,
    scaled,
    with_noise,
)
from selinf_ot._model.frequencies import expanded
from selinf_ot._model.options import Options, check_choice, shared_options
from selinf_ot._model.ordering import canonical
from selinf_ot._model.samples import NO_MODEL, Samples

Function = TypeVar("Function", bound=Callable[..., Any])

# Each is a module of this package that defines `METHOD`. The first is the default.
_NAMES = ("conditional", "randomized", "permutation", "population")

METHODS: dict[str, type[Method]] = {
    name: importlib.import_module(f"{__name__}.{name}").METHOD for name in _NAMES
}
_PARAMETERS = {
    "method": inspect.Parameter("method", inspect.Parameter.KEYWORD_ONLY, default=_NAMES[0]),
    **{
        name: parameter
        for owner in (*METHODS.values(), Options)
        for name, parameter in inspect.signature(owner).parameters.items()
    },
}
OPTION_NAMES = tuple(_PARAMETERS)
_DESIGN = ("weights", "cluster", "paired")


def takes_options(function: Function) -> Function:
    """Spell out a function's ``**options`` in its signature, for `help` and completion."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    function.__signature__ = signature.replace(parameters=[*own, *_PARAMETERS.values()])  # type: ignore[attr-defined]
    return function


def parse_options(given: Mapping[str, Any], caller: Callable[..., Any]) -> tuple[Method, Options]:
    """Validate keyword arguments. None always stands for the default."""
    for name in given:
        if name not in OPTION_NAMES:
            hint = suggestion(name, inspect.signature(caller).parameters)
            if name == "alpha":
                hint = " Give the level to the result's `conf_int(alpha)` or `summary(alpha)`."
            raise TypeError(f"{caller.__name__}() has no option {name!r}.{hint}")
    values = {name: value for name, value in given.items() if value is not None}
    chosen = METHODS[check_choice("method", values.pop("method", _NAMES[0]), _NAMES)]
    if values.get("paired") is False:
        del values["paired"]
    for name in values:
        users = [each for each in METHODS.values() if each.takes(name)]
        _check_applies(worded(name, r=name.replace("null_", "null.")), chosen, users)
    if "metric" in values:
        known = dict.fromkeys(metric for each in METHODS.values() for metric in each.metrics)
        metric = check_choice("metric", values["metric"], list(known))
        users = [each for each in METHODS.values() if metric in each.metrics]
        _check_applies(f'metric="{metric}"', chosen, users)
    own = [field.name for field in dataclasses.fields(chosen) if field.name in values]
    method = chosen(**{name: values.pop(name) for name in own})
    options = shared_options(values)
    return method.checked(options), options


def _check_applies(what: str, chosen: type[Method], users: list[type[Method]]) -> None:
    if chosen not in users:
        # To leave out how the rows were sampled would give a wrong answer.
        remedy = "For this design, use" if what in _DESIGN else "Leave it out, or use"
        others = " or ".join(f'`method="{other.name}"`' for other in users)
        raise InputError(f'`{what}` does not apply to `method="{chosen.name}"`. {remedy} {others}.')


def compare(
    samples: Samples, method: Method, options: Options, *, one_of_many: bool = False
) -> Record:
    """Clean the samples, run the method, and put its findings in the caller's order."""
    if not method.takes("sigma"):
        samples = samples._replace(noise_source=NO_MODEL)
    asked, samples = samples.features, clean(samples, options)
    used = set(samples.features)
    left_out = tuple(feature for feature in asked if feature not in used)
    if options.paired or not method.keeps_counts(samples):
        samples = expanded(samples, paired=options.paired)
    solver = method.solver(samples, options, one_of_many)
    samples, order = canonical(samples)
    samples = noting_copies(scaled(with_noise(samples), options))
    check_range(samples, options)
    fit = method.fit(samples, options, solver)
    return make_record(method.name, fit, samples, order, options, solver, left_out)


def from_state(state: dict[str, Any]) -> Record:
    """The inverse of `record.to_state`, for every format."""
    fields = upgraded(state)
    fields["pivot"] = fields["pivot"] and METHODS[fields["method"]].restore(fields["pivot"])
    fields["naive"] = fields["naive"] and Pivot(**fields["naive"])
    return Record(**fields)
