"""The one function that the R package calls. Errors and warnings go back as data."""

import warnings
from typing import Any

import joblib
import pandas as pd

from selinf_ot._api import wasserstein_2samp, wasserstein_test
from selinf_ot._errors import InputError, NotApplicableError, SelinfWarning, SolverError
from selinf_ot._rdata import wire
from selinf_ot._rdata.inbound import as_argument
from selinf_ot._rdata.outbound import as_vector
from selinf_ot._rdata.spelling import ADJUSTMENTS, ALTERNATIVES, ARGUMENTS, COLUMNS, in_r
from selinf_ot._results.htest import as_htest, stored_record
from selinf_ot._table import wasserstein_table

_TESTS = {"test": wasserstein_test, "2samp": wasserstein_2samp}
_ERRORS = {InputError: "input", NotApplicableError: "not_applicable", SolverError: "solver"}
_PYTHON_NAMES = {r: python for python, r in ARGUMENTS.items()}
_PYTHON_WORDS = {
    "alternative": {r: python for python, r in ALTERNATIVES.items()},
    "adjust": ADJUSTMENTS,
}


def answer(task: str, request: bytes) -> bytearray:
    """Run a task on a serialized list of R's arguments, and serialize what came of it."""
    reply: dict[str, Any] = {}
    # A worker process started from R can load the wrong libpython, or outlive R.
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config("threading"):
        warnings.simplefilter("always", SelinfWarning)
        try:
            reply["value"] = as_vector(_run(task, wire.read(request)))
        except Exception as error:
            reply["error"] = _described(error)
    reply["warnings"] = list(dict.fromkeys(in_r(str(warning.message)) for warning in caught))
    return bytearray(wire.write(as_vector(reply)))  # reticulate makes only this a raw vector


def _run(task: str, request: wire.Vector) -> wire.Vector | pd.DataFrame:
    given: dict[str, Any] = dict(zip(request.attribute("names"), request.items, strict=True))
    alpha = round(1 - float(given.pop("conf.level").items[0]), 15)  # 0.05 exactly, for 0.95
    if task == "relevel":
        return as_htest(stored_record(given["state"]), alpha)
    arguments = {_PYTHON_NAMES.get(name, name): as_argument(name, given[name]) for name in given}
    for name, words in _PYTHON_WORDS.items():
        if isinstance(word := arguments.get(name), str):
            arguments[name] = words.get(word, word)
    if task == "table":
        table = wasserstein_table(alpha=alpha, **arguments)
        return table.assign(note=table["note"].map(in_r)).rename(columns=COLUMNS)
    return as_htest(_TESTS[task](**arguments)._record, alpha)


def _described(error: Exception) -> dict[str, str]:
    for category, kind in _ERRORS.items():
        if isinstance(error, category):
            return {"kind": kind, "message": in_r(str(error))}
    remedy = "Use fewer rows." if isinstance(error, MemoryError) else "Please report this as a bug."
    return {"kind": "python", "message": f"Python failed with {error!r}. {remedy}"}
