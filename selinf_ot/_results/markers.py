"""A screen in the form in which scanpy keeps marker genes. scanpy itself is not needed."""

import math
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, listing, show

# In a screen's `attrs`: where its data came from, as `groupby`, `layer` and `log_base`.
ORIGIN = "selinf_ot.origin"
_NEEDED = (
    *("feature", "group", "versus", "effect_size", "mean_diff", "pvalue", "pvalue_adj"),
    *("mean1", "mean2", "nonzero1", "nonzero2"),
)
_PSEUDOCOUNT = 1e-9  # scanpy's, which keeps the fold change of an absent gene finite


def to_scanpy(screen: pd.DataFrame, *, groupby: str | None = None) -> dict[str, Any]:
    """Convert a screen to the entry that scanpy's `rank_genes_groups` would have stored.

    Assign it to ``adata.uns["rank_genes_groups"]``. Then scanpy's marker plots and
    `scanpy.get.rank_genes_groups_df` work, and the AnnData can be saved. This function writes
    nothing itself.

    Parameters
    ----------
    screen : pandas.DataFrame
        From `wasserstein_screen`, with one comparison for each group. Two levels make one
        comparison by default, so screen with ``versus="rest"`` to get the markers of both.
    groupby : str, optional
        The column of `obs` that holds the groups. By default, the one that the screen named.

    Returns
    -------
    dict
        `names`, `scores`, `logfoldchanges`, `pvals` and `pvals_adj` have a field for each group,
        and are sorted by score. `params` says what was compared. `pts` and `pts_rest` are the
        shares of cells that are not 0. They are left out if a group's name has a "/", as they
        could not be saved.

    Raises
    ------
    InputError
        If the frame is not a screen, has a feature twice for one group, or has more rows for one
        group than for another.

    Notes
    -----
    A score is `effect_size` with the sign of `mean_diff`. The log fold change is scanpy's,
    ``log2((expm1(mean1) + 1e-9) / (expm1(mean2) + 1e-9))``, which is meant for data that have been
    through `log1p`; it follows the base that the AnnData recorded. `pvals_adj` is the screen's, so
    it is adjusted over all groups together, where scanpy adjusts within each.

    Examples
    --------
    >>> from selinf_ot import datasets, to_scanpy, wasserstein_screen
    >>> markers = to_scanpy(wasserstein_screen(datasets.load_iris(), group="species"))
    >>> markers["names"]["setosa"][0], markers["params"]["groupby"]
    ('sepal_width', 'species')
    """
    _check(screen)
    origin = screen.attrs.get(ORIGIN, {})
    markers = pd.DataFrame(
        {
            "group": _as_text(screen["group"]),
            "names": _as_text(screen["feature"]),
            "scores": _scores(screen),
            "logfoldchanges": _log_fold_changes(screen, origin.get("log_base") or math.e),
            "pvals": screen["pvalue"].to_numpy(),
            "pvals_adj": screen["pvalue_adj"].to_numpy(),
            "pts": screen["nonzero1"].to_numpy(),
            "pts_rest": screen["nonzero2"].to_numpy(),
        }
    )
    ranked = {
        str(group): rows.sort_values("scores", ascending=False, kind="stable")
        for group, rows in markers.groupby("group", sort=False)
    }
    _check_shape(markers, ranked)

    entry: dict[str, Any] = {"params": _params(screen, origin, groupby)}
    for field in ("names", "scores", "logfoldchanges", "pvals", "pvals_adj"):
        columns = [rows[field].to_numpy() for rows in ranked.values()]
        entry[field] = np.rec.fromarrays(columns, [(group, columns[0].dtype) for group in ranked])
    if any("/" in group for group in ranked):
        return entry  # anndata saves a frame's columns under their names, in which / is a path
    genes = pd.Index(markers["names"].unique(), dtype=object)
    for field in ("pts", "pts_rest"):
        shares = markers.pivot(index="names", columns="group", values=field)
        shares = shares.loc[genes, list(ranked)]
        entry[field] = pd.DataFrame(shares.to_numpy(), genes, pd.Index(list(ranked), dtype=object))
    return entry


def _check(screen: Any) -> None:
    if not isinstance(screen, pd.DataFrame):
        raise InputError(
            f"`screen` must be a result of `wasserstein_screen`, not {type(screen).__name__}."
        )
    if absent := [name for name in _NEEDED if name not in screen.columns]:
        raise InputError(
            f"`screen` lacks the columns {listing(absent)}. Give a result of `wasserstein_screen` "
            "with all its columns."
        )
    if screen.empty:
        raise InputError("`screen` has no rows. Give the whole screen.")


def _check_shape(markers: pd.DataFrame, ranked: dict[str, pd.DataFrame]) -> None:
    """scanpy keeps one list of genes for each group, and all lists are equally long."""
    repeated = markers[markers.duplicated(["group", "names"])]
    if len(repeated):
        raise InputError(
            f"Group {show(repeated['group'].iloc[0])} has several rows for feature "
            f"{show(repeated['names'].iloc[0])}, and scanpy keeps one. Select one stratum, give "
            "each group one comparison, or make the names unique with `var_names_make_unique`."
        )
    if len({len(rows) for rows in ranked.values()}) > 1:
        raise InputError(
            "The groups have different numbers of rows, and scanpy needs equally many. Convert "
            "the whole screen, and filter afterwards."
        )


def _as_text(labels: "pd.Series[Any]") -> "pd.Series[Any]":
    return pd.Series([str(label) for label in labels.tolist()], dtype=object)


def _scores(screen: pd.DataFrame) -> Any:
    return screen["effect_size"].to_numpy() * np.sign(screen["mean_diff"].to_numpy())


def _log_fold_changes(screen: pd.DataFrame, base: float) -> Any:
    # As in scanpy, raw counts can overflow, and centred data give NaN.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        first = np.expm1(screen["mean1"].to_numpy() * math.log(base)) + _PSEUDOCOUNT
        second = np.expm1(screen["mean2"].to_numpy() * math.log(base)) + _PSEUDOCOUNT
        return np.log2(first / second)


def _params(screen: pd.DataFrame, origin: dict[str, Any], groupby: Any) -> dict[str, Any]:
    """Unknown settings are left out, as older versions of anndata cannot save None."""
    if groupby is not None and not isinstance(groupby, str):
        raise InputError(f"`groupby` must be the name of a column of `obs`, not {show(groupby)}.")
    references = screen["versus"].unique()
    layer = origin.get("layer")
    params = {
        "groupby": groupby or origin.get("groupby"),
        "reference": str(references[0]) if len(references) == 1 else "several",
        "method": "wasserstein",
        "use_raw": layer == "raw",
        "layer": None if layer == "raw" else layer,
    }
    return {name: value for name, value in params.items() if value is not None}
