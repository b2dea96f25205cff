"""Many comparisons at once, as a DataFrame."""

import collections
import dataclasses
import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from selinf_ot._errors import InputError, SolverError, counted, show, warn, warn_of_failures
from selinf_ot._io.call import public
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.formula import read_call
from selinf_ot._io.labels import Labels
from selinf_ot._methods import compare, parse_options
from selinf_ot._methods.method import Method
from selinf_ot._model.multiplicity import adjusted, check_adjust
from selinf_ot._model.notes import Note, Warns, flagged
from selinf_ot._model.options import (
    NOISE_OPTIONS,
    Options,
    check_alpha,
    check_choice,
    check_flag,
)
from selinf_ot._model.samples import Samples
from selinf_ot._parallel import in_order, progress_bar
from selinf_ot._results.rows import (
    ROW_FIELDS,
    TABLE_COLUMNS,
    TARGET,
    bare_row,
    screened_columns,
    tidy_row,
)
from selinf_ot._typing import (
    Adjust,
    Alternative,
    Conditioning,
    Floats,
    MethodName,
    MetricName,
    Missing,
    PerFeature,
    Seed,
    Ties,
    Versus,
)

_LEAST_CHUNKS = 32  # enough to keep workers busy and the progress bar moving
_LARGEST_CHUNK = 1000  # tests; enough to make sending them to a worker worthwhile
_CHUNK_VALUES = 2**20  # bounds the copies of the data that wait for a worker
_MOST_PAIRS = 500_000  # over all strata: every pair of a thousand levels
_MOST_ROWS = 20_000_000

# These travel with a row, but are not shown.
_FLOOR, _DOUBTS, _ENUMERATED = "least_pvalue", "doubts", "enumerated"
_UNSHOWN = {_FLOOR: math.nan, _DOUBTS: (), _ENUMERATED: False}

_Pair = tuple[int | list[int], int | list[int]]
_Columns = dict[str, list[Any]]


@public
def wasserstein_table(
    data_or_formula: Any = None,
    second: Any = None,
    *,
    data: Any = None,
    formula: str | None = None,
    group: Hashable | None = None,
    features: Hashable | Iterable[Hashable] | None = None,
    levels: Iterable[Any] | None = None,
    by: Hashable | list[Hashable] | None = None,
    reference: Any = None,
    versus: Versus = "pairs",
    each_feature: bool = False,
    alpha: float = 0.05,
    adjust: Adjust | None = "holm",
    method: MethodName = "conditional",
    conditioning: Conditioning = "auto",
    metric: MetricName = "cityblock",
    alternative: Alternative = "greater",
    null_value: float = 0.0,
    weights: Hashable | ArrayLike | None = None,
    freq_weights: Hashable | ArrayLike | None = None,
    cluster: Hashable | list[Hashable] | ArrayLike | None = None,
    paired: bool = False,
    sigma: PerFeature | None = None,
    cov: ArrayLike | None = None,
    sigma_y: PerFeature | None = None,
    cov_y: ArrayLike | None = None,
    noise_data: Any = None,
    scale: bool | Literal["noise"] | PerFeature | None = None,
    solver: str = "auto",
    ties: Ties = "dither",
    resolution: PerFeature | None = None,
    missing: Missing = "drop",
    rng: Seed | None = None,
    n_draws: int = 32,
    noise_scale: float = 1.0,
    n_resamples: int = 9999,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare pairs of groups, within strata and feature by feature if asked.

    Each row equals the `wasserstein_test` call on its data. A comparison that cannot be
    made gives a row of NaN with the reason in `note`, and the call gives one warning. The
    options from `method` on are those of `wasserstein_test`.

    Parameters
    ----------
    data_or_formula, second, data, formula, group, features
        As for `wasserstein_test`. The frame may be a GroupBy, whose groups are the strata,
        and a formula may end in ``| site + year``.
    levels : list, optional
        The levels to compare, in order. By default, all of them. It never changes "the rest".
    by : column name or list of them, optional
        The columns that define the strata.
    reference : level or list of them, optional
        Compare this level, or these pooled, with each of the others, instead of every pair.
    versus : "pairs" (the default) or "rest"
        Compare levels in pairs, or each level with all the others pooled.
    each_feature : bool
        Test the features one at a time, instead of jointly.
    alpha : float
        Each interval has coverage ``1 - alpha`` on its own; intervals are not adjusted.
    adjust : str or None
        The correction of `pvalue_adj`, over all rows that have a p-value: a method of
        `statsmodels.stats.multitest.multipletests`, or None or "none" for no correction.

    Returns
    -------
    pandas.DataFrame
        The strata's keys, then group1, group2, features, n1, n2, distance, statistic,
        stderr, pvalue, pvalue_adj, conf_low, conf_high, method and note.

    See Also
    --------
    wasserstein_test : One comparison, with the options and the maths.
    wasserstein_screen : Each feature's spread and shape too, for thousands of features.

    Examples
    --------
    >>> from selinf_ot import datasets, wasserstein_table
    >>> table = wasserstein_table("petal_length ~ species", datasets.load_iris())
    >>> table[["group1", "group2", "distance"]]
           group1      group2  distance
    0      setosa  versicolor     2.798
    1      setosa   virginica     4.090
    2  versicolor   virginica     1.292
    """
    chosen, settings = parse_options(locals())
    alpha, correction = check_alpha(alpha), check_adjust(adjust)
    given = data_or_formula, second, data, formula
    dataset = Dataset(*read_call(given, group, features, by), settings)
    keys = dataset.strata.keys
    for name in keys.columns.intersection(TABLE_COLUMNS):
        raise InputError(f"The table has a column {show(name)} of its own. Rename the stratum's.")
    each_feature = check_flag("each_feature", each_feature)
    pairs = _pairs(dataset, levels, reference, versus, each_feature)
    columns = _run(dataset, pairs, each_feature, alpha, chosen, settings)

    _warn_of_doubts(columns.pop(_DOUBTS))
    enumerated = columns.pop(_ENUMERATED)
    floors, pvalues = np.array(columns.pop(_FLOOR)), np.array(columns["pvalue"])
    table = pd.DataFrame(columns | {"pvalue_adj": adjusted(pvalues, correction, alpha)})[
        TABLE_COLUMNS
    ]
    _check_floor(pvalues, floors, enumerated, correction, alpha)
    if failed := table["note"][table["pvalue"].isna()].tolist():
        warn_of_failures(
            failed, len(table), dataset.labels.id_hint() + dataset.labels.lost_labels()
        )
    numbers = table.select_dtypes(float).columns
    table[numbers] += 0.0  # which turns -0.0 into 0.0
    keys = keys.iloc[np.arange(len(keys)).repeat(len(table) // len(keys))]
    table = pd.concat([keys.reset_index(drop=True), table], axis=1)
    table.attrs[TARGET] = chosen.target.axis_label
    return table


def _pairs(
    dataset: Dataset, levels: Any, reference: Any, versus: Any, each_feature: bool
) -> list[_Pair]:
    """The codes of the levels to compare. Too many comparisons are refused before any is listed."""
    pooled = versus is not None and check_choice("versus", versus, get_args(Versus)) == "rest"
    labels = dataset.labels
    everyone = range(len(labels.levels))
    own = [] if reference is None else _reference(labels, reference)
    chosen = labels.choose(levels, alone=pooled or len(own) > 1)
    if len(own) == 1 and own[0] not in chosen:
        raise InputError(f"`reference` is {show(reference)}. Add it to `levels`.")
    if own:
        labels.check_distinct(set(own) - set(chosen), "If they really differ, rename them.")
        others = _without(everyone if pooled else chosen, set(own))
        if not others:
            raise InputError("`reference` leaves no level to compare it with. Name fewer.")
        _check_size(dataset, len(chosen), len(others), 1 if pooled else len(others), each_feature)
        return [(own, others)] if pooled else [(own, other) for other in others]
    # A pooled comparison reads every other level, so it counts as that many pairs.
    count = len(chosen) * (len(everyone if pooled else chosen) - 1) // 2
    _check_size(dataset, len(chosen), count, len(chosen) if pooled else count, each_feature)
    if pooled:
        return [(first, _without(everyone, {first})) for first in chosen]
    return list(itertools.combinations(chosen, 2))


def _reference(labels: Labels, reference: Any) -> list[int]:
    codes = labels.codes_of(reference, "reference")
    if len(set(codes)) < max(len(codes), 1):
        raise InputError("`reference` must name at least one level, each of them once.")
    return sorted(codes)


def _without(codes: Iterable[int], unwanted: set[int]) -> list[int]:
    return [code for code in codes if code not in unwanted]


def _check_size(dataset: Dataset, levels: int, pairs: int, tests: int, each_feature: bool) -> None:
    strata = len(dataset.strata.keys)
    if pairs * strata > _MOST_PAIRS:
        within = f" in each of {strata:,} strata" if strata > 1 else ""
        raise InputError(
            f"Column {show(dataset.labels.name)} has {levels:,} levels{within}, which make "
            f"{pairs * strata:,} pairs, and the limit is {_MOST_PAIRS:,}. Check that the groups "
            "and strata are not an id or a measurement. Otherwise choose some `levels`, or a "
            "`reference`."
        )
    rows = tests * strata * (len(dataset.features) if each_feature else 1)
    if rows > _MOST_ROWS:
        raise InputError(
            f"The table would have {rows:,} rows, and the limit is {_MOST_ROWS:,}. Choose fewer "
            '`features` or `levels`, or use `versus="rest"`.'
        )


def _run(
    dataset: Dataset,
    pairs: list[_Pair],
    each_feature: bool,
    alpha: float,
    method: Method,
    options: Options,
) -> _Columns:
    strata, d = dataset.strata.rows(), len(dataset.features)
    count = len(strata) * len(pairs) * (d if each_feature else 1)
    step = min(max(1, count // _LEAST_CHUNKS), _LARGEST_CHUNK)
    parts: Iterator[Samples] = (dataset.samples(rows, *pair) for rows in strata for pair in pairs)
    if each_feature:
        parts = (block for samples in parts for block in _blocks(samples, step))
    # The samples already hold these, so they need not go to each worker.
    sent = dict.fromkeys((*NOISE_OPTIONS, "resolution", "weights", "freq_weights", "cluster"))
    inner = dataclasses.replace(options, n_jobs=1, progress=False, **sent)  # type: ignore[arg-type]
    work = functools.partial(_columns, each_feature, alpha, method, inner)
    table: _Columns = {name: [] for name in (*ROW_FIELDS, *_UNSHOWN)}
    with progress_bar(count, "test", options.progress) as advance:
        for columns in in_order(work, _chunks(parts, step, each_feature), options.n_jobs):
            for name in table:
                table[name] += columns[name]
            advance(len(columns["pvalue"]))
    return table


def _blocks(samples: Samples, step: int) -> Iterator[Samples]:
    d, rows = len(samples.features), len(samples.x.values) + len(samples.y.values)
    step = max(1, min(step, _CHUNK_VALUES // (rows + 1)))
    return (samples.select(np.arange(first, min(first + step, d))) for first in range(0, d, step))


def _chunks(parts: Iterator[Samples], step: int, each_feature: bool) -> Iterator[list[Samples]]:
    chunk, tests, values = [], 0, 0
    for samples in parts:
        chunk.append(samples)
        tests += len(samples.features) if each_feature else 1
        values += samples.x.values.size + samples.y.values.size
        if tests >= step or values >= _CHUNK_VALUES:
            yield chunk
            chunk, tests, values = [], 0, 0
    if chunk:
        yield chunk


def _columns(
    each_feature: bool, alpha: float, method: Method, options: Options, chunk: list[Samples]
) -> _Columns:
    def row(samples: Samples) -> dict[str, Any]:
        try:
            record = compare(samples, method, options, one_of_many=True)
            return tidy_row(record, alpha) | {
                _FLOOR: record.findings.least_pvalue(record),
                _DOUBTS: flagged(record.notes),
                _ENUMERATED: record.findings.member("enumerated"),
            }
        except (InputError, SolverError) as error:
            return bare_row(samples, method.name, str(error)) | _UNSHOWN

    table: _Columns = {name: [] for name in (*ROW_FIELDS, *_UNSHOWN)}
    for samples in chunk:
        d = len(samples.features)
        if d > 1 and not each_feature:
            columns = {name: [value] for name, value in row(samples).items()}
        else:
            screen = method.fit_each(samples, options, alpha)
            columns = screened_columns(samples, method.name, screen)
            columns |= {name: [value] * d for name, value in _UNSHOWN.items()}
            for place in np.setdiff1d(np.arange(d), screen.features if screen else []).tolist():
                for name, value in row(samples.select(np.array([place]))).items():
                    columns[name][place] = value
        for name in table:
            table[name] += columns[name]
    return table


def _warn_of_doubts(doubts: list[tuple[Note, ...]]) -> None:
    """Warn once of each note whose flag asks for it. `doubts` has an entry for each row."""
    counts = collections.Counter(note for row in doubts for note in row)
    shared = []
    for note, count in counts.items():
        if note.warns is not Warns.IF_IN_EVERY_ROW:
            warn(f"In {count:,} of {counted(len(doubts), 'comparison')}: {note}")
        elif count == len(doubts):
            shared.append(note)
    if shared and len(doubts) > 1:
        warn(f"In all {len(doubts):,} comparisons: {' '.join(shared)}")


def _check_floor(
    pvalues: Floats, floors: Floats, enumerated: list[bool], adjust: str, alpha: float
) -> None:
    """Warn if even the least p-value that resampling can give would not survive the correction."""
    limited = np.flatnonzero(floors > 0)
    if len(limited) == 0:
        return
    best, hoped = limited[np.lexsort([pvalues[limited], floors[limited]])[0]], pvalues.copy()
    hoped[best] = min(hoped[best], floors[best])
    if adjusted(hoped, adjust, alpha)[best] > alpha:
        tests = int(np.isfinite(pvalues).sum())
        remedy = (
            "Every split was tried, so it takes more rows or clusters, or fewer comparisons."
            if enumerated[best]
            else f"Raise `n_resamples` to {math.ceil(2.5 * tests / alpha):,}, or make fewer "
            "comparisons."
        )
        warn(
            f"Resampling gives no p-value below {floors[best]:.2g}, so with "
            f"{counted(tests, 'test')} an adjusted one of {alpha:g} is out of reach. {remedy}"
        )
