"""The two functions that make one comparison."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._errors import InputError, listing, show
from selinf_ot._io.arrays import samples_from_arrays
from selinf_ot._io.call import public
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.neighbours import neighbours_note
from selinf_ot._io.source import read_source
from selinf_ot._methods import compare, parse_options
from selinf_ot._results.result import WassersteinResult
from selinf_ot._typing import (
    Alternative,
    Conditioning,
    MethodName,
    MetricName,
    Missing,
    Pair,
    PerFeature,
    Seed,
    Ties,
)


@public
def wasserstein_test(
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
) -> WassersteinResult:
    r"""Measure the Wasserstein (earth mover's) distance between two groups of rows.

    Call it as ``wasserstein_test(df, group=..., features=...)`` or as
    ``wasserstein_test("a + b ~ g", df)``. The interval and p-value allow for the transport
    plan having been chosen from the same data. The result's `summary` says what they are
    for. An option that the method does not use is refused, unless it is None or at its default.

    Parameters
    ----------
    data_or_formula, second
        The data and, optionally, a formula, in either order. Either can be given by name.
    data : data frame, AnnData or matrix
        A frame from pandas or Polars, a dict of columns, or an R data.frame from rpy2. An
        AnnData's `obs` holds the columns that are named below. A matrix may be sparse; the
        features that are used are made dense.
    formula : str, optional
        ``"a + b ~ g"``, or ``". ~ g"`` for every numeric column. A feature may be wrapped in
        log, log2, log10, log1p or sqrt. No code is run.
    group : column name, pandas.Grouper or array
        The column whose two levels are compared, or a label for each row. If it is an array, then
        so are `weights`, `freq_weights` and `cluster`. A Grouper gathers times into periods.
    features : column name or list of them, optional
        The measurements. By default, every other numeric column. The columns of a matrix are
        named 0, 1, 2 and so on.
    layer : str, optional
        A layer of an AnnData, or ``"raw"``, to use in place of `X`.
    obsm : str, optional
        An embedding of an AnnData, such as ``"X_pca"``, to use in place of `X`.
    levels : pair, optional
        The first and the second group. By default, a categorical's order, else sorted. Text such
        as ``"2007Q1"`` or ``"2024-03-01"`` names the period or the date that it spells.

    Other Parameters
    ----------------
    method : str
        Choose it before seeing a result. The first four read the rows as samples from two
        populations. With a noise option (`sigma`, `cov` or `noise_data`, which describe measurement
        error), a result is about the measured objects themselves.

        - "conditional", the default, gives an approximate interval for the distance between the
          populations, and its test responds to means. With a noise option it is selective
          inference instead, as `conditioning` describes.
        - "population" gives an approximate interval for the same distance, and its test also
          responds to spread and shape.
        - "sliced" averages the distance along random lines. With several features it has a short
          interval and, in `statistic`, a corrected estimate to rank by.
        - "permutation" gives an exact p-value for any difference, and no interval.
        - "noise_free" needs a noise option, and gives a conservative interval for the distance
          between the objects' true values.
        - "randomized" gives a conservative interval for the signed cost (see `conditioning`),
          averaged over plans that are chosen on noisier copies of the data.
    conditioning : str
        What "conditional" holds fixed. Selective inference is about the signed cost, which is the
        chosen plan's cost on the true values, with each gap signed as it was observed. It is exact
        if the noise is known and Gaussian, and no values are tied.

        - "coupling" is Duy and Takeuchi's method, which holds the plan and every gap's sign fixed.
        - "direction" holds only the plan's weights on the values fixed. Its interval is far
          shorter, though still long when some matched gaps are near zero.
        - "hybrid" takes no noise option. It bounds the signed cost approximately, for groups whose
          rows share a mean.
        - "auto", the default, means "direction" if a noise option is given. Otherwise it bounds
          the distance between the populations or, under "sqeuclidean", means "hybrid".
    metric : "cityblock" (the default), "euclidean" or "sqeuclidean"
        The cost of moving one point to another. "euclidean" is for "population" and
        "permutation", and "sqeuclidean" for "conditional", "randomized" and "permutation".
    alternative : "greater" (the default), "two-sided" or "less"
        The alternative to `null_value`. It is about the distance, not about which group is
        larger: "less" tests for equivalence. The interval is always two-sided.
    null_value : float
        The target's value under the null hypothesis; 0 by default.
    weights : column name, optional
        Sampling weights, for "population" and "sliced". Only their ratios matter.
    freq_weights : column name, optional
        Whole counts, equal to repeating each row.
    cluster : column name, or a list of them for nested ids, optional
        Rows that share a value were sampled together, as a patient's or a school's are. For
        "population", "sliced" and "permutation".
    paired : bool
        In `wasserstein_2samp`, whether row i of `x` and row i of `y` are one cluster.
    sigma : float, array, mapping or column name, optional
        The known standard deviation of the noise: one number, one for each feature, or one
        for each value. A mapping takes each feature to a number or to the name of a column
        of standard errors. To compare the populations that the rows came from, leave it out:
        the errors are already in the rows' spread.
    cov : array, optional
        The known covariance of the noise: d by d, shared by a group's rows, or nd by nd,
        for all its values row by row.
    sigma_y, cov_y : as for sigma and cov, optional
        The same for the second group, where its noise differs.
    noise_data : data frame, array or tuple of two, optional
        Independent replicates to estimate the noise from. A tuple, or a frame with the
        `group` column, gives each group its own estimate.
    scale : bool, "noise", an array or a mapping, optional
        Divide each feature by its standard deviation, or by the given numbers. That is the
        noise's if a noise option is given. Otherwise it is the one within the groups for
        "conditional" and "randomized", and the one over all rows for the other methods.
    solver : str
        "auto" (the default), "cvxpy" (HiGHS), the name of any installed cvxpy solver,
        "network" (POT) or "sort" (one feature). All give one distance; where several plans
        are optimal, they may return different ones.
    ties : "dither" (the default) or "raise"
        What "direction" and "coupling" do with tied values. To dither is to add a random amount,
        one recording step wide, so the result depends on `rng` and is approximate. With no noise
        option or `conditioning`, nothing is dithered, but "raise" still gives an error for ties.
    resolution : a number, an array or a mapping, optional
        The step that each feature was recorded in. By default it is detected.
    missing : "drop" (the default) or "raise"
        Whether rows with a missing value are dropped, and counted in the notes.
    rng : int or numpy.random.Generator, optional
        A seed, which is mixed with a hash of the data. With None a call repeats exactly, under
        one version of NumPy. The default method and "hybrid" do not depend on it.
    n_draws : int
        The number of noise splits that "randomized" averages; 32 by default. One is exact.
    noise_scale : float
        How much noise "randomized" adds before choosing a plan, relative to the data's own;
        1 by default.
    n_resamples : int
        The number of resamples for "population", of splits for "permutation", and of simulated
        draws of the noise for "noise_free". For "sliced" it is the most shuffles, which stop once
        100 have reached the observed distance. It is 9,999 by default, which "noise_free" lowers
        for more than 200 values.
    n_projections : int, optional
        The number of directions that "sliced" averages over; about 256 by default. They depend
        only on `rng` and the number of features, and the interval allows for their random error.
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

    See Also
    --------
    wasserstein_2samp : The same, for two arrays.
    wasserstein_table : Many such comparisons.
    wasserstein_screen : Thousands of features, one at a time.

    Notes
    -----
    The distance is $\min_T \sum_{ij} T_{ij} c(x_i, y_j)$, over plans $T \ge 0$ whose rows add up to
    $1/n$ and whose columns add up to $1/m$. Under the cityblock cost it equals $\eta^\top D$, for
    the data $D$ and a direction $\eta$ that the optimal plan selects. With known Gaussian noise,
    that statistic given the selection is a truncated normal about $\eta^\top \mu$, and inverting
    its law gives the interval [1].

    With no noise given, the distance between the populations is at least $\|\delta\|_1$, for their
    difference in means $\delta$. The lower end is the least $\|\delta\|_1$ on a confidence
    ellipsoid, unless the groups are so far apart that the conditional interval is used.

    References
    ----------
    [1] Duy and Takeuchi. Exact statistical inference for the Wasserstein distance by selective
    inference. arXiv:2109.14206.

    Examples
    --------
    >>> from selinf_ot import datasets, wasserstein_test
    >>> iris = datasets.load_iris().query("species != 'setosa'")
    >>> result = wasserstein_test("petal_length + petal_width ~ species", iris)
    >>> round(result.distance, 3)
    1.992
    >>> [round(end, 1) for end in result.conf_int()]
    [1.7, 2.3]

    Duy and Takeuchi's method, for readings that each have a standard error of 0.25:

    >>> masses = {"lab": list("AABBB"), "mass": [10.13, 10.42, 11.21, 12.37, 12.55]}
    >>> wasserstein_test("mass ~ lab", masses, sigma=0.25, conditioning="coupling").guarantee
    'exact'
    """
    chosen_method, settings = parse_options(locals())
    given = data_or_formula, second, data, formula
    source = read_source(given, settings, group=group, features=features, layer=layer, obsm=obsm)
    if source.names.strata or isinstance(source.rows, DataFrameGroupBy):
        raise InputError("Strata make several comparisons. Use `wasserstein_table` for them.")
    dataset = Dataset(source)
    labels = dataset.labels
    chosen = labels.choose(levels)
    if len(chosen) > 2:
        remedy = " Choose two with `levels=`, or compare every pair with `wasserstein_table`."
        raise InputError(
            f"Column {show(labels.name)} has {len(chosen):,} levels to compare: "
            f"{listing([labels.levels[code] for code in chosen])}.{labels.id_hint() or remedy}"
        )
    samples = dataset.samples(np.arange(len(labels.codes)), Comparison((chosen[0],), (chosen[1],)))
    try:
        record = compare(samples, chosen_method, settings)
    except InputError as error:
        if min(len(samples.x.values), len(samples.y.values)) > 1 or not labels.lost_labels():
            raise
        raise InputError(f"{labels.lost_labels().strip()} {error}") from None
    if dataset.neighbours_alike(versus=None).any():
        note = neighbours_note(takes_cluster=chosen_method.takes("cluster"))
        record = record._replace(notes=(*record.notes, note))
    return WassersteinResult(record)


@public
def wasserstein_2samp(
    x: Any,
    y: Any,
    *,
    method: MethodName = "conditional",
    conditioning: Conditioning = "auto",
    metric: MetricName = "cityblock",
    alternative: Alternative = "greater",
    null_value: float = 0.0,
    weights: Pair | None = None,
    freq_weights: Pair | None = None,
    cluster: Pair | None = None,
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
) -> WassersteinResult:
    """Measure the Wasserstein distance between two arrays, with valid inference.

    Parameters
    ----------
    x, y : array_like
        The samples, with shapes (n,) and (m,), or (n, d) and (m, d). Two data frames are
        matched by column name.
    weights, freq_weights, cluster : pair of arrays, optional
        One for `x` and one for `y`.

    Returns
    -------
    WassersteinResult

    See Also
    --------
    wasserstein_test : The same for a data frame, with every other option and the maths.

    Examples
    --------
    >>> from selinf_ot import wasserstein_2samp
    >>> result = wasserstein_2samp([0.2, 1.1, 1.6], [7.3, 8.4, 9.2], sigma=0.5)
    >>> round(result.distance, 2), result.guarantee
    (7.33, 'exact')
    >>> [round(end, 2) for end in result.conf_int()]
    [6.53, 8.13]
    """
    chosen, settings = parse_options(locals())
    return WassersteinResult(compare(samples_from_arrays(x, y, settings), chosen, settings))
