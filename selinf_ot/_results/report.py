"""What a summary says, apart from how it is laid out."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from selinf_ot._methods.departures import ROWS_OR_POPULATIONS
from selinf_ot._methods.record import POPULATIONS, Record
from selinf_ot._model.samples import KNOWN, NOISE_DATA, POOLED_NOISE_DATA, SAMPLES
from selinf_ot._results.features import are_samples, by_feature, dominant, mostly
from selinf_ot._results.formats import feature_name, number, one_line, percent, pvalue_text
from selinf_ot._results.rows import estimate_rows

_MOST_FEATURES = 12
_MOST_EFFECTS = 5
_NAME_WIDTH = 22
_LINE = 66

_NOISE_SOURCES = {
    KNOWN: "known",
    SAMPLES: "estimated from the samples",
    NOISE_DATA: "estimated from noise_data",
    POOLED_NOISE_DATA: "pooled from noise_data",
}


class Report(NamedTuple):
    """A summary's parts, in the order in which they are read."""

    lead: list[str]  # what the figures would hide
    figures: list[list[str]]  # labels and values
    paragraphs: list[str]
    caption: str
    effects: list[list[str]]  # a header and a row for each, or nothing


def report(
    record: Record, alpha: float, *, with_effects: bool = True, worded: Callable[[str], str] = str
) -> Report:
    """The report at one level. Only the effects take any time. `worded` never sees a bare label."""
    lead, caption, effects, notes = [], "", [], _notes(record, alpha)
    if ROWS_OR_POPULATIONS in notes:  # the figures may answer another question than the reader's
        notes.remove(ROWS_OR_POPULATIONS)
        lead = [worded(ROWS_OR_POPULATIONS)]
    if with_effects and are_samples(record):
        table = by_feature(record, alpha, "holm").sort_values(
            "effect_size", ascending=False, kind="stable"
        )
        shown = table.head(_MOST_EFFECTS)
        lead, effects = _lead(record, table, alpha, worded), _effects(record, shown, alpha)
        which = "Each feature" if len(shown) == len(table) else f"The {len(shown)} largest effects"
        which = which if len(table) > 1 else "The feature"
        caption = f"{which}, by a test that also sees spread and shape:"
        unsaid = [note for note in shown["note"].unique() if note and note not in notes]
        notes += [f"In the table: {note}" for note in unsaid]
    paragraphs = [*record.findings.explanation(record), *(f"Note. {note}" for note in notes)]
    figures = [[label, one_line(value)] for label, value in _figures(record, alpha, worded)]
    return Report(lead, figures, [one_line(worded(each)) for each in paragraphs], caption, effects)


def _figures(record: Record, alpha: float, worded: Callable[[str], str]) -> list[tuple[str, str]]:
    found, known = record.findings, dict(facts(record))
    error = precision(record, alpha)
    distance = number(record.distance, error)
    if not record.metric.is_additive:
        distance = known["Distance:"]
    estimates = [("Distance:", distance)]
    if pivot := found.inference:
        low, high = (number(end, error) for end in pivot.interval(alpha))
        interval = f"{percent(alpha)} interval {low} to {high}"
        if found.target.statistic == "distance":
            estimates = [("Distance:", f"{distance}, {interval}")]
        else:
            statistic = number(pivot.statistic, error)
            estimates.append((found.estimate_label, f"{statistic}, {interval}"))
    setting = "Noise:" if "Noise:" in known else "Design:"
    return [
        ("Groups:", known["Groups:"]),
        ("Features:", _features(record, worded)),
        *estimates,
        ("p-value:", f"{pvalue_text(record.pvalue)} (H0: {found.hypothesis(record)})"),
        ("Method:", record.label),
        *([] if known[setting] == _NOISE_SOURCES[SAMPLES] else [(setting, known[setting])]),
    ]


def precision(record: Record, alpha: float) -> float:
    """What sets the digits: the standard error or, without one, a quarter of the interval."""
    pivot = record.findings.inference
    if pivot is None:
        return math.inf
    if not math.isnan(pivot.stderr):
        return pivot.stderr
    low, high = pivot.interval(alpha)
    return (high - low) / 4


def _features(record: Record, worded: Callable[[str], str]) -> str:
    count, names = len(record.features), list(map(str, record.features[:_LINE]))
    if found := dominant(record):
        name, share = feature_name(found[0]), f"{min(found[1], 0.99):.0%}"
        remedy = worded(", so consider scale=True") if are_samples(record) else ""
        if record.findings.averages_slices:  # which is no sum over the features
            return f"{count:,}; {name} has far larger units than the others{remedy}"
        over = "over " if found[1] > 0.995 else ""
        return f"{count:,}; {name} makes up {over}{share} of the distance{remedy}"
    if record.features == tuple(range(count)):
        return f"{count:,}, unnamed"
    shown, text = len(names), ", ".join(names)
    while len(text) > _LINE and shown > 1:
        shown -= 1
        text = f"{', '.join(names[:shown])} and {count - shown:,} more"
    return text


def _notes(record: Record, alpha: float) -> list[str]:
    notes = list(record.notes)
    if record.findings.inference:
        low, high = record.findings.inference.interval(alpha)
        if advice := record.findings.advice(record, (low, high), alpha):
            notes.append(" ".join(advice))
        if _is_mostly_sampling(record, low):
            notes.append(
                f"With {len(record.features):,} features, much of this distance can be sampling "
                'variation. For one that can be ranked and bounded closely, use method="sliced".'
            )
        if record.pvalue < alpha and low <= record.null_value <= high:
            notes.append(
                f"The test is one-sided, so the interval can still reach {record.null_value:.10g}."
            )
    return notes


def _is_mostly_sampling(record: Record, low: float) -> bool:
    """Whether a distance between populations in several features is over twice its lower end."""
    of_populations = are_samples(record) and record.findings.target == POPULATIONS
    return of_populations and len(record.features) > 1 and low < record.distance / 2


def _lead(
    record: Record, table: pd.DataFrame, alpha: float, worded: Callable[[str], str]
) -> list[str]:
    """A difference that a test of means has missed."""
    differing = table[table["pvalue_adj"] < alpha]
    of_means = record.findings.member("noise_source") == SAMPLES and record.tests_for_any
    if not of_means or record.pvalue < alpha or differing.empty:
        return []
    (how,) = mostly(record, differing.index[:1].tolist())
    name = feature_name(record.features[differing.index[0]]) if len(table) > 1 else "the groups"
    evidence = (
        f"({'adjusted ' * (len(table) > 1)}p = {pvalue_text(differing['pvalue_adj'].iloc[0])})"
    )
    if how in ("higher", "lower"):
        return [
            f"This test finds no difference in means, but by_feature() finds "
            f"a shift {'in' if len(table) > 1 else 'between'} {name} {evidence}."
        ]
    verb = "differs" if len(table) > 1 else "differ"
    return [
        f"This test finds no difference in means, but {name} {verb} in {how.split()[-1]} "
        f"{evidence}. " + worded('To measure all of the distance, use method="population".')
    ]


def _effects(record: Record, shown: pd.DataFrame, alpha: float) -> list[list[str]]:
    rows = [["feature", "distance", f"{percent(alpha)} interval", "in SDs", "mostly", "adj. p"]]
    columns = shown.index.tolist()
    for column, row, how in zip(
        columns, shown.to_dict("records"), mostly(record, columns), strict=True
    ):
        margin = (row["conf_high"] - row["conf_low"]) / 4
        distance, low, high = (
            number(row[name], margin, 3) for name in ("distance", "conf_low", "conf_high")
        )
        cells = [
            distance,
            f"{low} to {high}",
            f"{row['effect_size']:.2f}"
            if row["effect_size"] < 1000
            else f"{row['effect_size']:.0e}",
            how,
            pvalue_text(row["pvalue_adj"]),
        ]
        name = feature_name(record.features[column], _NAME_WIDTH)
        rows.append([name, *("-" if "nan" in cell else cell for cell in cells)])
    return rows


def facts(record: Record) -> list[tuple[str, str]]:
    """The first of `Summary.tables`. Programs read it, so its rows stay as they are."""
    names = ", ".join(map(str, record.features[:_MOST_FEATURES]))
    if len(record.features) > _MOST_FEATURES:
        names += f" and {len(record.features) - _MOST_FEATURES:,} more"
    groups = (f"{level} (n = {n:,})" for level, n in zip(record.levels, record.nobs, strict=True))
    stderr = record.findings.inference.stderr if record.findings.inference else float("inf")
    source = record.findings.member("noise_source")
    kind = "sliced" if record.findings.averages_slices else f"{record.metric.name} cost"
    return [
        ("Groups:", " vs ".join(groups)),
        ("Features:", names),
        ("Distance:", f"{number(record.distance, stderr)} ({kind})"),
        ("Method:", record.label),
        ("Noise:", _NOISE_SOURCES[source]) if source else ("Design:", _design(record)),
        ("Guarantee:", record.findings.guarantee),
        ("Solver:", record.solver),
    ]


def _design(record: Record) -> str:
    text = "independent rows"
    if record.rows.cluster_counts:
        in_x, in_y, total = record.rows.cluster_counts
        shared = in_x + in_y - total
        text = f"{in_x:,} vs {in_y:,} clusters" + f", {shared:,} of them in both groups" * (
            shared > 0
        )
        if total == in_x == in_y:
            paired = sum(record.nobs) == 2 * total
            text = f"{total:,} pairs" if paired else f"{total:,} clusters, each in both groups"
    return f"{text}, with sampling weights" if record.rows.weighted else text


def estimates(record: Record, alpha: float) -> list[list[str]]:
    """The second, likewise."""
    if not record.findings.inference:
        numbers = number(record.distance), pvalue_text(record.pvalue)
        return [["", "statistic", "p-value"], [record.method, *numbers]]
    rows = [["", "statistic", "std err", "p-value", f"[{alpha / 2:.6g}", f"{1 - alpha / 2:.13g}]"]]
    for name, (statistic, stderr, pvalue, *ends) in estimate_rows(record, alpha).items():
        centre, low, high = (number(value, stderr) for value in (statistic, *ends))
        rows.append([name, centre, number(stderr), pvalue_text(pvalue), low, high])
    return [row[:2] + row[3:] for row in rows] if math.isnan(stderr) else rows
