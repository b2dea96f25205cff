"""Many comparisons at once, as a DataFrame."""

import dataclasses
import functools
import itertools
import warnings
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, SelinfWarning, SolverError, counted, show
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.formula import read_call
from selinf_ot._io.labels import Labels
from selinf_ot._methods import compare, parse_options, takes_options
from selinf_ot._methods.method import Method
from selinf_ot._model.options import (
    Options,
    check_alpha,
    check_choice,
    check_flag,
)
from selinf_ot._model.samples import Samples
from selinf_ot._parallel import run_tasks
from selinf_ot._rdata.rpy import from_r, options_from_r
from selinf_ot._results.rows import TABLE_COLUMNS, failed_row, tidy_row

_LEAST_CHUNKS = 32  # enough to keep workers busy and the progress bar moving
_LARGEST_CHUNK = 200  # comparisons; enough to make sending them to a worker worthwhile


@takes_options
def wasserstein_table(
    data_or_formula: Any = None,
    second: Any = None,
    /,
    *,
    data: Any = None,
    group: Hashable | None = None,
    features: Hashable | Iterable[Hashable] | None = None,
    levels: Iterable[Any] | None = None,
    by: Hashable | list[Hashable] | None = None,
    reference: Any = None,
    each_feature: bool = False,
    alpha: float = 0.05,
    adjust: str | None = "holm",
    **options: Any,
) -> pd.DataFrame:
    """Compare pairs of groups, within strata and feature by feature if asked.

    Each row equals the `wasserstein_test` call on its data. A comparison that cannot be
    made gives a row of NaN with the reason in `note`, and the call gives one warning.

    Parameters
    ----------
    data_or_formula, second, data, group, features
        As for `wasserstein_test`. The frame may be a GroupBy, whose groups are the strata,
        and a formula may end in ``| site + year``.
    levels : list, optional
        The levels to compare, in order. By default, all of them.
    by : column name or list of them, optional
        The columns that define the strata.
    reference : level, optional
        Compare this level with each of the others, instead of every pair.
    each_feature : bool
        Test the features one at a time, instead of jointly.
    alpha : float
        Each interval has coverage ``1 - alpha`` on its own; intervals are not adjusted.
    adjust : str or None
        The correction of `pvalue_adj`, over all rows that have a p-value: a method of
        `statsmodels.stats.multitest.multipletests`, or None or "none" for no correction.
    **options
        Those of `wasserstein_test`.

    Returns
    -------
    pandas.DataFrame
        The strata's keys, then group1, group2, features, n1, n2, distance, statistic,
        stderr, pvalue, pvalue_adj, conf_low, conf_high, method and note.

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
    data_or_formula, second, data = map(from_r, (data_or_formula, second, data))
    method, settings = parse_options(options_from_r(options), wasserstein_table)
    alpha, adjust = check_alpha(alpha), _check_adjust(adjust)
    dataset = Dataset(*read_call(data_or_formula, second, data, group, features, by), settings)
    keys = dataset.strata.keys
    for name in keys.columns.intersection(TABLE_COLUMNS):
        raise InputError(f"The table has a column {show(name)} of its own. Rename the stratum's.")
    pairs = _pairs(dataset.labels, levels, reference)
    comparisons = [dataset.samples(rows, *pair) for rows in dataset.strata.rows() for pair in pairs]
    rows = _run(comparisons, check_flag("each_feature", each_feature), alpha, method, settings)

    table = pd.DataFrame(rows, columns=TABLE_COLUMNS)
    table["pvalue_adj"] = _adjusted(table["pvalue"].to_numpy(float), adjust, alpha)
    failed = table["note"][table["pvalue"].isna()]
    if len(failed):
        warnings.warn(
            f"{len(failed):,} of {counted(len(table), 'comparison')} could not be made; the "
            f"`note` column says why. The first: {failed.iloc[0]}",
            SelinfWarning,
            stacklevel=2,
        )
    keys = keys.iloc[np.arange(len(keys)).repeat(len(table) // len(keys))]
    return pd.concat([keys.reset_index(drop=True), table], axis=1)


def _pairs(labels: Labels, levels: Any, reference: Any) -> list[tuple[int, int]]:
    chosen = labels.choose(levels)
    if reference is None:
        return list(itertools.combinations(chosen, 2))
    first = labels.code_of(reference, "reference")
    if first not in chosen:
        raise InputError(f"`reference` is {show(reference)}. Add it to `levels`.")
    return [(first, other) for other in chosen if other != first]


def _run(
    comparisons: list[Samples], each_feature: bool, alpha: float, method: Method, options: Options
) -> list[dict[str, Any]]:
    d = len(comparisons[0].features)
    count = len(comparisons) * (d if each_feature else 1)
    step = min(max(1, count // _LEAST_CHUNKS), _LARGEST_CHUNK)
    chunks: Iterator[list[Samples]]
    if each_feature:
        blocks = np.split(np.arange(d), range(step, d, step))
        chunks = ([samples.select(block)] for samples in comparisons for block in blocks)
        sizes = [len(block) for block in blocks] * len(comparisons)
    else:
        batches = [comparisons[first : first + step] for first in range(0, count, step)]
        chunks, sizes = iter(batches), [len(batch) for batch in batches]
    # The samples already hold the noise and the steps, so these need not go to each worker.
    sent = dict.fromkeys(("sigma", "cov", "sigma_y", "cov_y", "noise_data", "resolution"))
    inner = dataclasses.replace(options, n_jobs=1, progress=False, **sent)  # type: ignore[arg-type]
    work = functools.partial(_rows, each_feature, alpha, method, inner)
    return [row for rows in run_tasks(work, chunks, sizes, options, "test") for row in rows]


def _rows(
    each_feature: bool, alpha: float, method: Method, options: Options, chunk: list[Samples]
) -> list[dict[str, Any]]:
    if each_feature:
        columns = np.arange(len(chunk[0].features))[:, None]
        chunk = [chunk[0].select(column) for column in columns]
    rows = []
    for samples in chunk:
        try:
            row = tidy_row(compare(samples, method, options, one_of_many=True), alpha)
        except (InputError, SolverError) as error:
            row = failed_row(samples, method.name, str(error))
        rows.append(row)
    return rows


def _check_adjust(adjust: object) -> str:
    if adjust is None or adjust == "none":
        return "none"
    from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

    if isinstance(adjust, str) and adjust.lower() in multitest_alias:
        return adjust
    aliases = {"b": "bonferroni", "s": "sidak", "h": "holm", "hs": "holm-sidak", "ho": "hommel"}
    aliases["sh"] = "simes-hochberg"
    names = [aliases.get(name, name) for name in multitest_methods_names]
    return check_choice("adjust", adjust, [*names, "none"])


def _adjusted(pvalues: Any, adjust: str, alpha: float) -> Any:
    adjusted, made = pvalues.copy(), ~np.isnan(pvalues)
    if adjust != "none" and made.any():
        from statsmodels.stats.multitest import multipletests

        with np.errstate(divide="ignore"):  # Sidak's formula takes log(1 - p), and p may be 1
            adjusted[made] = multipletests(pvalues[made], alpha=alpha, method=adjust)[1]
    return adjusted
