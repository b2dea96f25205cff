"""Everything that a result knows, as plain values in the caller's order."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.pivot import Pivot
from selinf_ot._model.options import Options
from selinf_ot._model.ordering import Order
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.solve import solver_label
from selinf_ot._typing import Floats, Ints

# Pickles and R objects hold `to_state`'s values. A change to a record's or a pivot's fields
# needs a new number here, and a step in `from_state` that brings older states up to it.
STATE_FORMAT = 1


class Fit(NamedTuple):
    """A method's findings, for samples in canonical order."""

    plan: Plan  # of the data as given
    pvalue: float
    notes: tuple[str, ...]
    pivot: Pivot | None = None
    naive: Pivot | None = None
    direction: Floats | None = None  # the rows of x, then those of y
    contributions: Floats | None = None
    conditioning: str = ""
    dithered: bool = False
    repeats: int = 0  # draws or splits
    enumerated: bool = False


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
    pivot: Pivot | None
    naive: Pivot | None
    points: Floats  # after `scale`
    direction: Floats | None
    contributions: Floats | None
    rows: Ints  # the basis
    cols: Ints
    flow: Ints  # adds up to n m


def make_record(
    method: str,
    fit: Fit,
    samples: Samples,
    order: Order,
    options: Options,
    solver: str,
    left_out: tuple[Hashable, ...],
) -> Record:
    """Undo the canonical order of rows and groups."""
    x, y, plan = samples.x, samples.y, fit.plan
    n, m = len(x.values), len(y.values)
    rows, cols = order.x_rows.take(plan.rows), order.y_rows.take(plan.cols)
    x_start, y_start = (m, 0) if order.swapped else (0, n)
    places = np.concatenate([order.x_rows + x_start, order.y_rows + y_start])
    sources = np.empty_like(places)
    sources[places] = np.arange(n + m)
    return Record(
        method=method,
        conditioning=fit.conditioning,
        metric=options.metric,
        alternative=options.alternative,
        null_value=options.null_value,
        levels=(y.level, x.level) if order.swapped else (x.level, y.level),
        features=samples.features,
        left_out=left_out,
        nobs=(m, n) if order.swapped else (n, m),
        noise_source=samples.noise_source,
        solver=solver_label(solver),
        dithered=fit.dithered,
        repeats=fit.repeats,
        enumerated=fit.enumerated,
        notes=fit.notes,
        distance=plan.cost(METRICS[options.metric], x.values, y.values),
        pvalue=fit.pvalue,
        pivot=fit.pivot,
        naive=fit.naive,
        points=samples.pooled().take(sources, axis=0),
        direction=None if fit.direction is None else fit.direction.take(sources, axis=0),
        contributions=fit.contributions,
        rows=cols if order.swapped else rows,
        cols=rows if order.swapped else cols,
        flow=plan.flow,
    )


def to_state(record: Record) -> dict[str, Any]:
    """A record as built-in values and arrays, which name no class of this package."""
    pivots = {name: getattr(record, name) for name in ("pivot", "naive")}
    plain = {name: pivot and pivot._asdict() for name, pivot in pivots.items()}
    return {"format": STATE_FORMAT, **record._asdict(), **plain}


def from_state(state: dict[str, Any]) -> Record:
    """The inverse of `to_state`, for this and every earlier format."""
    fields = dict(state)
    if fields.pop("format") > STATE_FORMAT:
        raise InputError("This result was saved by a newer selinf_ot. Upgrade to open it.")
    for name in ("pivot", "naive"):
        fields[name] = fields[name] and Pivot(**fields[name])
    return Record(**fields)
