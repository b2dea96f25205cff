"""Whatever is passed, a call returns or raises the package's own error."""

import contextlib
import decimal
import fractions
import inspect
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

import selinf_ot as so
from selinf_ot._methods import METHODS, OPTION_NAMES

N = 12
STEPS = np.random.default_rng(0).normal(size=N)
LABELS = np.resize(["p", "q"], N)
DAYS = pd.date_range("2024-01-01", periods=N, freq="2D")[::-1]


def cycled(*cells):
    return pd.Series([cells[row % len(cells)] for row in range(N)], dtype=object).array


COLUMNS = [
    *(STEPS * size for size in (1, 0, np.nan, 1e-200, 1e99, 1e300)),
    *(STEPS.astype(dtype) for dtype in ("f2", ">f8", "g", "c16", ">i2", "?", "U6", "S6")),
    *(np.where(STEPS > 0.5, gap, STEPS) for gap in (np.nan, np.inf)),
    np.arange(N) // 2,
    np.arange(N) + 2**62,
    LABELS,
    np.resize(["p", "q", "P"], N),
    pd.Categorical(LABELS, ["q", "z", "p"], ordered=True),
    pd.Categorical([None] * N),
    pd.cut(STEPS, 2),
    pd.arrays.SparseArray(STEPS > 0),
    pd.array([1, None, 2] * 4),
    pd.array([True, None, False] * 4),
    pd.array([[1], [2]] * 6, pd.ArrowDtype(pa.list_(pa.int8()))),
    pd.array([None] * N, pd.ArrowDtype(pa.null())),
    DAYS,
    DAYS.tz_localize("UTC"),
    DAYS.to_period("W"),
    DAYS - DAYS[0],
    cycled(1, "1", None, pd.NaT, pd.NA),
    cycled([1], {2: 3}),
    cycled((1, 2), (1, "a")),
    cycled(10**400, 1),
    cycled(decimal.Decimal("1.5"), decimal.Decimal("NaN"), fractions.Fraction(1, 3)),
    cycled("", " "),
]
CHANGES = [
    lambda df: df,
    lambda df: df[:0],
    lambda df: df[:2],
    lambda df: df.iloc[:, :0],
    lambda df: df.set_axis([0] * N),
    lambda df: df.set_axis(pd.MultiIndex.from_arrays([LABELS, LABELS], names=["a", "a"])),
    lambda df: df.set_axis(pd.Index(LABELS, name="g")),
    lambda df: df.set_axis(["g", "a", "a", "s"], axis=1),
    lambda df: df.set_axis(["g", None, np.nan, 0], axis=1),
    lambda df: df.set_axis(pd.MultiIndex.from_product([list(df), [""]]), axis=1),
    lambda df: {name: df[name].array for name in df},
    lambda df: df.groupby("s"),
    lambda df: df.groupby(["s", "b"], as_index=False, dropna=False, observed=False),
    lambda df: df.groupby("s")["a"],
    lambda df: df.assign(s=DAYS).groupby(pd.Grouper(key="s", freq="W")),
]
ODD = [
    *(None, True, 0, 1, -1, 2, 0.5, 1e-300, 1e300, np.nan, np.inf, 10**400, 1j, pd.NA, pd.NaT),
    *("", "a", "b", "g", "s", "p", b"a", "noise", "rest", "less", "raise", "euclidean"),
    *([], (), {}, [[]], [None], [1, 2], ["a", "b"], ["q", "p"], ["s", "s"], ("a", ["b"]), {"a"}),
    *({"a": 1, "b": "s"}, {"a": [], "b": None}, {"a": {"b": 1}}, [{"a": 1}, 2], [[1, 2], [3]]),
    *(np.eye(2), np.ones((N, 2)), np.ones((0, 2)), np.ones((2, 2, 2)), np.array(1.0), np.ma.masked),
    *((STEPS**2, None), (np.arange(N), np.arange(N)), (LABELS, [1] * N), range(N), len, object()),
    pd.Series({"a": 1, "b": 2}),
    pd.Series([1, 2], ["a", "a"]),
    pd.DataFrame(),
    pd.DataFrame({"g": LABELS, "a": STEPS, "b": STEPS**2}),
    pl.DataFrame({"a": [1.0, 2.0], "b": [[1], None]}),
    pl.Series([None] * N),
]
FORMULAS = ["a ~ g", "a + b ~ g", ". ~ g", ". - s ~ g", "a ~ g | s", "g ~ a", "aa ~ g", "a ~"]

odd = st.sampled_from(ODD) | st.sampled_from(COLUMNS)


@st.composite
def frames(draw):
    columns = {"g": LABELS, "a": STEPS, "b": STEPS[::-1] ** 2, "s": np.arange(N) // 6 + 1}
    awkward = st.dictionaries(st.sampled_from(list(columns)), st.sampled_from(COLUMNS), max_size=2)
    try:
        frame = pd.DataFrame(columns | draw(awkward))
    except OverflowError:  # pandas 2 cannot hold the largest integer
        frame = pd.DataFrame(columns)
    try:
        return draw(st.just(CHANGES[0]) | st.sampled_from(CHANGES))(frame)
    except (ValueError, TypeError, NotImplementedError):  # pandas itself refuses
        return frame


@st.composite
def calls(draw):
    function = draw(
        st.sampled_from([so.wasserstein_test, so.wasserstein_table, so.wasserstein_2samp])
    )
    method = draw(st.sampled_from(list(METHODS)))
    options = {"method": method, "solver": "network"}
    options |= {name: 19 for name in ("n_draws", "n_resamples") if METHODS[method].takes(name)}
    if function is so.wasserstein_2samp:
        sample = st.just(STEPS) | st.sampled_from(COLUMNS) | odd | frames()
        arguments = draw(sample), draw(sample)
    elif draw(st.booleans()):
        arguments = draw(st.sampled_from(FORMULAS)), draw(frames())
    else:
        arguments, options["group"] = (draw(frames()),), "g"
    names = [
        name
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and name != "n_jobs"
        if name not in OPTION_NAMES or METHODS[method].takes(name)
    ]
    return (
        function,
        arguments,
        options | draw(st.dictionaries(st.sampled_from(names), odd, max_size=2)),
    )


def attempt(function, arguments, options):
    with warnings.catch_warnings(), contextlib.suppress(so.InputError, so.SolverError):
        warnings.simplefilter("ignore", so.SelinfWarning)
        function(*arguments, **options)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(calls())
def test_only_the_packages_own_errors_escape(call):
    attempt(*call)
