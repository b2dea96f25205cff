"""A result as R's `htest`, holding all that R needs to print and draw it without Python."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from selinf_ot._errors import NotApplicableError
from selinf_ot._methods import METHODS
from selinf_ot._methods.record import Record, to_state
from selinf_ot._ot.costs import METRICS
from selinf_ot._rdata.outbound import with_attributes
from selinf_ot._rdata.spelling import ALTERNATIVES, COLUMNS
from selinf_ot._rdata.wire import Vector
from selinf_ot._results import shapes

if TYPE_CHECKING:
    from selinf_ot._results.result import WassersteinResult

# Users keep these objects in files. Removing a member or changing its meaning needs a new
# number here, and a step in the R package's `current_format` that brings older ones up to it.
HTEST_FORMAT = 2


def as_htest(result: "WassersteinResult", alpha: float) -> Vector:
    """The R object, with its intervals and summary at the level ``1 - alpha``."""
    record, leveled = _with_text_labels(result._record), at_level(result, alpha)
    method, features = METHODS[record.method], list(record.features)
    truncation, density = _truncation(record)
    target = method.target_for(record.conditioning)
    members = {
        "statistic": _named({target.statistic: result.statistic}),
        "parameter": _if_any(lambda: _named({"df": float(result.df)}))
        or (_named({f"{method.repeat}s": float(record.repeats)}) if record.repeats else None),
        "conf.int": leveled.get("conf.int"),
        "null.value": _named({target.name: record.null_value}) if record.pivot else None,
        "stderr": _if_any(lambda: result.stderr),
        "naive": leveled.get("naive"),
        "direction": _if_any(lambda: _direction(result, features)),
        "contributions": _if_any(lambda: _named_by(result.contributions.tolist(), features)),
        "truncation": truncation,
        "p.value": result.pvalue,
        "estimate": _named({"distance": result.distance}),
        "alternative": ALTERNATIVES.get(record.alternative, record.alternative),
        "method": f"Wasserstein distance test: {method.label(record)}",
        "data.name": " and ".join(record.levels),
        "guarantee": result.guarantee,
        "metric": record.metric,
        "nobs": list(result.nobs),
        "levels": list(record.levels),
        "features": features,
        "solver": result.solver,
        "notes": list(result.notes),
        "plan": _if_any(lambda: _plan(result)),
        "basis": _if_any(lambda: _matrix(result.basis + 1, ["x", "y"])),
        "null.distribution": _if_any(lambda: result.null_distribution.tolist()),
        "format": HTEST_FORMAT,
        "internal": _present(
            {
                "state": to_state(record),
                **leveled["internal"],
                "axis": target.axis_label,
                "coupling": _if_any(lambda: _coupling(record)),
                "density": density,
                "ecdf": ecdf_curves(record, None),
                "null": _if_any(lambda: _vectors(shapes.null_histogram(record)._asdict())),
            }
        ),
    }
    return with_attributes(_present(members), {"class": ["wasserstein_test", "htest"]})


def at_level(result: "WassersteinResult", alpha: float) -> dict[str, Any]:
    """The members that depend on the level. They take no solve and no search."""
    record, frame = result._record, result.summary_frame(alpha)
    level = {"conf.level": round(1 - alpha, 15)}
    names = frame.index.tolist(), [COLUMNS.get(name, name) for name in frame.columns]
    internal = {
        "summary": result.summary(alpha).as_text().splitlines(),
        "coefficients": with_attributes(frame.to_numpy(), {"dimnames": names}),
    }
    members: dict[str, Any] = {"internal": internal}
    if record.pivot:
        interval = result.conf_int(alpha)
        members["conf.int"] = with_attributes(list(interval), level)
        advice = METHODS[record.method].advice(record, interval, alpha)
        internal["advice"] = [" ".join(advice)] if advice else []
        centres, stderrs = frame["statistic"].to_numpy(), frame["stderr"].to_numpy()
        ends = frame[["conf_low", "conf_high"]].to_numpy().ravel()
        internal["window"] = list(shapes.window(centres, stderrs, ends, record.null_value))
    if record.naive:
        naive = result.naive
        members["naive"] = {
            "statistic": naive.statistic,
            "stderr": naive.stderr,
            "df": float(naive.df),
            "p.value": naive.pvalue,
            "conf.int": with_attributes(list(naive.conf_int(alpha)), level),
        }
    return members


def ecdf_curves(record: Record, column: int | None) -> dict[str, Any]:
    """What R draws for one feature; by default, the one that costs most."""
    curves = shapes.ecdf(record, column)
    whole = len(record.features) == 1 and METRICS[record.metric].power == 1
    return _vectors(curves._asdict()) | {"column": curves.column + 1, "whole": whole}


def _with_text_labels(record: Record) -> Record:
    first, second = map(str, record.levels)
    features, left_out = tuple(map(str, record.features)), tuple(map(str, record.left_out))
    return record._replace(levels=(first, second), features=features, left_out=left_out)


def _truncation(record: Record) -> tuple[Any, Any]:
    """The truncation's ends and its density.

    Python leaves the search until it is asked for. A saved R object may have no Python to ask, so
    here it is made at once, and only once.
    """
    pivot = METHODS[record.method].truncated(record)
    if pivot is None:
        return None, None
    curve = shapes.null_density(record._replace(pivot=pivot))
    return list(pivot.truncation()), _vectors({"x": curve.values, "y": curve.heights})


def _direction(result: "WassersteinResult", features: list[Any]) -> dict[str, Vector]:
    x, y = result.direction
    return {"x": _matrix(x, features), "y": _matrix(y, features)}


def _plan(result: "WassersteinResult") -> pd.DataFrame:
    plan = result.plan.tocoo()
    return pd.DataFrame({"x": plan.row + 1, "y": plan.col + 1, "mass": plan.data})


def _coupling(record: Record) -> dict[str, Any]:
    cells = shapes.coupling(record)
    places = {"columns": np.add(cells.columns, 1), "x": cells.rows + 1, "y": cells.cols + 1}
    return _vectors({**places, "shares": cells.shares, "total": cells.total})


def _if_any(member: Callable[[], Any]) -> Any:
    try:
        return member()
    except NotApplicableError:
        return None


def _present(members: dict[str, Any]) -> dict[str, Any]:
    return {name: member for name, member in members.items() if member is not None}


def _vectors(values: dict[str, Any]) -> dict[str, Any]:
    """Arrays as lists, which R then gets without a `dim`."""
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def _named(values: dict[str, float]) -> Vector:
    return _named_by(list(values.values()), list(values))


def _named_by(values: list[float], names: list[Any]) -> Vector:
    return with_attributes(values, {"names": names})


def _matrix(values: np.ndarray[Any, Any], columns: list[Any]) -> Vector:
    return with_attributes(values, {"dimnames": (None, columns)})
