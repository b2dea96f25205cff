"""A result as R's `htest`, holding all that R needs to print and draw it without Python."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import NotApplicableError
from selinf_ot._methods.record import Record
from selinf_ot._methods.storage import to_state
from selinf_ot._rdata.outbound import with_attributes
from selinf_ot._rdata.spelling import ALTERNATIVES, COLUMNS, in_r
from selinf_ot._rdata.wire import Vector
from selinf_ot._results import plot_data
from selinf_ot._results.features import are_samples
from selinf_ot._results.report import Report, report
from selinf_ot._results.rows import estimates

# Users keep these objects in files. Removing a member or changing its meaning needs a new
# number here, and a step in the R package's `current_format` that brings older ones up to it.
# R reads every member but `internal$state`, which it only hands back.
HTEST_FORMAT = 3

_FACTS = ("Features:", "Noise:", "Design:")  # of a report; R writes its numbers itself


def as_htest(record: Record, alpha: float) -> Vector:
    """The R object, with its intervals and summary at the level ``1 - alpha``."""
    record = _with_text_labels(record)
    leveled = at_level(record, alpha)
    found, features = record.findings, list(record.features)
    pivot, contributions = found.inference, found.member("contributions")
    truncation, density = _truncation(record)
    members = {
        "statistic": _named({found.target.statistic: record.statistic}),
        "parameter": _named(found.parameter) if found.parameter else None,
        "conf.int": leveled.get("conf.int"),
        "null.value": _named({found.target.name: record.null_value}) if pivot else None,
        "stderr": None if pivot is None or math.isnan(pivot.stderr) else pivot.stderr,
        "naive": leveled.get("naive"),
        "direction": _direction(record),
        "contributions": None
        if contributions is None
        else with_attributes(contributions.tolist(), {"names": features}),
        "truncation": truncation,
        "p.value": record.pvalue,
        "estimate": _named({"distance": record.distance}),
        "alternative": ALTERNATIVES.get(record.alternative, record.alternative),
        "method": f"Wasserstein distance test: {record.label}",
        "data.name": " and ".join(record.levels),
        "guarantee": found.guarantee,
        "metric": record.metric.name,
        "nobs": list(record.nobs),
        "levels": list(record.levels),
        "features": features,
        "solver": record.solver,
        "notes": list(map(in_r, record.notes)),
        "plan": _if_any(lambda: _plan(record)),
        "basis": _if_any(lambda: _matrix(plot_data.basis(record) + 1, ["x", "y"])),
        "null.distribution": _if_any(lambda: plot_data.null_distances(record).tolist()),
        "format": HTEST_FORMAT,
        "internal": _present(
            {
                "state": to_state(record),
                **leveled["internal"],
                "axis": found.target.axis_label if pivot else "",
                "coupling": _if_any(lambda: _coupling(record)),
                "sliced": found.averages_slices or None,
                "density": density,
                "law": null_law(record),
                "sampled": are_samples(record),
                "ecdf": ecdf_curves(record, None),
                "null": _if_any(lambda: _vectors(plot_data.null_histogram(record)._asdict())),
            }
        ),
    }
    return with_attributes(_present(members), {"class": ["wasserstein_test", "htest"]})


def at_level(record: Record, alpha: float) -> dict[str, Any]:
    """The members that depend on the level. They take no solve, no search and no screen."""
    told = report(record, alpha, with_effects=False, worded=in_r)
    facts = {label[:-1].lower(): value for label, value in told.figures if label in _FACTS}
    frame, level = estimates(record, alpha), {"conf.level": round(1 - alpha, 15)}
    names = frame.index.tolist(), [COLUMNS.get(name, name) for name in frame.columns]
    internal: dict[str, Any] = {
        "level": level["conf.level"],
        "summary": _lines(record, alpha, told),
        "words": {
            "facts": with_attributes(list(facts.values()), {"names": list(facts)}),
            "hypothesis": record.findings.hypothesis(record),
            "lead": told.lead,
            "remarks": told.paragraphs,
        },
        "coefficients": with_attributes(frame.to_numpy(), {"dimnames": names}),
    }
    members: dict[str, Any] = {"internal": internal}
    ends = frame[["conf_low", "conf_high"]].to_numpy()
    if record.findings.inference:
        members["conf.int"] = with_attributes(ends[0].tolist(), level)
        advice = record.findings.advice(record, tuple(ends[0].tolist()), alpha)
        internal["advice"] = [in_r(" ".join(advice))] if advice else []
        centres, stderrs = frame["statistic"].to_numpy(), frame["stderr"].to_numpy()
        window = plot_data.window(centres, stderrs, ends.ravel(), record.null_value)
        internal["window"] = list(window)
    if naive := record.findings.member("naive"):
        members["naive"] = {
            "statistic": naive.statistic,
            "stderr": naive.stderr,
            "df": float(naive.df),
            "p.value": float(frame["pvalue"].iloc[1]),
            "conf.int": with_attributes(ends[1].tolist(), level),
        }
    return members


def full_summary(record: Record, alpha: float) -> dict[str, list[str]]:
    """The summary with its table of features, and what that shows which the test has missed."""
    told = report(record, alpha, worded=in_r)
    return {"text": _lines(record, alpha, told), "lead": told.lead}


def null_law(record: Record) -> dict[str, Any] | None:
    """What R draws as the density, where the p-value does not use the truncated normal."""
    law = plot_data.null_law(record)
    return _vectors(law._asdict()) if law else None


def shift_curve(record: Record, column: int | None, alpha: float) -> dict[str, Any]:
    """What R draws as a feature's shift function."""
    return _of_feature(plot_data.shift(record, column, alpha))


def ecdf_curves(record: Record, column: int | None) -> dict[str, Any]:
    """What R draws for one feature; by default, the one that costs most."""
    whole = len(record.features) == 1 and record.metric.is_distance
    return _of_feature(plot_data.ecdf(record, column)) | {"whole": whole}


def _of_feature(curve: plot_data.Ecdf | plot_data.Shift) -> dict[str, Any]:
    members = _vectors(_present(curve._asdict() | {"column": curve.column + 1, "axis": None}))
    return members | ({"axis": _vectors(curve.axis._asdict())} if curve.axis else {})


def _lines(record: Record, alpha: float, told: Report) -> list[str]:
    from selinf_ot._results.summary import WassersteinSummary

    return WassersteinSummary(record, alpha, told).as_text().splitlines()


def _with_text_labels(record: Record) -> Record:
    first, second = map(str, record.levels)
    features, left_out = tuple(map(str, record.features)), tuple(map(str, record.left_out))
    return record._replace(levels=(first, second), features=features, left_out=left_out)


def _truncation(record: Record) -> tuple[Any, Any]:
    """The truncation's ends and, if it gives the p-value, its density.

    Python leaves the search until it is asked for. A saved R object may have no Python to ask, so
    here it is made at once, and only once.
    """
    pivot = record.findings.truncated(record)
    if pivot is None:
        return None, None
    if record.findings.score(record):
        return list(pivot.truncation()), None
    curve = plot_data.null_density(pivot, record.null_value)
    return list(pivot.truncation()), _vectors({"x": curve.values, "y": curve.heights})


def _direction(record: Record) -> dict[str, Vector] | None:
    if (direction := record.findings.member("direction")) is None:
        return None
    x, y = (_matrix(part, list(record.features)) for part in np.split(direction, record.nobs[:1]))
    return {"x": x, "y": y}


def _plan(record: Record) -> pd.DataFrame:
    plan = plot_data.plan_matrix(record).tocoo()
    return pd.DataFrame({"x": plan.row + 1, "y": plan.col + 1, "mass": plan.data})


def _coupling(record: Record) -> dict[str, Any]:
    cells = plot_data.coupling(record)
    places = {"columns": np.add(cells.columns, 1), "x": cells.rows + 1, "y": cells.cols + 1}
    sizes = {"shares": cells.shares, "total": cells.total, "sizes": record.rows.sizes}
    return _vectors(places | sizes) | {"points": record.rows.points[:, cells.columns]}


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
    return with_attributes([float(value) for value in values.values()], {"names": list(values)})


def _matrix(values: np.ndarray[Any, Any], columns: list[Any]) -> Vector:
    return with_attributes(values, {"dimnames": (None, columns)})
