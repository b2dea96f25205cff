"""Data and brute force for the screen's tests and studies."""

import numpy as np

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
