"""Deal with missing values and constant features, estimate the noise, and scale."""

import numpy as np

from selinf_ot._errors import InputError, counted, show
from selinf_ot._model.missingness import missing_note, shares_differ
from selinf_ot._model.noise import Independent, Shared
from selinf_ot._model.notes import Note
from selinf_ot._model.options import Options
from selinf_ot._model.samples import (
    KNOWN,
    LARGEST,
    NO_MODEL,
    NOISE_DATA,
    POOLED_NOISE_DATA,
    SAMPLES,
    Group,
    Samples,
)
from selinf_ot._typing import Bools, Floats

_FEW_VALUES = 10


def clean(samples: Samples, options: Options, *, keep_constant: bool = False) -> Samples:
    """Keep the complete rows and, unless `keep_constant`, only the features that vary.

    Whatever is left out is noted.
    """
    given = []
    for index, side in enumerate(("x", "y")):
        samples = _complete_design(samples, side, options)
        given.append(samples.nobs[index])
        samples = _complete_rows(samples, side, options)
    samples = _noting_missing_shares(samples, given)
    if samples.x.replicates:
        samples = _complete_replicates(samples, options)
    if keep_constant:
        return samples
    first = samples.x.values[0]
    varies = (samples.x.values != first).any(axis=0) | (samples.y.values != first).any(axis=0)
    if varies.all() or (samples.noise_source == NO_MODEL and not varies.any()):
        return samples
    constant = samples.named(~varies)
    if not varies.any():
        raise InputError(
            f"Every value of {constant} is the same in both groups, so there is nothing to "
            "compare. Choose a feature that varies."
        )
    return samples.select(np.flatnonzero(varies)).noted(
        f"Left out as constant over both groups: {constant}."
    )


def with_noise(samples: Samples) -> Samples:
    """Estimate the noise, unless it is known."""
    if samples.noise_source not in (SAMPLES, NOISE_DATA, POOLED_NOISE_DATA):
        return samples
    x, y = (_estimated(group) for group in (samples.x, samples.y))
    samples = samples._replace(x=x, y=y)
    if not (x.model.variances() + y.model.variances()).any():
        require_noise(samples)
    return samples


def require_noise(samples: Samples) -> None:
    """Refuse a feature whose noise was estimated as 0."""
    if samples.noise_source == KNOWN:
        return
    silent = (samples.x.model.variances() + samples.y.model.variances())[0] == 0
    if silent.any():
        where = "either group" if samples.noise_source == SAMPLES else "`noise_data`"
        raise InputError(
            f"The noise cannot be estimated: {samples.named(silent)} does not vary within "
            f"{where}. Give the noise's standard deviation as `sigma`, or leave the feature out."
        )


def scaled(samples: Samples, options: Options) -> Samples:
    """Divide each feature as `scale` says."""
    if options.scale is None:
        return samples
    divisors, by = samples.divisors, "the given `scale`"
    if divisors is None and samples.noise_source == NO_MODEL:
        # The divisor must not depend on the labels, or the permutations would not be alike.
        divisors, by = _pooled_sd(samples), "its standard deviation over all rows"
    elif divisors is None and samples.noise_source == SAMPLES:
        divisors, by = noise_sd(samples), "its standard deviation within the groups"
    elif divisors is None:
        divisors, by = noise_sd(samples), "its noise standard deviation"
    if samples.noise_source == NO_MODEL:
        divisors = np.where(divisors > 0, divisors, 1.0)
    elif not divisors.all():
        raise InputError(
            f'`scale="noise"` cannot divide {samples.named(divisors == 0)} by a noise of 0. '
            "Give `scale` one divisor for each feature."
        )
    x, y = (
        group._replace(
            values=group.values / divisors, noise=group.noise and group.noise.divided(divisors)
        )
        for group in (samples.x, samples.y)
    )
    resolution = None if samples.resolution is None else samples.resolution / divisors
    samples = samples._replace(x=x, y=y, resolution=resolution, divisors=divisors)
    _check_size(samples.pooled(), samples, "the scaled data")
    return samples.noted(f"Each feature was divided by {by}; the results are in those units.")


def _pooled_sd(samples: Samples) -> Floats:
    pooled = samples.pooled()
    # A power of two divides exactly, and keeps the squares from underflowing.
    unit = np.ldexp(1.0, np.frexp(np.ptp(pooled, axis=0))[1])
    if samples.masses() is None and samples.x.counts is None:
        return (pooled / unit).std(axis=0, ddof=1) * unit
    masses, total = (samples.x.mass(), samples.y.mass()), sum(samples.nobs)
    mass = np.concatenate([a / a.sum() * n for a, n in zip(masses, samples.nobs, strict=True)])
    deviations = (pooled - np.average(pooled, axis=0, weights=mass)) / unit
    return np.sqrt(np.einsum("i,ij", mass, deviations**2) / (total - 1)) * unit


def check_squares(samples: Samples) -> None:
    """Refuse data whose costs would underflow, and so pass for a distance of 0."""
    if 0 < np.ptp(samples.pooled(), axis=0).max() < 1e-140:
        raise InputError(
            "The gaps between values are too small to square. Multiply the data by a constant."
        )


def largest_gaps(samples: Samples) -> Floats:
    """How far apart two values of each feature can be. Only yes-or-no data set a limit."""
    ones = np.ones(len(samples.features)) / (1.0 if samples.divisors is None else samples.divisors)
    x, y = (((g.values == 0) | (g.values == ones)).all(axis=0) for g in (samples.x, samples.y))
    return np.where(x & y, ones, np.inf)


def noting_copies(samples: Samples) -> Samples:
    """Remark on groups, in canonical order, that are one sample given twice."""
    x, y = samples.x, samples.y
    # The same bins with other counts or weights are two histograms.
    if not (np.array_equal(x.values, y.values) and np.array_equal(x.mass(), y.mass())):
        return samples
    # Counts of a few values can agree by chance.
    if len(np.unique(x.values, axis=0)) < min(_FEW_VALUES, samples.nobs[0]):
        return samples
    note = Note(
        "Both groups hold the same values. If one is a copy of the other, they are not "
        "independent samples, and the inference does not apply."
    )
    return samples.noted(note)


def noise_sd(samples: Samples) -> Floats:
    """Each feature's noise standard deviation, pooled over both groups."""
    groups = samples.x, samples.y
    weights = [len(g.values) if np.isinf(g.model.df) else g.model.df for g in groups]
    variances = [group.model.variances().mean(axis=0) for group in groups]
    return np.asarray(np.sqrt(np.average(variances, axis=0, weights=weights)))


def _check_size(values: Floats, samples: Samples, where: str) -> None:
    huge = np.abs(values) > LARGEST
    if huge.any():
        raise InputError(
            f"In {where}, {samples.named(huge.any(axis=0))} holds {show(values[huge][0])}. "
            f"Values must be finite and within {LARGEST:g} of 0: correct it, or make it missing."
        )


def _missing(values: Floats, samples: Samples, where: str, options: Options) -> Bools:
    """Which rows have a gap."""
    _check_size(values, samples, where)
    gaps = np.isnan(values)
    if gaps.any() and options.missing == "raise":
        raise InputError(
            f"In {where}, there are missing values in {samples.named(gaps.any(axis=0))}. "
            'Fill them in, or use `missing="drop"`.'
        )
    rows = np.asarray(gaps.any(axis=1))
    if rows.all():
        empty = np.asarray(gaps.all(axis=0))
        raise InputError(
            f"In {where}, every row has a missing value in "
            f"{samples.named(empty if empty.any() else gaps.any(axis=0))}. "
            "Fill the values in, or leave the feature out."
        )
    return rows


def _complete_design(samples: Samples, side: str, options: Options) -> Samples:
    """Keep the rows that have a weight, a count and a cluster, and that count for something."""
    group: Group = getattr(samples, side)
    where = f"group {show(group.level)}"
    for field, name in (
        ("counts", "freq_weights"),
        ("weights", "weights"),
        ("clusters", "cluster"),
    ):
        column = getattr(group, field)
        if column is None or len(column) == 0:
            continue
        gaps, zeros = np.isnan(column), (column == 0) & (field != "clusters")
        if gaps.any() and options.missing == "raise":
            raise InputError(
                f'In {where}, `{name}` has missing values. Fill them in, or use `missing="drop"`.'
            )
        if (gaps | zeros).all():
            state = "missing" if field == "clusters" else "0 or missing"
            raise InputError(f"In {where}, `{name}` is {state} for every row. Check that column.")
        # A count of 0 is an empty bin, and no loss.
        for lost, why in ((gaps, "missing"), (zeros & (field == "weights"), "0")):
            if lost.any():
                rows = counted(int(lost.sum()), "row")
                samples = samples.noted(f"Dropped {rows} of {where} where `{name}` is {why}.")
        group = group.take(np.flatnonzero(~(gaps | zeros)))
    if group.counts is not None and group.counts.sum() > 2.0**53:
        raise InputError(f"In {where}, `freq_weights` add up to over 2^53. Are they `weights`?")
    return samples._replace(**{side: group})  # type: ignore[arg-type]


def _complete_rows(samples: Samples, side: str, options: Options) -> Samples:
    group: Group = getattr(samples, side)
    values = group.values
    if len(values) == 0:
        raise InputError(f"There are no rows of group {show(group.level)} to compare.")
    lacks_errors = isinstance(group.noise, Independent) and np.isnan(group.noise.sd).any()
    if not lacks_errors and np.abs(values).max() <= LARGEST:  # false for NaN
        return samples
    where, what = f"group {show(group.level)}", "value"
    if lacks_errors:
        values = np.where(np.isnan(group.model.variances()), np.nan, values)
        where, what = f"{where} or its `sigma`", "value or standard error"
    dropped = _missing(values, samples, where, options)
    samples = samples._replace(**{side: group.take(np.flatnonzero(~dropped))})  # type: ignore[arg-type]
    count = counted(int((dropped if group.counts is None else group.counts[dropped]).sum()), "row")
    return samples.noted(f"Dropped {count} of group {show(group.level)} with a missing {what}.")


def _noting_missing_shares(samples: Samples, given: list[int]) -> Samples:
    """Remark on groups that lost clearly different shares of the rows that they were given."""
    if tuple(given) == samples.nobs:
        return samples
    rows = np.array(given, dtype=np.float64)
    missing = rows - samples.nobs
    if not shares_differ(missing, rows):
        return samples
    return samples.noted(missing_note((samples.x.level, samples.y.level), missing / rows))


def _complete_replicates(samples: Samples, options: Options) -> Samples:
    groups, count = [], 0
    for group in (samples.x, samples.y):
        dropped = _missing(np.concatenate(group.replicates), samples, "`noise_data`", options)
        blocks = (block[~np.isnan(block).any(axis=1)] for block in group.replicates)
        kept = tuple(block for block in blocks if len(block))
        groups.append(group._replace(replicates=kept))
        count += int(dropped.sum())
    if count:
        count //= 2 if samples.noise_source == POOLED_NOISE_DATA else 1
        note = f"Dropped {counted(count, 'row')} of `noise_data` with a missing value."
        samples = samples.noted(note)
    return samples._replace(x=groups[0], y=groups[1])


def _estimated(group: Group) -> Group:
    blocks = list(group.replicates) or [group.values]
    if all(len(block) < 2 for block in blocks):
        if group.replicates:
            raise InputError(
                "The noise cannot be estimated from the single row of `noise_data`. Give it at "
                "least two rows, or give the noise's standard deviation as `sigma`."
            )
        raise InputError(
            f"The spread cannot be estimated from the single row of group {show(group.level)}. "
            '`method="permutation"` gives a test at any size. To compare the measured values '
            "themselves, give their errors as `sigma` or `noise_data`."
        )
    return Group(group.level, group.values, Shared.estimate(blocks))
