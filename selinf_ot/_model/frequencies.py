"""Between rows with `freq_weights` and the same rows written out."""

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._model.noise import Full
from selinf_ot._model.samples import Group, Samples

MOST_EXPANDED = 2 * 10**7  # values
_MOST_BINS, _LEAST_MEAN_COUNT = 50, 20  # of what looks like a histogram


def expanded(samples: Samples, *, paired: bool = False) -> Samples:
    """Each row as often as it occurs. The count of a pair is a count of separate pairs."""
    x, y = samples.x, samples.y
    if x.counts is None or y.counts is None:
        return samples
    if isinstance(x.noise, Full) or isinstance(y.noise, Full):
        raise InputError(
            "A covariance of all the values does not say how the repeats of a row go together. "
            "Write the rows out in place of `freq_weights`, or give a d by d `cov`."
        )
    total = sum(samples.nobs)
    if total * len(samples.features) > max(MOST_EXPANDED, x.values.size + y.values.size):
        raise InputError(
            f"`freq_weights` stand for {total:,} rows, and this call can write out only "
            f'{MOST_EXPANDED:,} values. With one feature, `method="population"` takes a histogram '
            "of any size. If the numbers are sampling weights, give them to it as `weights`."
        )
    if paired:
        pairs = np.asarray(x.clusters), np.asarray(y.clusters)
        _, of_x, of_y = np.intersect1d(*pairs, return_indices=True)
        if (x.counts[of_x] != y.counts[of_y]).any():
            raise InputError(
                "With `paired`, `freq_weights` count pairs, so `x` and `y` need the same counts."
            )
    groups = []
    for group, counts in ((x, x.counts.astype(np.int64)), (y, y.counts.astype(np.int64))):
        rows = np.repeat(np.arange(len(counts)), counts)
        group = group.take(rows)._replace(counts=None)
        if paired:
            repeat = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
            group = group._replace(clusters=np.asarray(group.clusters) * total + repeat)
        groups.append(group)
    return samples._replace(x=groups[0], y=groups[1])


def weights_look_like_counts(samples: Samples) -> bool:
    """Whether `weights` are large whole numbers on a few distinct rows, as in a histogram."""
    return all(
        group.weights is not None
        and group.counts is None
        and group.clusters is None
        and len(group.values) <= _MOST_BINS
        and group.weights.mean() >= _LEAST_MEAN_COUNT
        and (group.weights % 1 == 0).all()
        and len(np.unique(group.values, axis=0)) == len(group.values)
        for group in (samples.x, samples.y)
    )


def tabulated(samples: Samples) -> Samples:
    """One row with a count for each distinct row, from samples in canonical order."""
    return samples._replace(x=_tabulated(samples.x), y=_tabulated(samples.y))


def _tabulated(group: Group) -> Group:
    design = [column for column in (group.clusters, group.weights) if column is not None]
    if design:
        group = group.take(np.lexsort([*design, *group.values.T[::-1]]))
    keys = [*group.values.T, *(c for c in (group.clusters, group.weights) if c is not None)]
    starts = np.flatnonzero(np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0)))
    counts = np.ones(len(group.values)) if group.counts is None else group.counts
    return group.take(starts)._replace(counts=np.add.reduceat(counts, starts))
