"""Ranking groups and finding differences, beside the energy distance (Szekely and Rizzo)."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

from selinf_ot import wasserstein_table
from tests.studies.common import generator, print_header, print_row
from tests.studies.sliced.populations import cells, sliced

RESAMPLES = 199


def energy(distances, in_x):
    """The unbiased energy distance of each split, from the distances between the pooled rows."""
    x = np.atleast_2d(in_x).astype(float)
    y = 1 - x
    n = x[0].sum()
    m = y[0].sum()
    from_x = x @ distances
    between = (from_x * y).sum(axis=1) / (n * m)
    within_x = (from_x * x).sum(axis=1) / (n * (n - 1))
    within_y = (y @ distances * y).sum(axis=1) / (m * (m - 1))
    return 2 * between - within_x - within_y


def energy_distance(x, y):
    pooled = np.vstack([x, y])
    return energy(cdist(pooled, pooled), np.arange(len(pooled)) < len(x))[0]


def energy_pvalue(x, y, rng):
    pooled = np.vstack([x, y])
    splits = np.tile(np.arange(len(pooled)) < len(x), (1 + RESAMPLES, 1))
    splits[1:] = rng.permuted(splits[1:], axis=1)
    values = energy(cdist(pooled, pooled), splits)
    return np.mean(values >= values[0])


def correlations(resting, responding, rng):
    """80 groups of 20 to 200 rows, of which 0 to 50% respond, against 400 controls."""
    shares = rng.uniform(0, 0.5, 80)
    sizes = rng.integers(20, 201, 80)
    groups = [rng.choice(resting, 400)]
    for share, size in zip(shares, sizes, strict=True):
        count = round(share * size)
        groups.append(np.vstack([rng.choice(responding, count), rng.choice(resting, size - count)]))
    labels = np.arange(81).repeat([400, *sizes])
    call = {"group": labels, "reference": 0, "adjust": None}
    table = wasserstein_table(np.vstack(groups), method="sliced", n_resamples=99, **call)
    default = wasserstein_table(np.vstack(groups), **call)
    energies = [energy_distance(group, groups[0]) for group in groups[1:]]
    scores = default["distance"], table["distance"], table["statistic"], energies
    return [spearmanr(shares, score).statistic for score in scores]


def ranking(repeats=5):
    """Spearman's correlation with the share that responds, averaged over some tables."""
    print_header("Resting, responding", "Default distance", "Sliced", "Corrected", "Energy")
    for names in (("Dendritic", "CD14+"), ("CD4+/CD25", "CD8+ Cyto")):
        rng = generator("ranking", *names)
        runs = [correlations(*cells(*names), rng) for _ in range(repeats)]
        print_row(", ".join(names), *(f"{value:.2f}" for value in np.mean(runs, axis=0)))


def _shifted(y, rng):
    return y + 0.9 / np.sqrt(y.shape[1])


def _stretched(y, rng):
    return 1.25 * y


def _correlated(y, rng, correlation=0.7):
    common = rng.normal(size=(len(y), 1))
    return np.sqrt(1 - correlation) * y + np.sqrt(correlation) * common


def _fifth_responding(y, rng):
    responds = np.arange(len(y)) < len(y) / 5
    return y + 4 / np.sqrt(y.shape[1]) * responds[:, None]


CHANGES = {
    "None": lambda y, rng: y,
    "A shift of length 0.9": _shifted,
    "1.25 times the spread": _stretched,
    "A correlation of 0.7": _correlated,
    "A fifth shifted by 4": _fifth_responding,
}


def power(count=300):
    """The share rejected at 5%, for 50 v 50 standard normal rows."""
    dimensions = 5, 30
    print_header(
        "Change", *(f"{test}, d = {d}" for d in dimensions for test in ("Sliced", "Energy"))
    )
    for name, change in CHANGES.items():
        shares = []
        for d in dimensions:
            rng = generator("power", name, d)
            pvalues = []
            for seed in range(count):
                x, y = rng.normal(size=(2, 50, d))
                y = change(y, rng)
                own = sliced(x, y, n_resamples=RESAMPLES, rng=seed).pvalue
                pvalues.append((own, energy_pvalue(x, y, rng)))
            shares += np.mean(np.less_equal(pvalues, 0.05), axis=0).tolist()
        print_row(name, *(f"{share:.2f}" for share in shares))


CASES = {"ranking": ranking, "power": power}
