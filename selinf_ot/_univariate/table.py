"""From moments and evidence to the columns and notes of a screen."""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.bounds import Evidence, least_pvalue, lower_end
from selinf_ot._univariate.curves import Moments
from selinf_ot._univariate.threshold import doubtful_sd

COLUMNS = (
    *("n1", "n2", "distance", "conf_low", "conf_high", "effect_size", "mean_diff"),
    *("location", "spread", "shape", "pvalue", "note"),
)
_FEW_OFF_MODE = 5  # rows
EMPTY = "A group has no values."
CONSTANT = "Constant, so there is nothing to test."
NO_MARGIN = "The groups show no sampling variation, so there is no margin of error."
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
) -> Table:
    table = description(found, sizes, units)
    del table["spread_sign"]
    table |= inference(settings, evidence, found.distance, pooled_sd(found, sizes))
    empty = np.isnan(found.distance)
    tested = ~empty & (distinct > 1)
    for name, unit in (("conf_low", units), ("conf_high", units), ("pvalue", 1)):
        table[name] = np.where(tested, table[name] * unit, np.nan)
    table |= {"n1": sizes[0], "n2": sizes[1], "note": np.full(len(units), "", dtype=object)}
    bounded = ~np.isnan(table["conf_low"])
    rare = ((found.off_mode * sizes < _FEW_OFF_MODE - 0.5) & (found.off_mode < 0.5)).any(axis=0)
    noted(table, tested & doubtful_sd(found, settings.min_effect), _LONG_TAIL)
    noted(noted(table, empty, EMPTY), ~empty & ~tested, CONSTANT)
    return noted(noted(table, tested & ~bounded, NO_MARGIN), bounded & rare, _RARE)


def inference(settings: Settings, evidence: Evidence, distance: Floats, sd: Any) -> Table:
    pvalue = least_pvalue(evidence.lower) if evidence.pvalue is None else evidence.pvalue
    low = lower_end(evidence.lower, settings.alpha) * (pvalue < settings.alpha)
    high = distance + np.fmax.reduce([bound.margin(settings.alpha) for bound in evidence.upper])
    if settings.min_effect:
        bounds = evidence.threshold or evidence.lower
        pvalue = np.maximum(pvalue, least_pvalue(bounds, settings.min_effect * sd))
    return {"conf_low": np.minimum(low, distance), "conf_high": high, "pvalue": pvalue}


def description(found: Moments, sizes: Floats, units: Floats) -> Table:
    location, wider = np.abs(found.mean_diff), found.deviation[0] - found.deviation[1]
    left = found.distance - location
    left[left < 1e-11 * found.distance] = 0.0  # rounding error, where the curves do not cross
    spread = np.minimum(left, np.abs(wider))
    return {
        "distance": found.distance * units,
        "effect_size": np.where(found.distance == 0, 0.0, found.distance / pooled_sd(found, sizes)),
        "mean_diff": found.mean_diff * units,
        "location": location * units,
        "spread": spread * units,
        "shape": (left - spread) * units,
        "spread_sign": np.sign(wider),
    }


def pooled_sd(found: Moments, sizes: Floats) -> Floats:
    sd = np.sqrt((sizes * found.variance).sum(axis=0) / (sizes.sum(axis=0) - 2))
    return np.where(sd < 1e-14 * found.distance, 0.0, sd)  # rounding error


def blank(d: int, rows: Sampling, note: str) -> Table:
    table: Table = {name: np.full(d, np.nan) for name in COLUMNS}
    table["n1"][:], table["n2"][:] = rows.by_group(rows.copies()).sum(axis=0)
    return table | {"note": np.full(d, note, dtype=object)}


def noted(table: Table, where: Bools, note: str) -> Table:
    """Add a sentence to some of the notes, in place."""
    notes = table["note"][where].tolist()
    joined = {old: f"{old} {note}".strip() for old in set(notes)}
    table["note"][where] = np.array([joined[old] for old in notes], dtype=object)
    return table
