"""Every feature on its own, for thousands of features, as a DataFrame."""

import dataclasses
import functools
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from selinf_ot._design.sampling import Sampling
from selinf_ot._errors import InputError, counted, warn_of_failures
from selinf_ot._io.call import public
from selinf_ot._io.comparisons import Comparison, check_versus, in_time_order, plan_comparisons
from selinf_ot._io.labels import Labels
from selinf_ot._io.source import read_source
from selinf_ot._io.wide import Wide
from selinf_ot._model.multiplicity import adjusted, check_adjust
from selinf_ot._model.options import check_alpha, check_number, shared_options
from selinf_ot._results.markers import ORIGIN
from selinf_ot._results.rows import after_keys, check_keys
from selinf_ot._results.table_data import MIN_EFFECT
from selinf_ot._screen.remarks import Remarks
from selinf_ot._screen.run import Plan, run_screen
from selinf_ot._typing import Adjust, Seed, Versus
from selinf_ot._univariate.table import COLUMNS, MARKER_COLUMNS, Settings, Table

_MOST_COMPARISONS = 10_000  # over all strata
_MOST_ROWS = 20_000_000
_OWN_COLUMNS = ["feature", "group", "versus", *COLUMNS[:-1], "pvalue_adj", "note", *MARKER_COLUMNS]


@public
def wasserstein_screen(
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
    reference: Any = None,
    versus: Versus | None = None,
    by: Hashable | list[Hashable] | ArrayLike | None = None,
    cluster: Hashable | list[Hashable] | ArrayLike | None = None,
    weights: Hashable | ArrayLike | None = None,
    within: Hashable | list[Hashable] | ArrayLike | None = None,
    min_effect: float = 0.0,
    alpha: float = 0.05,
    adjust: Adjust | None = "fdr_bh",
    rng: Seed | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    r"""Test each feature for any difference between groups, and say how large it is.

    For each feature it gives the Wasserstein (earth mover's) distance between the groups, an
    interval for the distance between their populations, and a p-value. It sees differences of
    spread and shape as well as of location. A missing value drops out of its own feature only.

    Parameters
    ----------
    data_or_formula, second
        The data and, optionally, a formula, in either order. Either can be given by name.
    data : data frame, GroupBy, AnnData, array or SciPy sparse matrix
        A row for each observation. An AnnData may be backed on disk, and its `obs` holds the
        columns that are named below. Sparse data is never made dense.
    formula : str, optional
        ``"a + b ~ group"``, or ``". ~ group | stratum"`` for every numeric column in strata.
    group : column name, pandas.Grouper or array
        The rows' labels. If it is an array, then so are `by`, `cluster`, `weights` and `within`.
        A Grouper gathers times into periods.
    features : column names, optional
        By default, every numeric column. Text and unordered categories are screened if named.
    layer : str, optional
        A layer of an AnnData, or ``"raw"``, to use in place of `X`.
    obsm : str, optional
        An embedding of an AnnData, such as ``"X_pca"``, to use in place of `X`.
    levels : list, optional
        The levels to report, in order. It never changes what "the rest" is, or which period is
        previous. Text such as ``"2007Q1"`` names the dates or periods within the span that it
        spells.
    reference : level or list of them, optional
        Compare each other level with this one, or with these pooled.
    versus : "rest", "previous" or "pairs", optional
        As for `wasserstein_table`. With neither this nor `reference`, two levels give one
        comparison, and more give each against the rest.
    by : column name or list of them, optional
        Strata, each of which is screened apart.
    cluster : column name or list of them, optional
        The independent units, such as donors or pairs. A unit may have rows in both groups.
        Each group needs three. Rows weigh alike, so a larger unit counts for more.
    weights : column name, optional
        Sampling weights.
    within : column name or list of them, optional
        Compare only within these batches or sites, and pool the result. Each batch is first
        centred at the median of its rows, so its own level changes nothing.
    min_effect : float
        Test for an `effect_size` above this, rather than above 0. With very long tails a
        threshold near 1 or more is passed too often, so take logs.
    alpha : float
        Each interval has coverage of about ``1 - alpha`` on its own; intervals are not adjusted.
    adjust : str or None
        The correction of `pvalue_adj`, over all rows that have a p-value: a method of
        `statsmodels.stats.multitest.multipletests`, or None. By default, the false discovery rate.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles. Without it, the same data always gives the same table.
    n_jobs : int, optional
        The number of joblib workers, which share the blocks of features.
    progress : bool, optional
        Whether to show a progress bar. By default it appears in long interactive runs.

    Returns
    -------
    pandas.DataFrame
        A row for each comparison and feature: the strata's keys, then feature, group, versus,
        n1, n2, distance, conf_low, conf_high, effect_size, mean_diff, location, spread, shape,
        pvalue, pvalue_adj, note, mean1, mean2, nonzero1 and nonzero2. `mean_diff` is `group` less
        `versus`, and `nonzero1` and `nonzero2` are their shares of rows that are not 0. A constant
        feature has no p-value. A comparison that cannot be made, as of a feature with an infinite
        value, has NaN and the reason in `note`. Under a design, the means and shares are weighted
        as `mean_diff` is.

    Raises
    ------
    InputError
        For unusable input, if no comparison can be made, or past 10,000 comparisons or
        20,000,000 rows of output.

    See Also
    --------
    wasserstein_test : One comparison, of several features jointly.
    wasserstein_table : Many such comparisons, by any of its methods.
    to_scanpy : The result as scanpy's marker genes.

    Notes
    -----
    The target is $W = \int |F - G|$, for the groups' distribution functions F and G. Its
    estimate is $\sum_j s_j |D_j|$, over the gaps $s_j$ between neighbouring values, where the
    empirical functions differ by $D_j$. For categories it is the total variation distance;
    the category that moved most is also tested on its own, and `note` names it.

    With independent rows the p-value is the permutation test's: exact if there are at most 4,000
    splits of at most 512 rows, else from up to 2,000 shuffles, and below about 0.01 from a
    saddlepoint approximation [1]. The interval is approximate. It is Welch's for the means of
    the optimal potential, widened for skewness, with a bound on the estimate's bias taken off
    its lower end. It excludes 0 only where the p-value is below `alpha`.

    With `cluster`, `weights` or `within`, the errors are sandwich estimates over the units [2],
    the lower end is the better of that bound and one from W >= ``abs(mean_diff)``, and the
    p-value is the `alpha` at which it leaves 0. Both are approximate.

    `effect_size` is the distance over the pooled standard deviation within groups, so for a
    shift it is the size of Cohen's d; for categories it is the distance. With `within`, that
    standard deviation is what is left after batches and groups. The distance is split into
    `location`, which is ``abs(mean_diff)``; `spread`, as much of the remainder as the groups' mean
    absolute deviations differ by; and `shape`. These describe the sample.

    References
    ----------
    [1] Skovgaard (1987). Saddlepoint expansions for conditional distributions. Journal of
    Applied Probability 24, 875-887.

    [2] Liang and Zeger (1986). Longitudinal data analysis using generalized linear models.
    Biometrika 73, 13-22.

    Examples
    --------
    >>> from selinf_ot import datasets, wasserstein_screen
    >>> screen = wasserstein_screen(datasets.load_iris(), group="species", levels=["versicolor"])
    >>> screen[["feature", "distance", "location", "spread", "shape"]].round(2)
            feature  distance  location  spread  shape
    0  sepal_length      0.42      0.14    0.28    0.0
    1   sepal_width      0.43      0.43    0.00    0.0
    2  petal_length      1.67      0.75    0.92    0.0
    3   petal_width      0.74      0.19    0.55    0.0
    """
    shared = {"rng": rng, "n_jobs": n_jobs, "progress": progress}
    options = shared_options({name: each for name, each in shared.items() if each is not None})
    least = check_number("min_effect", min_effect, "a number of 0 or more", lambda v: v >= 0)
    settings = Settings(check_alpha(alpha), least, options.rng or 0)
    correction = check_adjust(adjust)
    against = check_versus(versus)
    source = read_source(
        (data_or_formula, second, data, formula),
        dataclasses.replace(options, cluster=cluster, weights=weights),
        group=group,
        features=features,
        layer=layer,
        obsm=obsm,
        by=by,
        within=within,
    )
    wide = Wide(source)
    plan = _plan(wide, levels, reference, against)

    remarks = Remarks(wide, plan, against)
    table = run_screen(settings, plan, remarks.watch(wide.blocks()), len(wide.features), options)
    remarks.add_to(table)
    _report_failures(table, wide.labels)
    table["pvalue_adj"] = adjusted(table["pvalue"], correction, settings.alpha)

    frame = _frame(table, wide, plan)
    if against == "previous":
        for name in ("group", "versus"):
            frame[name] = in_time_order(frame[name], wide.labels, plan.comparisons[0])
    if least:
        frame.attrs[MIN_EFFECT] = least
    groupby = getattr(group, "name", None) if source.by_value else wide.labels.name
    frame.attrs[ORIGIN] = {
        "groupby": groupby if isinstance(groupby, str) else None,
        "layer": layer,
        "log_base": source.log_base,
    }
    return frame


def _plan(wide: Wide, levels: Any, reference: Any, versus: str | None) -> Plan:
    check_keys(wide.strata.keys, _OWN_COLUMNS, "screen")
    strata = [rows[wide.usable[rows]] for rows in wide.strata.rows()]
    check = functools.partial(_check_size, wide)
    if versus is None and reference is None and len(wide.labels.levels) == 2:
        # Each level is the other's rest, so one comparison says it all.
        first = wide.labels.choose(levels, alone=True)[0]
        check(1)
        comparisons = [[Comparison((first,), (1 - first,))]] * len(strata)
    else:
        versus = versus or ("rest" if reference is None else "pairs")
        comparisons = plan_comparisons(wide.labels, strata, levels, reference, versus, check)

    design = wide.design
    clusters = np.nan_to_num(design["clusters"]).astype(np.int64) if "clusters" in design else None
    sampling = Sampling(wide.usable, None, design.get("weights"), clusters, wide.batches)
    return Plan(strata, wide.labels.codes, comparisons, sampling)


def _check_size(wide: Wide, in_each_stratum: int) -> None:
    count = in_each_stratum * len(wide.strata.keys)
    if count > _MOST_COMPARISONS or count * len(wide.features) > _MOST_ROWS:
        raise InputError(
            f"That makes {counted(count, 'comparison')} of {counted(len(wide.features), 'feature')}"
            f", and the limits are {_MOST_COMPARISONS:,} comparisons and {_MOST_ROWS:,} rows. "
            f"Choose some `levels` or `features`, or fewer strata.{wide.labels.id_hint()}"
        )


def _report_failures(table: Table, labels: Labels) -> None:
    failed = table["note"][np.isnan(table["distance"])]
    if len(failed) == len(table["note"]):
        raise InputError(f"No comparison can be made. {failed[0]}{labels.id_hint()}")
    if len(failed):
        warn_of_failures(failed, len(table["note"]), labels.id_hint())


def _frame(table: Table, wide: Wide, plan: Plan) -> pd.DataFrame:
    """The table with its labels, after the strata's keys."""
    names = [each.names(wide.labels.levels) for own in plan.comparisons for each in own]
    comparison, feature = np.divmod(np.arange(len(table["note"])), len(wide.features))
    labels = {
        "feature": pd.Series(wide.features).array.take(feature),
        "group": pd.Series([first for first, _ in names]).array.take(comparison),
        "versus": pd.Series([second for _, second in names]).array.take(comparison),
    }
    counts = {name: table[name].astype(np.int64) for name in ("n1", "n2")}
    columns = table | labels | counts
    frame = pd.DataFrame({name: columns[name] for name in _OWN_COLUMNS})
    keys = wide.strata.keys.iloc[comparison // len(plan.comparisons[0])]
    return after_keys(keys, frame)
