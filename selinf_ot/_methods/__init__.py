"""The methods, and the steps from a call's options and samples to its record."""

import dataclasses
import importlib
import numbers
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from selinf_ot._errors import InputError, warn
from selinf_ot._methods.method import Method
from selinf_ot._methods.record import Cells, Record, Rows
from selinf_ot._model.cleaning import check_squares, clean, noting_copies, scaled, with_noise
from selinf_ot._model.frequencies import expanded
from selinf_ot._model.notes import Warns, flagged
from selinf_ot._model.options import NOISE_OPTIONS, Options, check_choice, shared_options
from selinf_ot._model.ordering import canonical
from selinf_ot._model.samples import NO_MODEL, Samples
from selinf_ot._ot.costs import CITYBLOCK, METRICS
from selinf_ot._ot.solve import solver_label
from selinf_ot._typing import MethodName

METHODS: dict[str, type[Method]] = {
    name: importlib.import_module(f"{__name__}.{name}").METHOD
    for name in typing.get_args(MethodName)
}
DEFAULTS: dict[str, Any] = {
    field.name: field.default
    for owner in (*METHODS.values(), Options)
    for field in dataclasses.fields(owner)
} | {"method": "conditional", "metric": CITYBLOCK.name}
OPTION_NAMES = tuple(DEFAULTS)
_DESIGN = ("weights", "cluster", "paired")


def parse_options(arguments: Mapping[str, Any]) -> tuple[Method, Options]:
    """Validate the options among a call's arguments. None always stands for the default."""
    given = {
        name: value
        for name, value in arguments.items()
        if name in DEFAULTS and not _is_default(value, DEFAULTS[name])
    }
    chosen = METHODS[check_choice("method", given.pop("method", DEFAULTS["method"]), list(METHODS))]
    for name in given:
        _check_applies(name, chosen, [each for each in METHODS.values() if each.takes(name)])
    if "metric" in given:
        metric = given["metric"] = METRICS[check_choice("metric", given["metric"], list(METRICS))]
        users = [each for each in METHODS.values() if each.takes_metric(metric)]
        _check_applies(f'metric="{metric.name}"', chosen, users, chosen.metric_reason)
    own = [field.name for field in dataclasses.fields(chosen) if field.name in given]
    method = chosen(**{name: given.pop(name) for name in own})
    options = shared_options(given)
    return method.checked(options), options


def _is_default(value: object, default: object) -> bool:
    if value is None or value is default:
        return True
    alike = isinstance(value, bool | np.bool_) == isinstance(default, bool)  # or True would be 1
    return alike and isinstance(value, str | numbers.Real | np.bool_) and bool(value == default)


def _check_applies(
    what: str, chosen: type[Method], users: list[type[Method]], reason: str = ""
) -> None:
    if what in NOISE_OPTIONS and not chosen.takes("sigma"):
        raise InputError(
            f'`{what}` does not apply to `method="{chosen.name}"`, which compares the populations. '
            "Leave it out: the measurement errors are already in the spread of the rows."
        )
    if chosen not in users:
        # To leave out how the rows were sampled would give a wrong answer.
        remedy = "For this design, use" if what in _DESIGN else "Leave it out, or use"
        others = " or ".join(f'`method="{other.name}"`' for other in users)
        refusal = f'`{what}` does not apply to `method="{chosen.name}"`. {reason}'.rstrip()
        raise InputError(f"{refusal} {remedy} {others}.")


def compare(
    samples: Samples, method: Method, options: Options, *, one_of_many: bool = False
) -> Record:
    """Clean the samples, run the method, and put its findings in the caller's order."""
    if not method.takes("sigma"):
        samples = samples._replace(noise_source=NO_MODEL)
    asked = samples.features
    samples = clean(samples, options, keep_constant=method.keeps_features)
    features, used = samples.features, set(samples.features)
    if options.paired or not method.keeps_counts(samples):
        samples = expanded(samples, paired=options.paired)
    solver = method.solver(samples, options, one_of_many)
    samples, order = canonical(samples, keep_features=method.keeps_features)
    samples = noting_copies(scaled(with_noise(samples), options))
    if method.metric.squares:
        check_squares(samples)
    fit = method.fit(samples, options, solver)
    for note in flagged(fit.notes):
        if note.warns is Warns.ALWAYS and not one_of_many:
            warn(note)
    distance = fit.distance
    if distance is None:
        assert fit.plan is not None
        distance = fit.plan.cost(method.metric, samples.x.values, samples.y.values)
    return Record(
        method=method.name,
        metric=method.metric,
        alternative=options.alternative,
        null_value=options.null_value,
        levels=order.pair(samples.x.level, samples.y.level),
        features=features,
        left_out=tuple(feature for feature in asked if feature not in used),
        nobs=order.pair(*samples.nobs),
        solver=fit.solver or solver_label(solver),
        notes=fit.notes,
        distance=distance,
        pvalue=fit.pvalue,
        rows=Rows.of(samples, order),
        plan=Cells.of(fit.plan, order) if fit.plan else None,
        findings=fit.findings.reordered(order),
    )
