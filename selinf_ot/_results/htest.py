"""A result as R's `htest`, holding all that R needs to print and draw it without Python."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from selinf_ot._methods import METHODS
from selinf_ot._methods.record import Record, to_state
from selinf_ot._rdata.outbound import with_attributes
from selinf_ot._rdata.spelling import ALTERNATIVES, COLUMNS
from selinf_ot._rdata.wire import Vector
from selinf_ot._results import shapes

if TYPE_CHECKING:
    from selinf_ot._results.result import WassersteinResult

# Users keep these objects in files. Removing a member or changing its meaning needs a new
# number here, and a step in the R package's `current_format` that brings older ones up to it.
HTEST_FORMAT = 1


def as_htest(result: "WassersteinResult", alpha: float) -> Vector:
    """The R object, with its intervals and summary at the level ``1 - alpha``."""
    levels, features = [str(level) for level in result.levels], list(map(str, result.features))
    record = result._record._replace(
        levels=(levels[0], levels[1]),
        features=tuple(features),
        left_out=tuple(map(str, result._record.left_out)),
    )
    method, plan = METHODS[record.method], result.plan.tocoo()
    members = {
        "statistic": _named({method.statistic: result.statistic}),
        "parameter": _named({f"{method.repeat}s": float(record.repeats)}),
        **(_interval(result, record, alpha) if record.pivot else {}),
        **(_modelled(result, record, alpha) if record.naive else {}),
        "p.value": result.pvalue,
        "estimate": _named({"distance": result.distance}),
        "alternative": ALTERNATIVES.get(record.alternative, record.alternative),
        "method": f"Wasserstein distance test: {method.label(record)}",
        "data.name": " and ".join(levels),
        "guarantee": result.guarantee,
        "metric": record.metric,
        "nobs": list(result.nobs),
        "levels": levels,
        "features": features,
        "solver": result.solver,
        "notes": list(result.notes),
        "plan": pd.DataFrame({"x": plan.row + 1, "y": plan.col + 1, "mass": plan.data}),
        "basis": _matrix(result.basis + 1, ["x", "y"]),
        "format": HTEST_FORMAT,
        "internal": {"state": to_state(record), **_displays(result, record, alpha)},
    }
    return with_attributes(members, {"class": ["wasserstein_test", "htest"]})


def _interval(result: "WassersteinResult", record: Record, alpha: float) -> dict[str, Any]:
    level = {"conf.level": round(1 - alpha, 15)}
    return {
        "conf.int": with_attributes(list(result.conf_int(alpha)), level),
        "null.value": _named({METHODS[record.method].target: record.null_value}),
    }


def _modelled(result: "WassersteinResult", record: Record, alpha: float) -> dict[str, Any]:
    level, naive = {"conf.level": round(1 - alpha, 15)}, result.naive
    features = list(record.features)
    members = {
        "parameter": _named({"df": float(result.df)}),
        "stderr": result.stderr,
        "naive": {
            "statistic": naive.statistic,
            "stderr": naive.stderr,
            "df": float(naive.df),
            "p.value": naive.pvalue,
            "conf.int": with_attributes(list(naive.conf_int(alpha)), level),
        },
        "direction": {
            side: _matrix(part, features) for side, part in zip("xy", result.direction, strict=True)
        },
        "contributions": with_attributes(result.contributions.tolist(), {"names": features}),
    }
    if METHODS[record.method].truncated(record):
        members["truncation"] = list(result.truncation)
    return members


def _displays(result: "WassersteinResult", record: Record, alpha: float) -> dict[str, Any]:
    frame, cells = result.summary_frame(alpha), shapes.coupling(record)
    names = frame.index.tolist(), [COLUMNS.get(name, name) for name in frame.columns]
    displays = {
        "summary": result.summary(alpha).as_text().splitlines(),
        "coefficients": with_attributes(frame.to_numpy(), {"dimnames": names}),
        "coupling": {
            "columns": [column + 1 for column in cells.columns],
            "x": (cells.rows + 1).tolist(),
            "y": (cells.cols + 1).tolist(),
            "shares": cells.shares.tolist(),
            "total": cells.total,
        },
    }
    if record.pivot:
        advice = METHODS[record.method].advice(record, result.conf_int(alpha), alpha)
        displays["advice"] = [" ".join(advice)] if advice else []
        centres, stderrs = frame["statistic"].to_numpy(), frame["stderr"].to_numpy()
        ends = frame[["conf_low", "conf_high"]].to_numpy().ravel()
        displays["window"] = list(shapes.window(centres, stderrs, ends, record.null_value))
    if METHODS[record.method].truncated(record):
        curve = shapes.null_density(record)
        displays["density"] = {"x": curve.values.tolist(), "y": curve.heights.tolist()}
    return displays


def _named(values: dict[str, float]) -> Vector:
    return with_attributes(list(values.values()), {"names": list(values)})


def _matrix(values: np.ndarray[Any, Any], columns: list[Any]) -> Vector:
    return with_attributes(values, {"dimnames": (None, columns)})
