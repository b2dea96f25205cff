"""Many comparisons at once, as a DataFrame."""

import functools
from collections.abc import Hashable, Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from selinf_ot._errors import (
    InputError,
    show,
    warn_of_failures,
)
from selinf_ot._io.call import public
from selinf_ot._io.comparisons import Comparison, check_versus, in_time_order, plan_comparisons
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.neighbours import neighbours_note
from selinf_ot._io.source import read_source
from selinf_ot._methods import parse_options
from selinf_ot._model.multiplicity import check_adjust
from selinf_ot._model.options import (
    check_alpha,
    check_flag,
)
from selinf_ot._results.rows import (
    TABLE_COLUMNS,
    TARGET,
    after_keys,
    check_keys,
)
from selinf_ot._table.run import run_table
from selinf_ot._typing import (
    Adjust,
    Alternative,
    Conditioning,
    MethodName,
    MetricName,
    Missing,
    PerFeature,
    Seed,
    Ties,
    Versus,
)

_MOST_PAIRS = 500_000  # over all strata: every pair of a thousand levels
_MOST_ROWS = 20_000_000


@public
def wasserstein_table(
    data_or_formula: Any = None,
    second: Any = None,
    *,
    data: Any = None,
    formula: str | None = None,
    group: Hashable | ArrayLike | None = None,
    features: Hashable | Iterable[Hashable] | None = None,
    layer: str | None = None,
    obsm: str | None = None,
    levels: Iterable[Any] | None = None,
    by: Hashable | list[Hashable] | ArrayLike | None = None,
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
    n_projections: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare pairs of groups, within strata and feature by feature if asked.

    Each row equals the `wasserstein_test` call on its data. A comparison that cannot be
    made gives a row of NaN with the reason in `note`, and the call gives one warning. The
    options from `method` on are those of `wasserstein_test`.

    Parameters
    ----------
    data_or_formula, second, data, formula, group, features, layer, obsm
        As for `wasserstein_test`. The frame may be a GroupBy, whose groups are the strata,
        and a formula may end in ``| site + year``.
    levels : list, optional
        The levels to compare, in order. By default, all of them. It never changes what "the rest"
        is, or which period is previous. Text such as ``"2007Q1"`` names the dates or periods
        within the span that it spells.
    by : column name or list of them, optional
        The columns that define the strata. If `group` is an array, then so is this.
    reference : level or list of them, optional
        Compare this level, or these pooled, with each of the others, instead of every pair.
    versus : "pairs" (the default), "rest" or "previous"
        Compare levels in pairs, each level with all the others pooled, or each period with the
        last one before it that has rows. The order is that of numbers, times or a categorical;
        plain text needs `levels` to give one.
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
        stderr, pvalue, pvalue_adj, conf_low, conf_high, method, note and mean_diff. With one
        feature, `mean_diff` is the mean of `group1` less that of `group2`.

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
    dataset = Dataset(
        read_source(given, settings, group=group, features=features, layer=layer, obsm=obsm, by=by)
    )
    keys = dataset.strata.keys
    check_keys(keys, TABLE_COLUMNS, "table")
    each_feature = check_flag("each_feature", each_feature)
    against = check_versus(versus) or "pairs"
    comparisons = _comparisons(dataset, levels, reference, against, each_feature)

    table = run_table(dataset, comparisons, each_feature, alpha, correction, chosen, settings)
    if failed := table["note"][table["pvalue"].isna()].tolist():
        warn_of_failures(
            failed, len(table), dataset.labels.id_hint() + dataset.labels.lost_labels()
        )
    alike = dataset.neighbours_alike(against, each_feature=each_feature)
    if alike.any():
        noted = alike.repeat(len(comparisons[0]), axis=0).ravel() & table["pvalue"].notna()
        note = neighbours_note(takes_cluster=chosen.takes("cluster"))
        table.loc[noted, "note"] = (table.loc[noted, "note"] + f" {note}").str.strip()
    if against == "previous":
        for name in ("group1", "group2"):
            table[name] = in_time_order(table[name], dataset.labels, comparisons[0])
    numbers = table.select_dtypes(float).columns
    table[numbers] += 0.0  # which turns -0.0 into 0.0
    keys = keys.iloc[np.arange(len(keys)).repeat(len(table) // len(keys))]
    table = after_keys(keys, table)
    table.attrs[TARGET] = chosen.target.axis_label
    return table


def _comparisons(
    dataset: Dataset, levels: Any, reference: Any, versus: str, each_feature: bool
) -> list[list[Comparison]]:
    """Each stratum's comparisons. In a table the reference is the first group."""
    check = functools.partial(_check_size, dataset, versus, each_feature)
    planned = plan_comparisons(
        dataset.labels, dataset.strata.rows(), levels, reference, versus, check
    )
    if reference is None or versus == "rest":
        return planned
    sides = (each.sides(len(dataset.labels.levels)) for each in planned[0])
    return [[Comparison(pooled, level) for level, pooled in sides]] * len(planned)


def _check_size(dataset: Dataset, versus: str, each_feature: bool, tests: int) -> None:
    """Refuse too many comparisons, of which each stratum has `tests`."""
    strata = len(dataset.strata.keys)
    levels = len(dataset.labels.levels)
    # A comparison with the rest reads every other level, so all of them cost as much as all pairs.
    pairs = tests * (levels - 1) // 2 if versus == "rest" else tests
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
