"""From moments and evidence to the columns and notes of a screen."""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.bounds import Evidence
from selinf_ot._univariate.curves import Moments
from selinf_ot._univariate.threshold import doubtful_sd

COLUMNS = (
    *("n1", "n2", "distance", "conf_low", "conf_high", "effect_size", "mean_diff"),
    *("location", "spread", "shape", "pvalue", "note"),
)
MARKER_COLUMNS = ("mean1", "mean2", "nonzero1", "nonzero2")
_FEW_OFF_MODE = 5  # rows, below which a sample says little of how large its rare values can be
_ROUNDING = 1e-11  # of the distance

EMPTY = "A group has no values."
CONSTANT = "Constant, so there is nothing to test."
NO_MARGIN = "The groups show no sampling variation, so there is no margin of error."
_ONE_ROW = "A group has only one row, so there is no margin of error."
_LONG_TAIL = "A long tail can hide part of the SD, so `min_effect` is passed too often. Take logs."
_RARE = "A group has few values off the mode, so the upper end may be too low."

Table = dict[str, Any]  # an array for each of the columns, with an entry for each feature


class Settings(NamedTuple):
    """What a screen asks of every comparison."""

    alpha: float = 0.05
    min_effect: float = 0.0
    seed: int = 0


def numeric_table(
    settings: Settings,
    found: Moments,
    sizes: Floats,
    distinct: Ints,
    evidence: Evidence,
    units: Floats,
    sd: Floats | None = None,
) -> Table:
    """All the columns. `distinct` counts each feature's values; `sd` is by default the pooled."""
    sd = pooled_sd(found, sizes) if sd is None else sd
    table = description(found, sizes, units, sd)
    del table["spread_sign"]
    # Groups that do not vary have an infinite effect size, but the sample cannot show that their
    # populations do not. The threshold is then the one that a single odd row would give.
    as_if_one_row_differed = found.distance / np.sqrt(sizes[0] + sizes[1])
    table |= inference(settings, evidence, np.where(sd == 0, as_if_one_row_differed, sd))
    empty = np.isnan(found.distance)
    tested = ~empty & (distinct > 1)
    for name, unit in (("conf_low", units), ("conf_high", units), ("pvalue", 1)):
        table[name] = np.where(tested, table[name] * unit, np.nan)
    table["n1"], table["n2"] = sizes
    table["mean1"], table["mean2"] = found.mean * units
    table["nonzero1"], table["nonzero2"] = found.nonzero

    unbounded = np.isnan(table["conf_low"])
    one_row = np.minimum(sizes[0], sizes[1]) == 1
    rare = (found.off_mode * sizes < _FEW_OFF_MODE - 0.5) & (found.off_mode < 0.5)
    table["note"] = _notes(
        {
            _LONG_TAIL: tested & doubtful_sd(found, settings.min_effect),
            EMPTY: empty,
            CONSTANT: ~empty & ~tested,
            _ONE_ROW: tested & unbounded & one_row,
            NO_MARGIN: tested & unbounded & ~one_row,
            _RARE: ~unbounded & (rare[0] | rare[1]),
        }
    )
    return table


def _notes(where: dict[str, Bools]) -> Any:
    """Each feature's sentences. Every combination that occurs is joined only once."""
    codes = sum(applies.view(np.uint8) << bit for bit, applies in enumerate(where.values()))
    joined = np.empty(2 ** len(where), dtype=object)
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        joined[code] = " ".join(note for bit, note in enumerate(where) if code >> bit & 1)
    return joined[codes]


def inference(settings: Settings, evidence: Evidence, sd: Floats | float) -> Table:
    """The interval and the p-value. `min_effect` is in units of `sd`."""
    pvalue = evidence.against_zero()
    low, high = evidence.interval(settings.alpha, pvalue)
    if settings.min_effect:
        pvalue = np.maximum(pvalue, evidence.against(settings.min_effect * sd))
    return {"conf_low": low, "conf_high": high, "pvalue": pvalue}


def description(found: Moments, sizes: Floats, units: Floats, sd: Floats | None = None) -> Table:
    """The columns that describe the samples, and the sign of the difference in spread."""
    sd = pooled_sd(found, sizes) if sd is None else sd
    location = np.abs(found.mean_diff)
    wider = found.deviation[0] - found.deviation[1]
    left = found.distance - location
    left[left < _ROUNDING * found.distance] = 0.0  # as where the curves do not cross
    spread = np.minimum(left, np.abs(wider))
    return {
        "distance": found.distance * units,
        "effect_size": np.where(found.distance == 0, 0.0, found.distance / sd),
        "mean_diff": found.mean_diff * units,
        "location": location * units,
        "spread": spread * units,
        "shape": (left - spread) * units,
        "spread_sign": np.sign(wider),
    }


def pooled_sd(found: Moments, sizes: Floats) -> Floats:
    """The standard deviation within groups."""
    squares = sizes * found.variance
    return without_rounding(np.sqrt((squares[0] + squares[1]) / (sizes[0] + sizes[1] - 2)), found)


def without_rounding(sd: Floats, found: Moments) -> Floats:
    """A standard deviation, or 0 where it is only rounding error."""
    return np.where(sd < 1e-14 * found.distance, 0.0, sd)


def blank(d: int, rows: Sampling, note: str) -> Table:
    """A table of features that could not be compared."""
    table: Table = {name: np.full(d, np.nan) for name in (*COLUMNS, *MARKER_COLUMNS)}
    table["n1"][:], table["n2"][:] = rows.by_group(rows.copies()).sum(axis=0)
    return table | {"note": np.full(d, note, dtype=object)}


def noted(table: Table, where: Bools, note: str) -> Table:
    """Add a sentence to some of the notes, in place."""
    notes = table["note"][where].tolist()
    joined = {old: f"{old} {note}".strip() for old in set(notes)}
    table["note"][where] = np.array([joined[old] for old in notes], dtype=object)
    return table
