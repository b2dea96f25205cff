"""Real data sets taken as populations, and the ways to draw two samples from them."""

import functools
from typing import NamedTuple

import numpy as np

from selinf_ot import datasets, wasserstein_2samp

CLUSTER_ROWS = 5


class Populations(NamedTuple):
    """Two finite populations, from which rows are drawn with replacement."""

    x: np.ndarray
    y: np.ndarray

    def distance(self):
        """Their sliced distance, on so many directions that its error does not matter."""
        return sliced(self.x, self.y, n_projections=10_000, n_resamples=1, rng=2**40).distance

    def null(self):
        """Both pooled, as two populations that do not differ."""
        pooled = np.vstack(self)
        return Populations(pooled, pooled)


def sliced(x, y, **options):
    return wasserstein_2samp(x, y, method="sliced", **options)


def _split(frame, group, first, second, scaled=True):
    values = frame.drop(columns=group).to_numpy(float)
    if scaled:
        values = values / values.std(axis=0)
    return Populations(values[frame[group] == first], values[frame[group] == second])


@functools.cache
def blood_cells():
    """Scanpy's 700 blood cells (10x Genomics), with 765 genes and 50 principal components."""
    import scanpy

    return scanpy.datasets.pbmc68k_reduced()


def cells(first, second, genes=False):
    data = blood_cells()
    values = np.asarray(data.raw.X.toarray() if genes else data.obsm["X_pca"], dtype=float)
    labels = data.obs["bulk_labels"].astype(str)
    return Populations(*(values[labels.str.startswith(each)] for each in (first, second)))


def tumours(scaled=True):
    frame = datasets.load_breast_cancer()
    group = frame.select_dtypes(exclude="number").columns[0]
    return _split(frame, group, *frame[group].unique(), scaled)


def doctor_visits():
    """RAND's health experiment, by whether the plan had a deductible. Two features are rare."""
    from statsmodels.datasets import randhie

    frame = randhie.load_pandas().data[["idp", "mdvis", "disea", "physlm", "hlthf", "hlthp"]]
    return _split(frame[::5], "idp", 1, 0)


def more_spread(populations, factor=1.5):
    """The first population, against itself stretched about its mean."""
    centred = populations.x - populations.x.mean(axis=0)
    return Populations(centred, factor * centred)


def sepals():
    frame = datasets.load_iris()[["species", "sepal_length", "sepal_width"]]
    return _split(frame, "species", "versicolor", "virginica")


REAL = {
    "Iris sepals, 2": sepals,
    "Doctor visits, 5": doctor_visits,
    "Wines, 13": lambda: _split(datasets.load_wine(), "class", 1, 2),
    "Tumours, 30": tumours,
    "Tumours unscaled, 30": lambda: tumours(scaled=False),
    "Cell components, 50": lambda: cells("CD14+", "Dendritic"),
    "Spread alone, 50": lambda: more_spread(cells("CD14+", "Dendritic")),
    "Genes, 765": lambda: cells("CD14+", "Dendritic", genes=True),
}


def independent(populations, n, m, rng):
    """Two samples, and the options that describe how they were drawn."""
    return rng.choice(populations.x, n), rng.choice(populations.y, m), {}


def _leading(values):
    """Each row's place along the features' common factor, from 0 to 1."""
    order = values.sum(axis=1).argsort()
    return order.argsort() / len(values)


def weighted(populations, n, m, rng):
    """Rows at one end of the first population are drawn five times as often as at the other."""
    chances = 1 + 4 * _leading(populations.x)
    rows = rng.choice(len(chances), n, p=chances / chances.sum())
    weights = 1 / chances[rows], np.ones(m)
    return populations.x[rows], rng.choice(populations.y, m), {"weights": weights}


def _near(values, places, rng):
    """A row from near each place along the common factor. Every row is equally likely."""
    ordered = values[_leading(values).argsort()]
    moved = (places + rng.normal(0, 0.1, len(places))) % 2
    return ordered[(np.minimum(moved, 2 - moved) * len(values)).astype(int)]


def paired(populations, n, m, rng):
    """The rows of a pair lie at about the same place in their populations."""
    places = rng.random(n)
    return _near(populations.x, places, rng), _near(populations.y, places, rng), {"paired": True}


def clustered(populations, n, m, rng):
    """n and m clusters, whose rows lie at about the same place."""
    labels = np.arange(n + m).repeat(CLUSTER_ROWS)
    of_x, of_y = np.split(labels, [n * CLUSTER_ROWS])
    places = rng.random(n + m)
    x = _near(populations.x, places[of_x], rng)
    y = _near(populations.y, places[of_y], rng)
    return x, y, {"cluster": (of_x, of_y)}


def donors(populations, n, m, rng):
    """n clusters that span both groups, with their own place in each."""
    x, y, design = clustered(populations, n, n, rng)
    labels, _ = design["cluster"]
    return x, y, {"cluster": (labels, labels)}
