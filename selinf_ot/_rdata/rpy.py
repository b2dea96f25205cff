"""Take rpy2's objects as input, and make them as output. Only output imports rpy2."""

import functools
import sys
from typing import Any

import numpy as np

from selinf_ot._errors import import_extra
from selinf_ot._rdata import wire
from selinf_ot._rdata.inbound import FOREIGN, as_argument

# Like the R package's `plain`: only vectors, and the attributes that say how to read them.
# The bytes come as integers, because rpy2 reads a raw vector only one item at a time.
_SERIALIZE = f"""function(x) {{
  plain <- function(x) {{
    if (is.null(x)) return(NULL)
    if (!typeof(x) %in% c("logical", "integer", "double", "complex", "character", "list"))
      return(structure(class(x)[[1]], class = "{FOREIGN}"))
    kept <- attributes(x)
    kept <- kept[names(kept) %in% c("names", "dim", "dimnames", "levels", "class", "units")]
    cells <- function(x) if (is.list(x)) vector("list", NROW(x)) else x
    if (is.data.frame(x)) x <- lapply(x, cells)
    attributes(x) <- NULL
    x <- if (is.list(x)) lapply(x, plain) else if (is.character(x)) enc2utf8(x) else x
    attributes(x) <- lapply(kept, plain)
    x
  }}
  as.integer(serialize(plain(x), NULL, version = 2))
}}"""


def from_r(value: Any, name: str = "data") -> Any:
    """An argument that is an R object, as its Python counterpart. Any other is left as it is."""
    # Nobody can hold an R object without having imported rpy2.
    rinterface = sys.modules.get("rpy2.rinterface")
    if rinterface is None:
        return value
    if name == "noise_data" and isinstance(value, tuple):
        return tuple(from_r(part, name) for part in value)
    if not isinstance(value, rinterface.Sexp):
        return value
    # In a list, because R would evaluate a call that was passed as it is.
    serialized = _serializer()(rinterface.ListSexpVector([value]))
    data = np.asarray(serialized.memoryview()).astype(np.uint8).tobytes()
    converted = as_argument(name, wire.read(data).items[0])
    if name == "data" and "grouped_df" in value.rclass:
        keys = [key for key in value.do_slot("groups").do_slot("names") if key != ".rows"]
        return converted.groupby(keys, observed=True)
    return converted


def options_from_r(options: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments, with every R object among them converted."""
    return {name: from_r(value, name) for name, value in options.items()}


def to_r(vector: wire.Vector) -> Any:
    """A vector as an object of `rpy2.robjects`, whichever converter is active."""
    robjects = import_extra("rpy2.robjects", "r")
    rinterface = robjects.rinterface
    data = rinterface.ByteSexpVector(wire.write(vector))
    return robjects.ListVector(rinterface.baseenv["unserialize"](data))


@functools.cache
def _serializer() -> Any:
    rinterface = sys.modules["rpy2.rinterface"]
    return rinterface.baseenv["eval"](rinterface.parse(_SERIALIZE), rinterface.baseenv)
