"""Everything that a result knows, as plain values in the caller's order."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._model.options import Options
from selinf_ot._model.ordering import Order
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.solve import solver_label
from selinf_ot._typing import Floats, Ints

# Pickles and R objects hold `to_state`'s values. A change to a record's or a pivot's fields
# needs a new number here, and a step in `upgraded` that brings older states up to it.
STATE_FORMAT = 2
_NEW_IN_FORMAT_2 = {"nudge": None}


class Fit(NamedTuple):
    """A method's findings, for samples in canonical order."""

    plan: Plan  # of the data as given
    pvalue: float
    notes: tuple[str, ...]
    pivot: Inference | None = None
    naive: Pivot | None = None
    direction: Floats | None = None  # the rows of x, then those of y
    contributions: Floats | None = None
    conditioning: str = ""
    dithered: bool = False
    repeats: int = 0  # draws or splits
    enumerated: bool = False
    distance: float | None = None  # by default, the plan's cost
    nudge: Floats | None = None  # what broke ties; like `direction`


class Record(NamedTuple):
    """The facts behind a result. Arrays list the rows that were used, x before y."""

    method: str
    conditioning: str
    metric: str
    alternative: str
    null_value: float
    levels: tuple[Any, Any]
    features: tuple[Hashable, ...]
    left_out: tuple[Hashable, ...]  # features that were asked for, but are constant
    nobs: tuple[int, int]
    noise_source: str
    solver: str
    dithered: bool
    repeats: int  # draws or splits
    enumerated: bool
    notes: tuple[str, ...]
    distance: float
    pvalue: float
    pivot: Inference | None
    naive: Pivot | None
    points: Floats  # after `scale`
    direction: Floats | None
    contributions: Floats | None
    rows: Ints  # the basis
    cols: Ints
    flow: Ints  # adds up to n m
    nudge: Floats | None


def make_record(
    method: str,
    fit: Fit,
    samples: Samples,
    order: Order,
    options: Options,
    solver: str,
    left_out: tuple[Hashable, ...],
) -> Record:
    """Undo the canonical order of rows, groups and features."""
    x, y, plan = samples.x, samples.y, fit.plan
    n, m = len(x.values), len(y.values)
    rows, cols = order.x_rows.take(plan.rows), order.y_rows.take(plan.cols)
    x_start, y_start = (m, 0) if order.swapped else (0, n)
    places = np.concatenate([order.x_rows + x_start, order.y_rows + y_start])
    sources = np.empty_like(places)
    sources[places] = np.arange(n + m)
    columns, distance = order.columns.argsort(), fit.distance
    if distance is None:
        distance = plan.cost(METRICS[options.metric], x.values, y.values)

    def restored(values: Floats) -> Floats:
        return values.take(sources, axis=0).take(columns, axis=1)

    return Record(
        method=method,
        conditioning=fit.conditioning,
        metric=options.metric,
        alternative=options.alternative,
        null_value=options.null_value,
        levels=(y.level, x.level) if order.swapped else (x.level, y.level),
        features=tuple(samples.features[column] for column in columns.tolist()),
        left_out=left_out,
        nobs=(m, n) if order.swapped else (n, m),
        noise_source=samples.noise_source,
        solver=solver_label(solver),
        dithered=fit.dithered,
        repeats=fit.repeats,
        enumerated=fit.enumerated,
        notes=fit.notes,
        distance=distance,
        pvalue=fit.pvalue,
        pivot=fit.pivot,
        naive=fit.naive,
        points=restored(samples.pooled()),
        direction=None if fit.direction is None else restored(fit.direction),
        contributions=None if fit.contributions is None else fit.contributions[columns],
        rows=cols if order.swapped else rows,
        cols=rows if order.swapped else cols,
        flow=plan.flow,
        nudge=None if fit.nudge is None else restored(fit.nudge),
    )


def to_state(record: Record) -> dict[str, Any]:
    """A record as built-in values and arrays, which name no class of this package."""
    pivots = {name: getattr(record, name) for name in ("pivot", "naive")}
    plain = {name: pivot and pivot._asdict() for name, pivot in pivots.items()}
    return {"format": STATE_FORMAT, **record._asdict(), **plain}


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """A state of this or any earlier format, as a record's fields with plain pivots."""
    fields = dict(state)
    version = fields.pop("format")
    if version > STATE_FORMAT:
        raise InputError("This result was saved by a newer selinf_ot. Upgrade to open it.")
    return fields | _NEW_IN_FORMAT_2 if version == 1 else fields
