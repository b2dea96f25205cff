"""Data and brute force for the screen's tests and studies."""

import numpy as np
from scipy import stats

from selinf_ot import wasserstein_screen

SHAPES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "lognormal": lambda rng, size: rng.lognormal(size=size),
    "two long tails": lambda rng, size: rng.standard_t(2, size),
    "counts": lambda rng, size: rng.poisson(1.5, size) / 1,
    "zero-inflated": lambda rng, size: rng.gamma(4, 0.5, size) * (rng.random(size) < 0.15),
}


def screen(x, y, **options):
    """The screen of two arrays, with a column for each feature."""
    return wasserstein_screen(np.concatenate([x, y]), group=labels(len(x), len(y)), **options)


def labels(*sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def distances(values, members):
    """The distance of each split, given as a row of flags over the sorted values."""
    n, total = members[0].sum(), len(values)
    below = members.cumsum(axis=1, dtype=np.int32)[:, :-1]
    return np.abs(below * total - np.arange(1, total) * n) @ np.diff(values) / (n * (total - n))


def enumerated_tables(values, pooled, n):
    """Every way to take n rows of a few values with these counts, its distance, and its chance."""
    tables = np.zeros((1, 0), dtype=int)
    for count in pooled[:-1]:
        taken = np.arange(min(count, n) + 1)
        tables = np.column_stack([tables.repeat(len(taken), axis=0), np.tile(taken, len(tables))])
        tables = tables[tables.sum(axis=1) <= n]
    tables = np.column_stack([tables, n - tables.sum(axis=1)])
    tables = tables[tables[:, -1] <= pooled[-1]]
    differences = tables / n - (pooled - tables) / (pooled.sum() - n)
    areas = np.abs(differences.cumsum(axis=1))[:, :-1] @ np.diff(values)
    return tables, areas, stats.multivariate_hypergeom.pmf(tables, pooled, n)


def enumerated_pvalue(values, first, second):
    """The exact permutation p-value of two groups' counts."""
    _, areas, chances = enumerated_tables(values, np.add(first, second), sum(first))
    observed = stats.wasserstein_distance(values, values, first, second)
    return chances[areas >= observed * (1 - 1e-10)].sum()


def random_splits(rng, n, total, count):
    members = np.zeros((total, count), dtype=bool)
    left = np.full(count, n)
    for place in range(total):
        members[place] = rng.random(count) * (total - place) < left
        left -= members[place]
    return members.T


def donors(rng, count, rows, features, paired, shift=0.0, spread=1.0):
    """Rows from donors whose own level varies, and their response too. Group 0 is changed."""
    group = labels(count * rows, count * rows)
    sample = np.arange(2 * count).repeat(rows)
    donor = sample % count if paired else sample
    level = 0.5 * rng.normal(size=(2 * count, features))[donor]
    response = 0.15 * rng.normal(size=(2 * count, features))[sample]
    noise = rng.normal(size=(len(group), features))
    noise[group == 0] = noise[group == 0] * spread + shift
    return level + response + noise, group, donor
