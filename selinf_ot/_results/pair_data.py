"""A table of all pairs as a matrix and as a map, in plain numbers that Python and R both draw."""

import textwrap
from typing import NamedTuple

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, counted, listing
from selinf_ot._results import table_data
from selinf_ot._results.formats import short
from selinf_ot._typing import Bools, Floats, Ints

_MOST_IN_MATRIX = 200  # groups; the names of more could not be read
_MOST_WRITTEN = 16  # groups whose cells have room for a number
_LONGEST_NAME = 25
_MOST_STEPS = 500
_SETTLED = 1e-7  # a fall in the stress that is too small to move a point visibly


class Matrix(NamedTuple):
    """Every pair of groups, with a row and a column for each group."""

    labels: list[str]
    distances: Floats  # NaN on the diagonal, and where a comparison could not be made
    marked: Bools
    title: str
    scale_label: str

    @property
    def texts(self) -> list[str]:
        """The number to write in each cell, row by row; none if the cells are too small."""
        if len(self.labels) > _MOST_WRITTEN:
            return []
        return ["" if np.isnan(value) else _brief(value) for value in self.distances.ravel()]


class Map(NamedTuple):
    """The groups as points, whose distances on the page are close to the table's."""

    labels: list[str]
    x: Floats
    y: Floats
    stress: float
    title: str
    axis_label: str


def pair_matrix(table: pd.DataFrame) -> Matrix:
    """The matrix, in an order that puts similar groups side by side."""
    pairs = _all_pairs(table)
    if len(pairs.labels) > _MOST_IN_MATRIX:
        raise InputError(
            f"A matrix shows up to {_MOST_IN_MATRIX} groups, and the table has "
            f'{len(pairs.labels):,}. Choose some `levels`, or use `kind="map"`.'
        )
    order = _by_similarity(pairs.distances)
    cells = np.ix_(order, order)
    key = f"adjusted p-value below {table_data.LEVEL}"
    key = f"A dot marks an {key}" if pairs.marked.any() else f"No pair has an {key}"
    return pairs._replace(
        labels=[pairs.labels[group] for group in order],
        distances=pairs.distances[cells],
        marked=pairs.marked[cells],
        title=f"{pairs.title}\n{key}",
    )


def group_map(table: pd.DataFrame) -> Map:
    """The map of the groups that have a distance to each of the others."""
    pairs = _all_pairs(table)
    kept = _complete(pairs.distances)
    distances = np.nan_to_num(pairs.distances[np.ix_(kept, kept)])  # the diagonal is 0
    points, stress = _scaled(distances)
    lines = [pairs.title, f"Stress {stress:.3f}: the map's distances are off by about {stress:.0%}"]
    if lost := np.delete(pairs.labels, kept).tolist():
        lines += textwrap.wrap(f"Left out, for lack of results: {listing(lost, 3)}", 60)
    labels = [pairs.labels[group] for group in kept]
    axis_label = f"First coordinate, in units of the {pairs.scale_label.lower()}"
    return Map(labels, points[:, 0], points[:, 1], stress, "\n".join(lines), axis_label)


def _all_pairs(table: pd.DataFrame) -> Matrix:
    """The matrix in the table's own order."""
    columns = table_data.naming(table)
    remedy = 'Make it with `versus="pairs"` and no `reference`, and keep every pair.'
    if table.empty:
        raise InputError(f"This plot needs a row for every pair of groups. {remedy}")
    title = _family(table)

    sides = pd.concat([table[columns.group], table[columns.versus]]).astype(object)
    codes, levels = pd.factorize(sides)
    first, second = codes.reshape(2, -1)
    count = len(levels)
    wanted = count * (count - 1) // 2
    found = len(np.unique(np.minimum(first, second) * count + np.maximum(first, second)))
    if not found == wanted == len(table):
        raise InputError(
            f"This plot needs one row for every pair of groups, and {count:,} groups make "
            f"{counted(wanted, 'pair')}, but the table has {counted(len(table), 'row')} for "
            f"{found:,} of them. {remedy}"
        )

    # The sliced distance's corrected estimate is the one that can be compared between pairs.
    corrected = set(table.get("method", ())) == {"sliced"}
    table_data.check_columns(table, ["distance"])
    values = table["statistic" if corrected else "distance"].to_numpy(float)
    if np.isnan(values).all():
        raise InputError("No comparison in the table has a result. Its `note` column says why.")
    distances = np.full((count, count), np.nan)
    distances[first, second] = distances[second, first] = values
    marked = np.zeros((count, count), dtype=bool)
    marked[first, second] = marked[second, first] = table_data.marked(table)
    texts = table_data.level_texts(sides.drop_duplicates())
    labels = [short(text, _LONGEST_NAME) for text in texts]
    scale_label = "Corrected sliced distance" if corrected else "Distance"
    return Matrix(labels, distances, marked, title, scale_label)


def _family(table: pd.DataFrame) -> str:
    """The stratum and the features, which every row must share."""
    columns = table_data.naming(table)
    parts = {key: table_data.level_texts(table[key]) for key in columns.strata}
    parts[columns.feature] = table_data.feature_texts(table)
    if varying := [name for name, texts in parts.items() if len(set(texts)) > 1]:
        raise InputError(
            "This plot shows the pairs of one stratum and one set of features, but the table's "
            f"rows differ in {listing(varying)}. Choose the rows of one."
        )
    return ", ".join(short(texts[0], 60) for texts in parts.values())


def _brief(value: float) -> str:
    """About two significant digits, but every digit of a whole number that fits."""
    return f"{value:.0f}" if 10 <= value < 1e5 else f"{value:.2g}"


def _by_similarity(distances: Floats) -> Ints:
    """The leaves of the average-linkage tree, turned so that neighbours are as near as can be."""
    from scipy.cluster import hierarchy

    upper = distances[np.triu_indices(len(distances), 1)]
    # A group with no results goes to one end.
    upper = np.nan_to_num(upper, nan=2 * np.nanmax(upper))
    return hierarchy.leaves_list(hierarchy.linkage(upper, "average", optimal_ordering=True))


def _complete(distances: Floats) -> Ints:
    """The groups that are left when those with the most gaps have gone, one at a time."""
    gaps = np.isnan(distances) & ~np.eye(len(distances), dtype=bool)
    kept = np.arange(len(distances))
    while (counts := gaps[np.ix_(kept, kept)].sum(axis=1)).any():
        kept = np.delete(kept, counts.argmax())
    return kept


def _scaled(distances: Floats) -> tuple[Floats, float]:
    """Metric multidimensional scaling in the plane: the points, and their stress.

    For points that are d_ij apart where the table has t_ij, the stress is
    sqrt(sum (d_ij - t_ij)^2 / sum t_ij^2). Each step of de Leeuw's SMACOF lowers it.
    """
    from scipy.spatial.distance import cdist

    unit = distances.max()
    if unit == 0:
        return np.zeros((len(distances), 2)), 0.0
    wanted = distances / unit
    points = _classical(wanted)
    stress = np.inf
    for _ in range(_MOST_STEPS):
        # The Guttman transform: each point moves to the mean of where the others would put it.
        drawn = cdist(points, points)
        ratios = np.divide(wanted, drawn, out=np.zeros_like(drawn), where=drawn > 0)
        points = (ratios.sum(axis=1)[:, None] * points - ratios @ points) / len(points)
        before = stress
        stress = float(np.linalg.norm(cdist(points, points) - wanted) / np.linalg.norm(wanted))
        if before - stress < _SETTLED:
            break
    return _upright(points) * unit, stress


def _classical(distances: Floats) -> Floats:
    """Classical scaling, which is exact if the distances are those of points in a plane."""
    products = -0.5 * distances**2
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(products)
    return directions[:, -2:] * np.sqrt(variances[-2:].clip(min=0))


def _upright(points: Floats) -> Floats:
    """Centred points, turned so that x is their longest axis and the first is at the lower left."""
    _, _, axes = np.linalg.svd(points, full_matrices=False)
    turned = points @ axes.T
    return turned * np.where(turned[0] > 0, -1, 1)
