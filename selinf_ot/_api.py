"""The two functions that make one comparison."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._errors import InputError, listing, show, worded
from selinf_ot._io.arrays import samples_from_arrays
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.formula import read_call
from selinf_ot._methods import compare, parse_options, takes_options
from selinf_ot._rdata.rpy import from_r, options_from_r
from selinf_ot._results.result import WassersteinResult


@takes_options
def wasserstein_test(
    data_or_formula: Any = None,
    second: Any = None,
    /,
    *,
    data: Any = None,
    group: Hashable | None = None,
    features: Hashable | Iterable[Hashable] | None = None,
    levels: Iterable[Any] | None = None,
    **options: Any,
) -> WassersteinResult:
    """Measure the Wasserstein distance between two groups of rows, with valid inference.

    Call it as ``wasserstein_test(df, group=..., features=...)`` or as
    ``wasserstein_test("a + b ~ g", df)``. The interval and p-value allow for the transport
    plan having been chosen from the same data. The result's `summary` says what they are
    for, which depends on the method and on whether the noise is known.

    Parameters
    ----------
    data_or_formula, second, data : data frame or str
        A data frame (pandas, Polars, a dict of columns, or an R data.frame from rpy2) and,
        optionally, a formula, in either order.
    group : column name
        The column whose two levels are compared.
    features : column name or list of them, optional
        The measurements. By default, every other numeric column.
    levels : pair, optional
        The first and the second group. By default, a categorical's order, else sorted.

    Other Parameters
    ----------------
    method : "conditional" (the default), "population", "randomized" or "permutation"
        Choose it before seeing a result. "conditional" is about the chosen plan's signed cost
        on the noise-free points. It is exact with known Gaussian noise, though long when
        matched gaps are near zero; "randomized" is conservative, and short in any dimension.
        With estimated noise both are approximate, and respond only to means. "population"
        gives an approximate interval for the distance between the two populations, in spread
        and shape too. "permutation" tests whether both samples have one distribution.
    conditioning : "auto" (the default), "hybrid", "direction" or "coupling"
        For "conditional". "auto" is "hybrid" if the noise is estimated from the samples, and
        otherwise "direction". Under the cityblock cost, the hybrid's interval also covers the
        distance between the populations. "coupling" is Duy and Takeuchi's event; "direction"
        has the same target and guarantee, and a far shorter interval.
    metric : "cityblock" (the default), "euclidean" or "sqeuclidean"
        The cost of moving one point to another. "euclidean" is for "population" and
        "permutation", and "sqeuclidean" for all but "population".
    alternative : "greater" (the default), "two-sided" or "less"
        The alternative to `null_value`. It is about the distance, not about which group is
        larger: "less" tests for equivalence. The interval is always two-sided.
    null_value : float
        The target's value under the null hypothesis; 0 by default.
    weights : column name, optional
        Sampling weights, for "population". Only their ratios matter.
    freq_weights : column name, optional
        Whole counts, equal to repeating each row.
    cluster : column name, optional
        Rows that share a value were sampled together, as a patient's or a school's are. For
        "population" and "permutation".
    paired : bool
        In `wasserstein_2samp`, whether row i of `x` and row i of `y` are one cluster.
    sigma : float, array, mapping or column name, optional
        The known standard deviation of the noise: one number, one for each feature, or one
        for each value. A mapping takes each feature to a number or to the name of a column
        of standard errors. With no noise option, the noise is estimated from the samples.
    cov : array, optional
        The known covariance of the noise: d by d, shared by a group's rows, or nd by nd,
        for all its values row by row.
    sigma_y, cov_y : as for sigma and cov, optional
        The same for the second group, where its noise differs.
    noise_data : data frame, array or tuple of two, optional
        Independent replicates to estimate the noise from. A tuple, or a frame with the
        `group` column, gives each group its own estimate.
    scale : the word "noise", an array or a mapping, optional
        Divide each feature by its noise standard deviation, or by the given numbers.
    solver : str
        "auto" (the default), "cvxpy" (HiGHS), the name of any installed cvxpy solver,
        "network" (POT) or "sort" (one feature). It changes only the time taken.
    ties : "dither" (the default) or "raise"
        Whether "conditional" may break ties. Outside the hybrid rule, it does so by adding
        noise one recording step wide.
    resolution : a number, an array or a mapping, optional
        The step that each feature was recorded in. By default it is detected.
    missing : "drop" (the default) or "raise"
        Whether rows with a missing value are dropped, and counted in the notes.
    rng : int or numpy.random.Generator, optional
        A seed, which is mixed with a hash of the data. With None a call repeats exactly, under
        one version of NumPy. The hybrid's result does not depend on it.
    n_draws : int
        The number of noise splits that "randomized" averages; 32 by default. One is exact.
    noise_scale : float
        How much noise "randomized" adds before choosing a plan, relative to the data's own;
        1 by default.
    n_resamples : int
        The number of resamples for "population", or of splits for "permutation"; 9,999 by
        default.
    n_jobs : int, optional
        Workers for draws, resamples, blocks or a table's rows; -1 for one on each core. The
        default is one, or what `joblib.parallel_config` says. It never changes a result.
    progress : bool, optional
        Show a progress bar. By default, after a few seconds in a terminal or notebook.

    Returns
    -------
    WassersteinResult

    Raises
    ------
    InputError
        If the data or an option cannot be used.
    SolverError
        If no plan could be certified as optimal.

    Examples
    --------
    >>> from selinf_ot import datasets, wasserstein_test
    >>> iris = datasets.load_iris().query("species != 'setosa'")
    >>> result = wasserstein_test("petal_length + petal_width ~ species", iris)
    >>> round(result.distance, 3)
    1.992
    >>> [round(end, 1) for end in result.conf_int()]
    [1.7, 2.3]
    """
    data_or_formula, second, data = map(from_r, (data_or_formula, second, data))
    method, settings = parse_options(options_from_r(options), wasserstein_test)
    frame, names = read_call(data_or_formula, second, data, group, features)
    if names.strata or isinstance(frame, DataFrameGroupBy):
        raise InputError("Strata make several comparisons. Use `wasserstein_table` for them.")
    dataset = Dataset(frame, names, settings)
    labels = dataset.labels
    chosen = labels.choose(levels)
    if len(chosen) > 2:
        remedy = (
            f" Choose two with `{worded('levels=', r='levels')}`, or compare every pair with "
            "`wasserstein_table`."
        )
        raise InputError(
            f"Column {show(labels.name)} has {len(chosen):,} levels to compare: "
            f"{listing([labels.levels[code] for code in chosen])}.{labels.id_hint() or remedy}"
        )
    samples = dataset.samples(np.arange(len(labels.codes)), *chosen)
    try:
        return WassersteinResult(compare(samples, method, settings))
    except InputError as error:
        if min(len(samples.x.values), len(samples.y.values)) > 1 or not labels.lost_labels():
            raise
        raise InputError(f"{labels.lost_labels().strip()} {error}") from None


@takes_options
def wasserstein_2samp(x: Any, y: Any, **options: Any) -> WassersteinResult:
    """Measure the Wasserstein distance between two arrays, with valid inference.

    Parameters
    ----------
    x, y : array_like
        The samples, with shapes (n,) and (m,), or (n, d) and (m, d). Two data frames are
        matched by column name.
    **options
        Those of `wasserstein_test`. `weights`, `freq_weights` and `cluster` are each a pair of
        arrays, for `x` and for `y`.

    Returns
    -------
    WassersteinResult

    Examples
    --------
    >>> from selinf_ot import wasserstein_2samp
    >>> result = wasserstein_2samp([0.2, 1.1, 1.6], [7.3, 8.4, 9.2], sigma=0.5)
    >>> round(result.distance, 2), result.guarantee
    (7.33, 'exact')
    >>> [round(end, 2) for end in result.conf_int()]
    [6.53, 8.13]
    """
    x, y = from_r(x, "x"), from_r(y, "y")
    method, settings = parse_options(options_from_r(options), wasserstein_2samp)
    return WassersteinResult(compare(samples_from_arrays(x, y, settings), method, settings))
