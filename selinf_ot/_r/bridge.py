"""The one function that the R package calls. Errors and warnings go back as data."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, get_args

import joblib
import pandas as pd

from selinf_ot._api import wasserstein_2samp, wasserstein_test
from selinf_ot._errors import InputError, NotApplicableError, SelinfWarning, SolverError
from selinf_ot._methods import METHODS, OPTION_NAMES
from selinf_ot._methods.record import Record
from selinf_ot._methods.storage import from_state
from selinf_ot._model.multiplicity import check_adjust
from selinf_ot._model.options import check_alpha
from selinf_ot._ot.costs import METRICS
from selinf_ot._r import plots
from selinf_ot._r.periods import with_times
from selinf_ot._rdata import wire
from selinf_ot._rdata.inbound import as_argument, as_matrix, as_value
from selinf_ot._rdata.outbound import as_vector
from selinf_ot._rdata.spelling import ADJUSTMENTS, ALTERNATIVES, ARGUMENTS, COLUMNS, in_r
from selinf_ot._results import htest
from selinf_ot._results.features import by_feature
from selinf_ot._results.rows import TARGET
from selinf_ot._screen import wasserstein_screen
from selinf_ot._table import wasserstein_table
from selinf_ot._typing import Conditioning, Ties, Versus

_TESTS: dict[str, Any] = {"test": wasserstein_test, "2samp": wasserstein_2samp}
_ERRORS = {InputError: "input", NotApplicableError: "not_applicable", SolverError: "solver"}
_PYTHON_NAMES = {r: python for python, r in ARGUMENTS.items()}
_PYTHON_WORDS = {
    "alternative": {r: python for python, r in ALTERNATIVES.items()},
    "adjust": ADJUSTMENTS,
}
# R's users expect to shorten these, as `match.arg` lets them.
_CHOICES: dict[str, Iterable[str]] = {
    "method": METHODS,
    "metric": METRICS,
    "conditioning": get_args(Conditioning),
    "ties": get_args(Ties),
    "versus": get_args(Versus),
    "scale": ("noise",),
    "solver": ("auto", "network", "sort", "cvxpy"),
    "adjust": ("holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none"),
}


def answer(task: str, request: bytes) -> bytearray:
    """Run a task on a serialized list of R's arguments, and serialize what came of it."""
    reply: dict[str, Any] = {}
    with (
        warnings.catch_warnings(record=True) as caught,
        # A worker process started from R can load the wrong libpython, or outlive R.
        joblib.parallel_config("threading"),
    ):
        warnings.simplefilter("always", SelinfWarning)
        try:
            reply["value"] = as_vector(_run(task, wire.read(request)))
        except Exception as error:
            reply["error"] = _described(error)
    reply["warnings"] = list(dict.fromkeys(in_r(str(warning.message)) for warning in caught))
    return bytearray(wire.write(as_vector(reply)))  # reticulate makes only this a raw vector


def _run(task: str, request: wire.Vector) -> Any:
    if task == "options":
        return [ARGUMENTS.get(name, name) for name in OPTION_NAMES]
    given: dict[str, Any] = dict(zip(request.attribute("names"), request.items, strict=True))
    if task == "plot":
        return plots.prepared(**{name: as_argument(name, given[name]) for name in given})
    alpha = round(1 - float(given.pop("conf.level").items[0]), 15)  # 0.05 exactly, for 0.95
    if task in _OF_RESULT:
        record = from_state(as_value(given.pop("state"), "object"), METHODS)
        others = {name: _in_full(name, as_value(value, name)) for name, value in given.items()}
        return _OF_RESULT[task](record=record, alpha=alpha, **others)
    notes = given.pop("note").items if "note" in given else []  # on what R did to the data
    matrix, are_times = given.pop("matrix", None), given.pop("times", None)
    arguments = {
        _PYTHON_NAMES.get(name, name): _in_full(name, as_argument(name, given[name]))
        for name in given
    }
    if are_times:
        arguments = with_times(arguments)
    if matrix:
        arguments["data"] = as_matrix(matrix, arguments["data"])
    if task == "table":
        return _table(arguments, alpha, notes)
    if task == "screen":
        return {"table": _in_r(wasserstein_screen(alpha=alpha, **arguments), notes)}
    record = _TESTS[task](**arguments)._record
    return htest.as_htest(record._replace(notes=(*notes, *record.notes)), check_alpha(alpha))


def _by_feature(record: Record, alpha: float, adjust: str | None) -> pd.DataFrame:
    return _in_r(by_feature(record, alpha, check_adjust(adjust)), [])


_OF_RESULT: dict[str, Callable[..., Any]] = {
    "relevel": lambda record, alpha: htest.at_level(record, check_alpha(alpha)),
    "summary": htest.full_summary,
    "features": _by_feature,
    "shift": htest.shift_curve,
    "ecdf": lambda record, alpha, column: htest.ecdf_curves(record, column),
    "law": lambda record, alpha: htest.null_law(record),
}


def _in_full(name: str, value: Any) -> Any:
    """Python's word for a choice. One that is ambiguous or unknown is left for Python to refuse."""
    if not isinstance(value, str) or not value:
        return value
    fitting = [word for word in _CHOICES.get(name, ()) if word.startswith(value)]
    word = fitting[0] if len(fitting) == 1 else value
    return _PYTHON_WORDS.get(name, {}).get(word, word)


def _table(arguments: dict[str, Any], alpha: float, notes: list[str]) -> dict[str, Any]:
    table = wasserstein_table(alpha=alpha, **arguments)
    axis = {
        "labels": dict.fromkeys(table["method"].unique(), table.attrs[TARGET]),
        "null.value": float(arguments.get("null_value") or 0),
    }
    return {"table": _in_r(table, notes), "axis": axis}


def _in_r(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """With R's names for the columns, and with R's own notes before each row's."""
    worded = {note: " ".join([*notes, in_r(note)]).strip() for note in set(table["note"])}
    return table.assign(note=table["note"].map(worded)).rename(columns=COLUMNS)


def _described(error: Exception) -> dict[str, str]:
    for category, kind in _ERRORS.items():
        if isinstance(error, category):
            return {"kind": kind, "message": in_r(str(error))}
    if isinstance(error, ImportError):
        remedy = "Install selinf_ot again, with its dependencies; see `?selinfot_setup`."
        return {"kind": "setup", "message": f"Python failed with {error!r}. {remedy}"}
    remedy = "Use fewer rows." if isinstance(error, MemoryError) else "Please report this as a bug."
    return {"kind": "python", "message": f"Python failed with {error!r}. {remedy}"}
