"""The few functions that a formula may apply to a feature, as in ``log(y) ~ g``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show
from selinf_ot._io.columns import Columns
from selinf_ot._io.containers import plain
from selinf_ot._io.numeric import read_numbers
from selinf_ot._model.options import Options

# Each is NumPy's function of that name, with the values that it takes.
DOMAINS = {
    **dict.fromkeys(["log", "log2", "log10"], "above 0"),
    **{"log1p": "above -1", "sqrt": "of 0 or more"},
}


@dataclass(frozen=True)
class Transform:
    """A function of one column."""

    function: str
    column: str

    def __str__(self) -> str:
        return f"{self.function}({self.column})"

    def of(self, columns: Columns, source: str = "") -> "pd.Series[Any]":
        """The new column. `source` follows the old one's name in errors."""
        if self.column not in columns and str(self) in columns:
            raise InputError(
                f"There is no column {show(self.column)}{source} to make {self} from. To use the "
                f"column {show(str(self))} as it is, put backticks around its name."
            )
        what = f"Column {show(self.column)}{source}"
        values, units = read_numbers(columns.take([self.column], "formula").iloc[:, 0], what)
        if any(units):
            raise InputError(f"{what} has units or categories, and {self} needs plain numbers.")
        with np.errstate(all="ignore"):
            new = getattr(np, self.function)(values)
        if (outside := np.isfinite(values) & ~np.isfinite(new) | np.isneginf(values)).any():
            raise InputError(
                f"{what} holds {show(values[outside][0])}, but {self} needs values "
                f"{DOMAINS[self.function]}. Use another of {', '.join(DOMAINS)}, or none."
            )
        return pd.Series(new, columns.frame.index, name=str(self))


def take_features(columns: Columns, terms: Sequence[Any]) -> pd.DataFrame:
    """The named columns, each transformed if it was asked for."""
    if not any(isinstance(term, Transform) for term in terms):
        return columns.take(terms, "features")
    parts = [
        term.of(columns) if isinstance(term, Transform) else columns.take([term], "features")
        for term in terms
    ]
    frame = pd.concat(parts, axis=1)
    frame.attrs = columns.frame.attrs  # the other columns' units
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(f"Two features are named {show(name)}. Leave one out, or rename it.")
    return frame


def check_scale(transforms: Sequence[Transform], options: Options) -> None:
    """Refuse amounts that could be on the scale before a transform, or on that after it."""
    for name in ("sigma", "sigma_y", "cov", "cov_y", "resolution"):
        if (value := getattr(options, name)) is None or not transforms:
            continue
        by_name = "cov" not in name
        if not (by_name and isinstance(value, Mapping)):
            term = transforms[0]
            example = f", or say so as in `{name}={{{str(term)!r}: 0.1}}`" if by_name else ""
            raise InputError(
                f"`{name}` must be on the scale of {term}, not that of {show(term.column)}. If "
                f"it is, compute the column first{example}."
            )


def transformed_replicates(data: Any, transforms: Sequence[Transform]) -> pd.DataFrame:
    """A table of `noise_data`, with the new columns added."""
    if not isinstance(frame := plain(data, "`noise_data`"), pd.DataFrame):
        raise InputError(
            f"Beside {transforms[0]}, `noise_data` must be a data frame with the column "
            f"{show(transforms[0].column)}, which is transformed too."
        )
    columns = Columns(frame, "`noise_data`")
    return frame.assign(**{str(each): each.of(columns, " of `noise_data`") for each in transforms})
