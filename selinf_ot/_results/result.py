"""The object that a test returns."""

import math
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import pandas as pd

from selinf_ot._errors import InputError, NotApplicableError, listing, show, suggestion
from selinf_ot._methods import METHODS
from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._methods.record import Record
from selinf_ot._methods.storage import from_state, to_state
from selinf_ot._model.multiplicity import check_adjust
from selinf_ot._model.options import check_alpha, check_choice
from selinf_ot._rdata.rpy import to_r
from selinf_ot._results import plot_data, plots
from selinf_ot._results.features import by_feature
from selinf_ot._results.formats import number
from selinf_ot._results.htest import as_htest
from selinf_ot._results.report import precision
from selinf_ot._results.rows import estimates, tidy_row
from selinf_ot._typing import Adjust, Floats, Ints, PlotKind

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.sparse import csr_array
    from statsmodels.iolib.summary import Summary


class ConfidenceInterval(NamedTuple):
    """The ends of a confidence interval."""

    low: float
    high: float


ConfidenceInterval.__module__ = "selinf_ot"


class NaiveResult(NamedTuple):
    """Inference that ignores how the plan was chosen. It is not valid, only a contrast."""

    statistic: float
    stderr: float
    df: float
    pvalue: float

    def conf_int(self, alpha: float = 0.05) -> ConfidenceInterval:
        """The statistic plus or minus a normal or t quantile times its standard error."""
        pivot = Pivot(self.statistic, self.stderr, self.df)
        return ConfidenceInterval(*pivot.interval(check_alpha(alpha)))


NaiveResult.__module__ = "selinf_ot"


class WassersteinResult:
    """One comparison of two groups, from `wasserstein_test` or `wasserstein_2samp`.

    It is immutable and can be pickled. Arrays cover the rows and features that were used,
    in the caller's order, and in the units set by `scale`. A member that has no meaning
    for the method raises `NotApplicableError`. As in SciPy, it unpacks as ``statistic, pvalue``.
    """

    # No dataclass or tuple: pandas' `groupby(as_index=False).apply` would take it apart.
    __slots__ = ("_record",)
    _record: Record

    def __init__(self, record: Record) -> None:
        object.__setattr__(self, "_record", record)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A WassersteinResult cannot be changed.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("A WassersteinResult cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank_result, (), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__setattr__(self, "_record", from_state(state, METHODS))

    def __repr__(self) -> str:
        parts = [f"method={self.method!r}", f"distance={self.distance:.4g}"]
        if self._record.findings.averages_slices:
            parts.append(f"statistic={self.statistic:.4g}")
        if self._record.findings.inference:
            error = precision(self._record, 0.05)
            ends = (number(end, error) for end in self.conf_int())
            parts.append(f"conf_int=({', '.join(ends)})")
        parts.append(f"pvalue={self.pvalue:.3g}")
        if self.notes:
            parts.append(f"notes=<{len(self.notes)}: see summary()>")
        return f"WassersteinResult({', '.join(parts)})"

    # Unpacking falls back on this. With `__iter__`, pandas would take the result for a row.
    def __getitem__(self, place: int) -> float:
        return (self.statistic, self.pvalue)[place]

    if TYPE_CHECKING:

        def __iter__(self) -> Iterator[float]: ...

    @property
    def method(self) -> str:
        """The method that was used."""
        return self._record.method

    @property
    def metric(self) -> str:
        """The cost of moving one point to another."""
        return self._record.metric.name

    @property
    def alternative(self) -> str:
        """The alternative to `null_value`."""
        return self._record.alternative

    @property
    def null_value(self) -> float:
        """The target's value under the null hypothesis."""
        return self._record.null_value

    @property
    def guarantee(self) -> str:
        """Whether the inference is "exact", "conservative" or "approximate"."""
        return self._record.findings.guarantee

    @property
    def distance(self) -> float:
        """The optimal cost on the data as given, or for "sliced" its mean over the directions.

        Under "sqeuclidean" it is squared.
        """
        return self._record.distance

    @property
    def statistic(self) -> float:
        """The estimate of the target.

        For "population" and "permutation" it is the distance. For "sliced" it is the distance
        corrected for sampling variation, which is the number to rank by.
        """
        return self._record.statistic

    @property
    def stderr(self) -> float:
        """The statistic's standard error, before any allowance for selection."""
        return self._noisy("stderr").stderr

    @property
    def df(self) -> float:
        """The degrees of freedom of the estimated noise; infinite for known noise."""
        return self._noisy("df").df

    @property
    def pvalue(self) -> float:
        """The p-value, for the `alternative` and `null_value` of the call."""
        return self._record.pvalue

    @property
    def naive(self) -> NaiveResult:
        """The unadjusted `pvalue` and `conf_int()`, for contrast."""
        record = self._record
        pivot = self._modelled("naive")
        pvalue = pivot.pvalue(record.null_value, record.alternative)
        return NaiveResult(pivot.statistic, pivot.stderr, pivot.df, pvalue)

    @property
    def truncation(self) -> tuple[float, float]:
        """The statistic's range under the event. An end too far to matter is infinite."""
        pivot = self._record.findings.truncated(self._record)
        if pivot is None:
            raise NotApplicableError(
                f'`method="{self.method}"` conditions on nothing, so it has no `truncation`. '
                'Only `method="conditional"` has one.'
            )
        return pivot.truncation()

    @property
    def direction(self) -> tuple[Floats, Floats]:
        """The weights, n by d and m by d, whose sum with the noise-free data is the target."""
        direction, n = self._modelled("direction"), self.nobs[0]
        return _read_only(direction[:n]), _read_only(direction[n:])

    @property
    def contributions(self) -> "pd.Series[float]":
        """The statistic, split by feature."""
        values = self._modelled("contributions")
        index = pd.Index(self.features, tupleize_cols=False)
        return pd.Series(values, index=index, name="contribution", copy=True)

    @property
    def plan(self) -> "csr_array":
        """An optimal plan for the data as given: a sparse n by m array that sums to 1."""
        return plot_data.plan_matrix(self._record)

    @property
    def basis(self) -> Ints:
        """The row and column of each of the n + m - 1 cells of an optimal basis for `plan`."""
        return plot_data.basis(self._record)

    @property
    def null_distribution(self) -> Floats:
        """The permutation test's distance for each split that it tried."""
        return _read_only(plot_data.null_distances(self._record))

    @property
    def nobs(self) -> tuple[int, int]:
        """The number of rows used from each group, each counted as often as `freq_weights` says."""
        return self._record.nobs

    @property
    def levels(self) -> tuple[Any, Any]:
        """The labels of the first and the second group."""
        return self._record.levels

    @property
    def features(self) -> tuple[Hashable, ...]:
        """The features that were used."""
        return self._record.features

    @property
    def solver(self) -> str:
        """The solver that found the plan."""
        return self._record.solver

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data: rows dropped, ties dithered, features scaled."""
        return self._record.notes

    def conf_int(self, alpha: float = 0.05) -> ConfidenceInterval:
        """The interval for the target, with coverage ``1 - alpha``."""
        pivot = self._record.findings.inference
        if pivot is None:
            raise NotApplicableError(
                f'`method="{self.method}"` has no target, so it has no `conf_int`. For an '
                'interval, use `method="population"` or `method="conditional"`.'
            )
        return ConfidenceInterval(*pivot.interval(check_alpha(alpha)))

    def by_feature(self, alpha: float = 0.05, adjust: Adjust | None = "holm") -> pd.DataFrame:
        """Which features differ, and how: `wasserstein_screen` on the rows that were used.

        It takes the result's weights, counts and clusters, but no noise model: the rows are read
        as samples. Whatever the result's method, its tests also see spread and shape.
        """
        return by_feature(self._record, check_alpha(alpha), check_adjust(adjust))

    def summary(self, alpha: float = 0.05) -> "Summary":
        """A statsmodels summary, with `as_text`, `as_html`, `as_latex` and `as_csv`."""
        from selinf_ot._results.summary import WassersteinSummary

        return WassersteinSummary(self._record, check_alpha(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The estimate, p-value and interval: a row for the method, and any naive row."""
        return estimates(self._record, check_alpha(alpha))

    def to_series(self, alpha: float = 0.05) -> "pd.Series[Any]":
        """One tidy row, for `groupby().apply`, with the columns of `wasserstein_table`."""
        return pd.Series(tidy_row(self._record, check_alpha(alpha)), dtype=object)

    def to_r(self, alpha: float = 0.05) -> Any:
        """The `htest` that the R package returns, as an rpy2 list. It needs the "r" extra."""
        return to_r(as_htest(self._record, check_alpha(alpha)))

    def plot(
        self,
        kind: PlotKind | None = None,
        ax: "Axes | None" = None,
        alpha: float = 0.05,
        *,
        feature: Hashable | None = None,
    ) -> "Axes":
        """Draw the result with matplotlib, which comes with the "plot" extra.

        Parameters
        ----------
        kind : "interval", "features", "shift", "ecdf", "coupling", "density" or "null", optional
            The interval, beside any naive one; the largest effects of `by_feature`; the
            difference of a feature's two quantile functions, with a conservative band for the
            whole curve if the rows are independent; its two distribution functions, with the
            area between them; the plan over the data, in the two features that cost most; the
            law that gives the p-value; or the permuted distances. By default the interval, or
            the coupling for a permutation test. "sliced" has no coupling.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        alpha : float
            As for `conf_int`.
        feature : column name, optional
            The feature for "shift" or "ecdf". By default, the one that costs most.
        """
        if feature is not None:
            if kind not in (None, *plots.OF_ONE_FEATURE):
                raise InputError('`feature` applies only to "shift" and "ecdf". Leave it out.')
            if not isinstance(feature, Hashable) or feature not in self.features:
                raise InputError(
                    f"`feature` is {show(feature)}. Give one of those that were used: "
                    f"{listing(self.features)}.{suggestion(feature, self.features)}"
                )
            column = self.features.index(feature)
            return plots.OF_ONE_FEATURE[kind or "ecdf"](
                self._record, check_alpha(alpha), ax, column
            )
        if kind is None:
            kind = "interval" if self._record.findings.inference else "coupling"
        draw = plots.KINDS[check_choice("kind", kind, list(plots.KINDS))]
        return draw(self._record, check_alpha(alpha), ax)

    def _noisy(self, member: str) -> Inference:
        pivot = self._record.findings.inference
        if pivot is None or math.isnan(pivot.stderr):
            raise self._lacks(member)
        return pivot

    def _modelled(self, member: str) -> Any:
        if (value := self._record.findings.member(member)) is None:
            raise self._lacks(member)
        return value

    def _lacks(self, member: str) -> NotApplicableError:
        return NotApplicableError(
            f'`method="{self.method}"` has no `{member}`. '
            'For one, use `method="conditional"` or `method="randomized"`.'
        )


def _blank_result() -> WassersteinResult:
    """Pickles name this as ``selinf_ot._blank_result``, so they outlive the private layout."""
    return WassersteinResult.__new__(WassersteinResult)


_blank_result.__module__ = "selinf_ot"


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
