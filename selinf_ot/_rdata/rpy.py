"""Take rpy2's objects as input, and make them as output. Only output imports rpy2."""

import functools
import sys
from pathlib import Path
from typing import Any

import numpy as np

from selinf_ot._errors import InputError, import_extra
from selinf_ot._rdata import wire
from selinf_ot._rdata.inbound import PER_GROUP, as_argument

# The bytes come as integers, because rpy2 reads a raw vector only one item at a time.
_SERIALIZE = """
fail <- function(...) stop(errorCondition(paste0(...), class = "refusal"))
function(x) tryCatch(as.integer(serialize(plain(x), NULL, version = 2)), refusal = conditionMessage)
"""
# Without the R package, R would print a bare htest, which has no groups, sizes or notes.
_REGISTER = """
register <- function(generic, method) {
  known <- utils::getS3method(generic, "wasserstein_test", optional = TRUE, envir = globalenv())
  if (is.null(known)) .S3method(generic, "wasserstein_test", method)
}
register("print", function(x, ...) print_result(x, ...))
register("summary", function(object, ...) writeLines(object$internal$summary))
"""


def from_r(value: Any, name: str = "data") -> Any:
    """An argument that is an R object, as its Python counterpart. Any other is left as it is."""
    # Nobody can hold an R object without having imported rpy2.
    rinterface = sys.modules.get("rpy2.rinterface")
    if rinterface is None:
        return value
    if name in PER_GROUP and isinstance(value, tuple):
        return tuple(from_r(part, name) for part in value)
    if not isinstance(value, rinterface.Sexp):
        return value
    # In a list, because R would evaluate a call that was passed as it is.
    serialized = _run("values.R", _SERIALIZE)(rinterface.ListSexpVector([value]))
    if isinstance(serialized, rinterface.StrSexpVector):
        raise InputError(f"`{name}` cannot be read. {serialized[0]}")
    data = np.asarray(serialized.memoryview()).astype(np.uint8).tobytes()
    converted = as_argument(name, wire.read(data).items[0])
    if name == "data" and "grouped_df" in value.rclass:
        keys = [key for key in value.do_slot("groups").do_slot("names") if key != ".rows"]
        return converted.groupby(keys, observed=True)
    return converted


def to_r(vector: wire.Vector) -> Any:
    """A vector as an object of `rpy2.robjects`, whichever converter is active."""
    robjects = import_extra("rpy2.robjects", "r")
    rinterface = robjects.rinterface
    _run("printing.R", _REGISTER)
    data = rinterface.ByteSexpVector(wire.write(vector))
    return robjects.ListVector(rinterface.baseenv["unserialize"](data))


@functools.cache
def _run(file: str, then: str) -> Any:
    """Run a file of the R package and then more code, once, and return the last value."""
    rinterface = sys.modules["rpy2.rinterface"]
    # A wheel has a copy here, and a clone has the original.
    shipped = Path(__file__).with_name(file)
    source = shipped if shipped.exists() else shipped.parents[2] / "R" / "R" / file
    code = rinterface.parse(source.read_text(encoding="utf-8") + then)
    base = rinterface.baseenv
    return base["eval"](code, base["new.env"](parent=base))
