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
from selinf_ot._ot.solve import NETWORK, solver_label
from selinf_ot._typing import Floats, Ints

# Pickles and R objects hold `to_state`'s values. A change to a record's or a pivot's fields
# needs a new number here, and a step in `upgraded` that brings older states up to it.
STATE_FORMAT = 3
_NEW_IN_FORMAT_2 = {"nudge": None, "mass": None, "null": None, "weighted": False, "clusters": None}


class Fit(NamedTuple):
    """A method's findings, for samples in canonical order."""

    plan: Plan | None  # of the data as given; None if they are too many for one plan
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
    null: Floats | None = None  # the distances of other splits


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
    rows: Ints | None  # the plan's cells
    cols: Ints | None
    flow: Ints | Floats | None  # adds up to the product of `sizes`
    nudge: Floats | None
    sizes: tuple[int, int]  # the rows of `points`, which with counts are fewer than `nobs`
    mass: Floats | None  # of each row, unless all of a group's are equal
    null: Floats | None
    weighted: bool
    clusters: tuple[int, int, int] | None  # how many have rows in x, in y, and in either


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
    rows, cols = (
        (order.x_rows.take(plan.rows), order.y_rows.take(plan.cols)) if plan else (None, None)
    )
    x_start, y_start = (m, 0) if order.swapped else (0, n)
    places = np.concatenate([order.x_rows + x_start, order.y_rows + y_start])
    sources = np.empty_like(places)
    sources[places] = np.arange(n + m)
    columns, distance = order.columns.argsort(), fit.distance
    if distance is None:
        assert plan is not None
        distance = plan.cost(METRICS[options.metric], x.values, y.values)

    masses, clusters = samples.masses(), None
    if x.clusters is not None and y.clusters is not None:
        of_x, of_y = [np.unique(x.clusters), np.unique(y.clusters)][:: -1 if order.swapped else 1]
        clusters = len(of_x), len(of_y), len(np.union1d(of_x, of_y))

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
        nobs=samples.nobs[::-1] if order.swapped else samples.nobs,
        noise_source=samples.noise_source,
        solver=solver_label(solver) if plan else f"{solver_label(NETWORK)}, in {solver}",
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
        flow=plan.flow if plan else None,
        nudge=None if fit.nudge is None else restored(fit.nudge),
        sizes=(m, n) if order.swapped else (n, m),
        mass=None
        if masses is None
        else np.concatenate([a / a.sum() for a in masses]).take(sources),
        null=fit.null,
        weighted=x.weights is not None,
        clusters=clusters,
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
    return fields | _NEW_IN_FORMAT_2 | {"sizes": fields["nobs"]} if version == 1 else fields
