"""One feature at a time: the distance, its test and interval, and how the groups differ."""

from typing import Any

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.bounds import Evidence, least_pvalue, lower_end
from selinf_ot._univariate.categories import category_evidence
from selinf_ot._univariate.curves import Curves, Moments, Sorted, moments, sort_columns, tabulate
from selinf_ot._univariate.design import Rows, lay_out
from selinf_ot._univariate.independent import independent_evidence
from selinf_ot._univariate.sandwich import sandwich_evidence
from selinf_ot._univariate.threshold import doubtful_sd, threshold_scores

COLUMNS = (
    *("n1", "n2", "distance", "conf_low", "conf_high", "effect_size", "mean_diff"),
    *("location", "spread", "shape", "pvalue", "note"),
)
_FEW_OFF_MODE = 5  # rows
_EMPTY = "A group has no values."
_CONSTANT = "Constant, so there is nothing to test."
_NO_MARGIN = "The groups show no sampling variation, so there is no margin of error."
_LONG_TAIL = "A long tail can hide part of the SD, so `min_effect` is passed too often. Take logs."
_RARE = "A group has few values off the mode, so the upper end may be too low."

Table = dict[str, Any]  # an array for each of the columns, with an entry for each feature


class Screen:
    """The settings of a screen, and its table for the rows of one comparison."""

    def __init__(self, alpha: float = 0.05, min_effect: float = 0.0, seed: int = 0) -> None:
        self.alpha, self.min_effect, self.seed = alpha, min_effect, seed

    def numbers(self, columns: Sorted, rows: Rows) -> Table:
        """Compare numeric features. One that cannot be compared has NaN, and a note."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if not rows.independent:
                return self._by_pattern(columns, rows)
            curves = tabulate(columns, rows.by_group(rows.copies()))
            found, potential = moments(curves)
            scores = self._scores(curves, found, curves.totals.T)
            evidence = independent_evidence(curves, found, potential, scores, self.seed)
            return self._table(
                found, curves.totals.T, np.diff(curves.starts), evidence, columns.units
            )

    def categories(self, codes: Floats, rows: Rows) -> Table:
        """Compare one feature of unordered categories, with NaN for a missing one."""
        codes, rows = codes[~np.isnan(codes)], rows.take(~np.isnan(codes))
        try:
            _check_groups(rows)
            design = lay_out(rows)
        except InputError as error:
            return _blank(1, rows, str(error))
        table = _blank(1, rows, " ".join(design.notes))
        table["n1"][0], table["n2"][0] = design.sizes
        if np.ptp(codes[design.share > 0]) == 0:
            table["distance"][0] = table["effect_size"][0] = 0.0
            return noted(table, np.array([True]), _CONSTANT)
        with np.errstate(divide="ignore", invalid="ignore"):
            kinds = np.unique(codes, return_inverse=True)[1]
            distance, evidence = category_evidence(kinds, rows, design, self.seed)
            table["distance"][0] = table["effect_size"][0] = distance
            table |= self._inference(evidence, table["distance"], 1.0)
        table["conf_high"] = np.minimum(table["conf_high"], 1)
        return noted(table, np.isnan(table["conf_low"]), _NO_MARGIN)

    def _by_pattern(self, columns: Sorted, rows: Rows) -> Table:
        """Features that miss the same rows share a design."""
        gaps = np.flatnonzero(np.isnan(columns.values))
        if not len(gaps):
            return self._designed(columns, rows)
        patterns: dict[bytes, list[int]] = {}
        for feature, lost in enumerate(
            np.split(columns.rows[gaps], gaps.searchsorted(columns.starts[1:-1]))
        ):
            patterns.setdefault(np.sort(lost).tobytes(), []).append(feature)
        table = _blank(len(columns.units), rows, "")
        for pattern, features in patterns.items():
            kept = np.ones(len(rows.second), dtype=bool)
            kept[np.frombuffer(pattern, columns.rows.dtype)] = False
            for name, column in self._designed(
                columns.take(features, kept), rows.take(kept)
            ).items():
                table[name][features] = column
        return table

    def _designed(self, columns: Sorted, rows: Rows) -> Table:
        try:
            _check_groups(rows)
            design = lay_out(rows)
        except InputError as error:
            return _blank(len(columns.units), rows, str(error))
        curves = tabulate(columns, rows.by_group(design.share))
        found, potential = moments(curves)
        sizes = design.sizes[:, None].repeat(len(columns.units), axis=1)
        scores = self._scores(curves, found, sizes)
        evidence = sandwich_evidence(columns, curves, found, potential, design, scores)
        table = self._table(found, sizes, np.diff(curves.starts), evidence, columns.units)
        return noted(table, np.full(len(columns.units), bool(design.notes)), " ".join(design.notes))

    def _scores(self, curves: Curves, found: Moments, sizes: Floats) -> Floats | None:
        if not self.min_effect:
            return None
        return threshold_scores(curves, sizes, self.min_effect / _pooled_sd(found, sizes))

    def _table(
        self, found: Moments, sizes: Floats, distinct: Ints, evidence: Evidence, units: Floats
    ) -> Table:
        table = _description(found, sizes, units)
        del table["spread_sign"]
        table |= self._inference(evidence, found.distance, _pooled_sd(found, sizes))
        empty = np.isnan(found.distance)
        tested = ~empty & (distinct > 1)
        for name, unit in (("conf_low", units), ("conf_high", units), ("pvalue", 1)):
            table[name] = np.where(tested, table[name] * unit, np.nan)
        table |= {"n1": sizes[0], "n2": sizes[1], "note": np.full(len(units), "", dtype=object)}
        bounded = ~np.isnan(table["conf_low"])
        rare = ((found.off_mode * sizes < _FEW_OFF_MODE - 0.5) & (found.off_mode < 0.5)).any(axis=0)
        noted(table, tested & doubtful_sd(found, self.min_effect), _LONG_TAIL)
        noted(noted(table, empty, _EMPTY), ~empty & ~tested, _CONSTANT)
        return noted(noted(table, tested & ~bounded, _NO_MARGIN), bounded & rare, _RARE)

    def _inference(self, evidence: Evidence, distance: Floats, sd: Any) -> Table:
        pvalue = least_pvalue(evidence.lower) if evidence.pvalue is None else evidence.pvalue
        low = lower_end(evidence.lower, self.alpha) * (pvalue < self.alpha)
        high = distance + np.fmax.reduce([bound.margin(self.alpha) for bound in evidence.upper])
        if self.min_effect:
            bounds = evidence.threshold or evidence.lower
            pvalue = np.maximum(pvalue, least_pvalue(bounds, self.min_effect * sd))
        return {"conf_low": np.minimum(low, distance), "conf_high": high, "pvalue": pvalue}


def screen_samples(
    x: Floats,
    y: Floats,
    alpha: float = 0.05,
    *,
    weights: Floats | None = None,
    counts: Floats | None = None,
    clusters: Any = None,
    seed: int = 0,
) -> Table:
    """The `COLUMNS` for two arrays. The design covers the rows of x and then those of y."""
    table = Screen(alpha, seed=seed).numbers(*_stacked(x, y, weights, counts, clusters))
    return {
        name: table[name].astype(np.int64) if name in COLUMNS[:2] else table[name]
        for name in COLUMNS
    }


def describe_samples(
    x: Floats, y: Floats, *, weights: Floats | None = None, counts: Floats | None = None
) -> Table:
    """The distance, the effect size and the split, with no test. `spread_sign` is x's less y's.

    With `weights`, no value may be missing.
    """
    columns, rows = _stacked(x, y, weights, counts, None)
    curves = tabulate(columns, rows.by_group(rows.copies() if weights is None else rows.shares()))
    sizes = (
        curves.totals.T if weights is None else rows.by_group(rows.copies()).sum(axis=0)[:, None]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return _description(moments(curves)[0], sizes, columns.units)


def _stacked(x: Floats, y: Floats, weights: Any, counts: Any, clusters: Any) -> tuple[Sorted, Rows]:
    amounts = (
        None if each is None else np.asarray(each, dtype=float) for each in (counts, weights)
    )
    rows = Rows(np.arange(len(x) + len(y)) >= len(x), next(amounts), next(amounts), clusters)
    kept = (rows.copies() > 0) & (True if rows.weights is None else rows.weights > 0)
    return sort_columns(np.concatenate([x, y], dtype=float)[kept]), rows.take(kept)


def _description(found: Moments, sizes: Floats, units: Floats) -> Table:
    location, wider = np.abs(found.mean_diff), found.deviation[0] - found.deviation[1]
    left = found.distance - location
    left[left < 1e-11 * found.distance] = 0.0  # rounding error, where the curves do not cross
    spread = np.minimum(left, np.abs(wider))
    return {
        "distance": found.distance * units,
        "effect_size": np.where(
            found.distance == 0, 0.0, found.distance / _pooled_sd(found, sizes)
        ),
        "mean_diff": found.mean_diff * units,
        "location": location * units,
        "spread": spread * units,
        "shape": (left - spread) * units,
        "spread_sign": np.sign(wider),
    }


def _pooled_sd(found: Moments, sizes: Floats) -> Floats:
    sd = np.sqrt((sizes * found.variance).sum(axis=0) / (sizes.sum(axis=0) - 2))
    return np.where(sd < 1e-14 * found.distance, 0.0, sd)  # rounding error


def _check_groups(rows: Rows) -> None:
    if rows.second.all() or not rows.second.any():
        raise InputError(_EMPTY)


def _blank(d: int, rows: Rows, note: str) -> Table:
    table: Table = {name: np.full(d, np.nan) for name in COLUMNS}
    table["n1"][:], table["n2"][:] = rows.by_group(rows.copies()).sum(axis=0)
    return table | {"note": np.full(d, note, dtype=object)}


def noted(table: Table, where: Bools, note: str) -> Table:
    """Add a sentence to some of the notes, in place."""
    notes = table["note"][where].tolist()
    joined = {old: f"{old} {note}".strip() for old in set(notes)}
    table["note"][where] = np.array([joined[old] for old in notes], dtype=object)
    return table
