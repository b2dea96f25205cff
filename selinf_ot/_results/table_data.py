"""What every plot of a table or a screen reads from it: its numbers, and names for its rows."""

import datetime
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, listing
from selinf_ot._results.formats import feature_name
from selinf_ot._results.rows import TARGET
from selinf_ot._typing import Bools, Floats

LEVEL = 0.05  # of the adjusted p-values that a plot marks
MIN_EFFECT = "selinf_ot.min_effect"  # in a screen's `attrs`, if it is above 0
NUMBERS = ["statistic", "stderr", "conf_low", "conf_high"]
_OF_SCREEN = [
    *("distance", "conf_low", "conf_high", "effect_size", "mean_diff"),
    *("location", "spread", "shape", "pvalue_adj"),
]
_MOST_LISTED = 40  # characters of a list of features; a longer one is counted instead


class Naming(NamedTuple):
    """The columns that say what each row compares."""

    strata: list[Hashable]
    group: str
    versus: str
    feature: str


class Names(NamedTuple):
    """What tells some rows apart, and what all of them share."""

    labels: list[str]
    title: str


def is_screen(table: Any) -> bool:
    """Whether this is a screen, rather than a table."""
    return "effect_size" in list(getattr(table, "columns", ()))


def naming(table: Any) -> Naming:
    """The naming columns, once it is known that the numbers are there too."""
    if is_screen(table):
        group, versus, feature = "group", "versus", "feature"
        check_columns(table, [group, versus, feature, *_OF_SCREEN])
    else:
        group, versus, feature = "group1", "group2", "features"
        check_columns(table, [group, versus, feature, *NUMBERS])
    columns = list(table.columns)
    strata = columns[: min(columns.index(group), columns.index(feature))]
    return Naming(strata, group, versus, feature)


def check_columns(table: Any, needed: list[str]) -> None:
    """Refuse a table that has lost a column."""
    columns = list(getattr(table, "columns", ()))
    if absent := [name for name in needed if name not in columns]:
        raise InputError(
            f"`table` lacks {listing(absent)}. Give one from `wasserstein_table` or "
            "`wasserstein_screen`."
        )


def marked(table: pd.DataFrame) -> Bools:
    """The rows whose adjusted p-value is below the level."""
    check_columns(table, ["pvalue_adj"])
    return table["pvalue_adj"].to_numpy(float) < LEVEL


def estimates(table: pd.DataFrame) -> Floats:
    """Each row's point and its interval's ends. A screen's are in standard deviations."""
    if not is_screen(table):
        return table[["statistic", "conf_low", "conf_high"]].to_numpy(float)
    effect = table["effect_size"].to_numpy(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        per_unit = effect / table["distance"].to_numpy(float)
        ends = table[["conf_low", "conf_high"]].to_numpy(float) * per_unit[:, None]
    return np.column_stack([effect, ends])


def axis_label(table: pd.DataFrame) -> str:
    """What those numbers are."""
    if not is_screen(table):
        return table.attrs.get(TARGET, "Each row's target")
    of_categories = table["location"].isna() & table["distance"].notna()
    categories = " (for categories, a share of rows)" if of_categories.any() else ""
    return f"Distance, in standard deviations{categories}"


def row_names(table: pd.DataFrame, top: int) -> Names:
    """The names of the first rows."""
    columns = naming(table)
    parts = [level_texts(table[key]) for key in columns.strata]
    parts += [*pair_parts(table), feature_texts(table)]
    return names_from(parts, range(min(top, len(table))), fallback=-1 if is_screen(table) else -2)


def names_from(parts: list[list[str]], rows: Sequence[int], fallback: int = -1) -> Names:
    """The parts that vary label these rows, or else the `fallback` does. The rest are the title."""
    varies = [len(set(part)) > 1 for part in parts]
    if not any(varies):
        varies[fallback] = True
    own = [part for part, varied in zip(parts, varies, strict=True) if varied]
    shared = [part[0] for part, varied in zip(parts, varies, strict=True) if not varied]
    return Names(
        labels=[", ".join(feature_name(part[row]) for part in own) for row in rows],
        title=", ".join(feature_name(text, 60) for text in shared),
    )


def level_texts(levels: "pd.Series[Any]") -> list[str]:
    """Labels as text. Days are written without their midnight."""
    values = levels.tolist()
    texts = {value: str(value) for value in set(values)}
    times = [value for value in texts if isinstance(value, datetime.datetime) and pd.notna(value)]
    if all(time.time() == datetime.time() for time in times):
        texts |= {time: str(time.date()) for time in times}
    return [texts[value] for value in values]


def pair_parts(table: pd.DataFrame) -> list[list[str]]:
    """Each row's two groups. A side that every row shares is a part of its own, for the title."""
    columns = naming(table)
    first, second = level_texts(table[columns.group]), level_texts(table[columns.versus])
    if len(set(first)) == 1 < len(set(second)):
        return [second, [f"{first[0]} vs each"] * len(table)]
    if len(set(second)) == 1 < len(set(first)):
        return [first, [f"each vs {second[0]}"] * len(table)]
    return [[f"{group} vs {versus}" for group, versus in zip(first, second, strict=True)]]


def feature_texts(table: pd.DataFrame) -> list[str]:
    """Each row's feature or, in a table, its features: by name, or as "30 features"."""
    features = table[naming(table).feature].tolist()
    texts = [feature_name(name) if isinstance(name, int) else str(name) for name in features]
    if is_screen(table):
        return texts
    brief = {text: _counted(text) for text in set(texts)}
    # Two lists of one length must still be told apart.
    return [brief[text] for text in texts] if len(set(brief.values())) == len(brief) else texts


def _counted(joined: str) -> str:
    count = joined.count(" + ") + 1
    return f"{count:,} features" if count > 2 and len(joined) > _MOST_LISTED else joined
