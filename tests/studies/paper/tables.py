"""Markdown tables of estimates."""

import math
from collections.abc import Iterable

import pandas as pd

from tests.studies.paper.estimates import bounds, is_invalid


def markdown(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    """A pipe table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def number(value: float, like: float | None = None) -> str:
    """Three significant digits with no exponent, or as many decimals as `like` would get."""
    size = abs(value if like is None else like)
    decimals = 2 - math.floor(math.log10(size)) if 0 < size < math.inf else 0
    rounded = round(value, decimals) or round(value)  # 1,200 ± 4, not 1,200 ± 0
    return f"{rounded:,.{max(decimals, 0)}f}"


def rates(caption: str, estimates: pd.DataFrame, nominal: float | None = None) -> str:
    """A table of rates. Those that break the `nominal` guarantee are in bold."""
    cells = pd.Series([f"{row.value:.3f} ± {row.error:.3f}" for row in estimates.itertuples()])
    if nominal is not None:
        cells = cells.mask(is_invalid(estimates, nominal).to_numpy(), "**" + cells + "**")
        low, high = bounds(estimates, nominal)
        caption += f" Chance bounds around {nominal:g}: {low:.3f} to {high:.3f}."
    return _by_method(caption, estimates, cells)


def medians(caption: str, estimates: pd.DataFrame) -> str:
    """A table of medians."""
    cells = [
        f"{number(row.value)} ± {number(row.error, like=row.value)}"
        for row in estimates.itertuples()
    ]
    return _by_method(caption, estimates, cells)


def _by_method(caption: str, estimates: pd.DataFrame, cells: Iterable[str]) -> str:
    keys = list(estimates.columns[: estimates.columns.get_loc("method")])
    settings = estimates.assign(cell=list(cells)).groupby(keys, sort=False)["cell"]
    rows = [[*labels, *own] for labels, own in settings]
    return f"{caption}\n\n{markdown([*keys, *estimates['method'].unique()], rows)}"
