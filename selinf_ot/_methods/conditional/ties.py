"""Find the step that values were recorded in, and spread tied values over it."""

import numpy as np
from scipy import special

from selinf_ot._errors import InputError
from selinf_ot._methods.departures import allow_for_piles
from selinf_ot._model.cleaning import noise_sd
from selinf_ot._model.noise import Shared, Widened
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import KNOWN, SAMPLES, Group, Samples
from selinf_ot._typing import EPS, Bools, Floats

_GRID_GAPS = 32  # the smallest gaps, which have to be multiples of one step
_GRID_DIVISORS = np.arange(1.0, 21.0)  # the smallest gap may itself span several steps
_GRID_TOLERANCE = 1e-3  # in steps: wide enough for values that passed through float32
_NEAR = 1e-4  # of the gaps on either side: one value written to two precisions is this close
_NEAR_CHANCE = 1e-4  # about how often continuous data may be taken for such values


def share_a_value(samples: Samples) -> bool:
    """Whether any feature has a value common to both groups, given in canonical order."""
    x, y = samples.x.values, samples.y.values
    if x.shape[1] == 1:
        return bool((y[:, 0].take(y[:, 0].searchsorted(x[:, 0]), mode="clip") == x[:, 0]).any())
    order = samples.pooled().argsort(axis=0, kind="stable")
    ordered = np.take_along_axis(samples.pooled(), order, axis=0)
    in_x = order < len(x)
    return bool(((ordered[1:] == ordered[:-1]) & (in_x[1:] != in_x[:-1])).any())


def has_repeats(samples: Samples) -> bool:
    """Whether any feature has the same value twice."""
    ordered = np.sort(samples.pooled(), axis=0)
    return bool((ordered[1:] == ordered[:-1]).any())


def nearly_tied(samples: Samples) -> bool:
    """Whether values lie closer together, or more often so, than chance allows."""
    gaps = np.diff(np.sort(samples.pooled(), axis=0), axis=0)
    ratios = _narrowness(np.where(gaps > 0, gaps, np.nan), noise_sd(samples))
    closest = np.sort(ratios[ratios < _NEAR])
    # Among continuous values, a gap is under r times both its neighbours with chance 2 r.
    chances = special.gammainc(np.arange(1, len(closest) + 1), 2 * gaps.size * closest)
    return bool((chances < _NEAR_CHANCE).any())


def _narrowness(gaps: Floats, sd: Floats | float) -> Floats:
    """Each gap relative to its neighbours, or to the noise if that is smaller."""
    around = np.broadcast_to(sd, gaps.shape).copy()
    around[1:] = np.fmin(around[1:], gaps[:-1])
    around[:-1] = np.fmin(around[:-1], gaps[1:])
    with np.errstate(divide="ignore", over="ignore"):  # infinite is as good as large
        return gaps / around


def may_be_rounded(ordered: Floats) -> bool:
    """For sorted columns: a quick screen that rounded data pass and continuous data seldom do."""
    gaps = np.sort(ordered[1:] - ordered[:-1], axis=0)[:4]
    if (gaps[0] <= rounding_error(ordered)).any():
        return True
    return bool(_grid_fits(gaps)[1].any())


def _grid_fits(gaps: Floats) -> tuple[Floats, Bools]:
    """For each way to divide the first gap: every gap in such steps, and whether all are whole."""
    with np.errstate(over="ignore", invalid="ignore"):  # an infinite multiple does not fit
        multiples = np.multiply.outer(_GRID_DIVISORS, gaps / gaps[0])
        whole = np.rint(multiples)
        return whole, np.asarray((np.abs(multiples - whole) <= _GRID_TOLERANCE).all(axis=1))


def rounding_error(ordered: Floats) -> Floats:
    """For sorted columns: how far apart values can be that would be equal on paper."""
    quarter = len(ordered) // 4
    low, high = ordered[quarter], ordered[-1 - quarter]
    # The second term allows for values that are differences of much larger ones.
    return np.asarray(8 * EPS * np.maximum(np.abs(low), np.abs(high)) + 1e-12 * (high - low))


def recording_steps(samples: Samples, *, near_ties: bool) -> Floats:
    """Each feature's step: as given, or as detected. It is 0 for a continuous feature.

    With `near_ties`, values that are far closer than their neighbours count as equal.
    """
    sds = noise_sd(samples) if near_ties else np.zeros(len(samples.features))
    ordered = np.sort(samples.pooled(), axis=0)
    given, errors = samples.resolution, rounding_error(ordered)
    steps = np.full(len(errors), np.nan) if given is None else given.copy()
    for feature in np.flatnonzero(np.isnan(steps)):
        steps[feature] = _detect(ordered[:, feature], float(errors[feature]), float(sds[feature]))
    return steps


def _detect(ordered: Floats, error: float, sd: float) -> float:
    gaps = ordered[1:] - ordered[:-1]
    tied = gaps <= error + 8 * EPS * np.abs(ordered[1:])
    if (~tied).sum() > 1:
        tied[~tied] = _narrowness(gaps[~tied], sd) < _NEAR
    wide = gaps[~tied]
    if len(wide) == 0:  # the values differ only in their last bits, which are then the grid
        return float(gaps[gaps > 0].min()) if gaps.any() else 0.0
    smallest = np.sort(wide)[:_GRID_GAPS]
    whole, fits = _grid_fits(smallest)
    if fits.any():
        return float(smallest.sum() / whole[fits.argmax()].sum())
    if not tied.any():
        return 0.0
    # No grid, as after taking logs: use the gap from each tied value to its nearer neighbour.
    runs = np.unique(np.cumsum(~tied)[tied])
    around = np.concatenate([[np.inf], wide, [np.inf]])
    return float(np.median(np.minimum(around[runs], around[runs + 1])))


def refusal(samples: Samples, steps: Floats) -> InputError:
    """The error for tied data under ``ties="raise"``."""
    return InputError(
        f"The values of {samples.names(steps > 0)} are tied or rounded, and the plain "
        'conditional p-value would be wrong. Use `ties="dither"`, the default, to allow for that.'
    )


def dithered(samples: Samples, steps: Floats, seed: int | None) -> Samples:
    """Add uniform noise one step wide to every value, and allow for it in the noise."""
    names = samples.names(steps > 0)
    steps, warnings = allow_for_piles(samples, steps)
    rng = np.random.default_rng(seed_sequence(samples, seed))
    centre = samples.x.values[len(samples.x.values) // 2]  # keeps the dither's digits
    groups = []
    for group in (samples.x, samples.y):
        values = (group.values - centre) + (rng.random(group.values.shape) - 0.5) * steps
        if samples.noise_source == SAMPLES:
            groups.append(Group(group.level, values, Shared.estimate([values])))
        else:
            # Rounding and dithering each add step^2 / 12. An estimate already has the first.
            extra = steps**2 / (6 if samples.noise_source == KNOWN else 12)
            groups.append(Group(group.level, values, Widened(group.model, extra)))
    low, high = steps[steps > 0].min(), steps.max()
    size = f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}"
    amount = "one recording step, or the width of a pile" if warnings else "one recording step"
    note = (
        f"Ties: dithered {names} by {amount} ({size}). The distance is that of the data as given."
    )
    return samples._replace(x=groups[0], y=groups[1], notes=(*samples.notes, note, *warnings))
