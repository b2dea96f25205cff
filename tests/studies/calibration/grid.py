"""Every kind of data, by equal and lopsided sizes, by every sampling design.

Each kind is a rising function of a latent normal value. A unit's effect, and the first group's
shift, are added to that value. So one population lies above the other, within every batch too, and
their distance is the difference of their means.
"""

import functools
import itertools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from selinf_ot import InputError, wasserstein_screen, wasserstein_table, wasserstein_test
from tests.studies.calibration.claims import at_least, at_most
from tests.studies.calibration.trials import RESAMPLES
from tests.studies.common import generator, rate

_POISSON_CUTS = special.ndtri(stats.poisson.cdf(np.arange(18), 1.5))
KINDS = {
    "normal": lambda z: z,
    "skewed": np.exp,
    "counts": lambda z: _POISSON_CUTS.searchsorted(z) / 1.0,
    "rare events": lambda z: (z > special.ndtri(0.96)) / 1.0,
    "mostly zero": lambda z: np.where(z > special.ndtri(0.85), np.exp(z), 0.0),
    "ratings": lambda z: 1.0 + special.ndtri([0.04, 0.08, 0.18, 0.4]).searchsorted(z),
}
SHIFTS = 0.5, -0.5  # of the first group, which is the smaller; half of the trials have each
EFFECT = 0.7  # the standard deviation of a unit's large effect on the latent value
OFFSET = 10  # and on the value itself, for the kinds that can have a baseline of their own
WITH_BASELINE = "normal", "skewed", "counts"


class Layout(NamedTuple):
    """A design: each row's group and unit, and the argument that takes the units."""

    group: np.ndarray
    unit: np.ndarray
    argument: str | None


def _spanning(count, n, m, argument):
    unit = np.arange(count)
    return Layout(
        np.repeat([0, 1], [count * n, count * m]),
        np.append(unit.repeat(n), unit.repeat(m)),
        argument,
    )


def _nested(first, second, rows):
    unit = np.arange(first + second).repeat(rows)
    return Layout((unit >= first).astype(int), unit, "cluster")


def _rows(n, m, argument=None):
    return Layout(np.repeat([0, 1], [n, m]), np.arange(n + m), argument)


LAYOUTS = {
    "none": {"equal": _rows(50, 50), "lopsided": _rows(20, 400)},
    "weights": {"equal": _rows(50, 50, "weights"), "lopsided": _rows(20, 400, "weights")},
    "nested clusters": {"equal": _nested(20, 20, 5), "lopsided": _nested(10, 100, 5)},
    "spanning clusters": {
        "equal": _spanning(20, 4, 4, "cluster"),
        "lopsided": _spanning(20, 1, 20, "cluster"),
    },
    "batches": {
        "equal": _spanning(4, 15, 15, "within"),
        "lopsided": _spanning(2, 10, 200, "within"),
    },
}


class Trials(NamedTuple):
    truth: np.ndarray
    frame: pd.DataFrame  # with the group, the design, and a column for each trial
    options: dict


_CENTRES = np.linspace(-5, 5, 201)


@functools.cache
def _means(kind, sd):
    """A kind's mean at each of those centres of the latent value, by the midpoint rule."""
    z = np.linspace(-9, 9, 9001)
    density = stats.norm.pdf(z)
    return KINDS[kind](_CENTRES[:, None] + sd * z) @ density / density.sum()


def _mean(kind, centres, sd):
    return np.interp(centres, _CENTRES, _means(kind, sd))


def draw(kind, design, sizes, large_effects, shifts, trials):
    """Trials of one cell of the grid, which take the shifts in turn."""
    rng = generator(kind, design, sizes, large_effects, any(shifts))
    group, unit, argument = LAYOUTS[design][sizes]
    shift = np.resize(shifts, trials)
    effect = EFFECT * large_effects * rng.normal(size=(unit.max() + 1, trials))
    latent = rng.normal(size=(len(group), trials)) + np.outer(group == 0, shift)
    column = unit
    if design == "weights":
        # A stratum that holds half of each population gave only a quarter of the rows. With large
        # effects, its values lie higher.
        heavy = unit % 4 == 0
        cell = 2 * group + heavy
        column = 1 / np.bincount(cell)[cell]
        centres = np.array([[0.0], [2 * EFFECT * large_effects]])
        values = KINDS[kind](latent + centres[heavy.astype(int)])
        truth = (_mean(kind, centres + shift, 1) - _mean(kind, centres, 1)).mean(axis=0)
    else:
        values = KINDS[kind](latent + effect[unit])
        if design == "batches":  # which are fixed, so the target is theirs
            truth = (_mean(kind, effect + shift, 1) - _mean(kind, effect, 1)).mean(axis=0)
        else:
            sd = np.hypot(1, EFFECT * large_effects)
            truth = _mean(kind, shift, sd) - _mean(kind, 0.0, sd)
        if design != "nested clusters" and large_effects and kind in WITH_BASELINE:
            values += (OFFSET * rng.normal(size=effect.shape)).round()[unit]
    frame = pd.DataFrame(values).assign(group=group, design=column)
    return Trials(np.abs(truth), frame, {argument: "design"} if argument else {})


_ENDS = ["conf_low", "conf_high", "pvalue"]


def by_screen(trials):
    """The features of one screen share their shuffles, and so their error. Each part has a seed."""
    features = np.arange(len(trials.truth))
    tables = [
        wasserstein_screen(trials.frame, group="group", features=part, rng=seed, **trials.options)
        for seed, part in enumerate(np.split(features, range(250, len(features), 250)))
    ]
    return pd.concat(tables)[_ENDS].to_numpy().T


def by_default(trials):
    features = range(len(trials.truth))
    table = wasserstein_table(trials.frame, group="group", features=features, each_feature=True)
    return table[_ENDS].to_numpy().T


def by_population(trials):
    options = {"method": "population", "n_resamples": RESAMPLES, **trials.options}
    found = np.full((len(trials.truth), 3), np.nan)
    for trial in range(len(found)):
        try:
            result = wasserstein_test(trials.frame, group="group", features=[trial], **options)
        except InputError:  # neither group varies
            continue
        found[trial] = *result.conf_int(), result.pvalue
    return found.T


def judged(method, kind, design, sizes, large_effects, trials):
    """One row of the table. A trial that is refused, for want of any variation, does not count."""
    outcomes = []
    for shifts in ([0.0], SHIFTS):
        drawn = draw(kind, design, sizes, large_effects, shifts, trials)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            low, high, pvalue = method(drawn)
        answered = ~np.isnan(low)
        covered = (low <= drawn.truth) & (drawn.truth <= high)
        outcomes.append((pvalue[answered], covered[answered]))
    (under_null, _), (under_shift, covered) = outcomes
    return {
        "Setting": f"{kind}, {sizes}, {design}{', large effects' * large_effects}",
        "Rejected": at_most(under_null <= 0.05),
        "At 0.001": f"{np.mean(under_null <= 0.001):.4f}",
        "Coverage": at_least(covered),
        "Power": rate(under_shift <= 0.05),
    }


def _cells(method, designs, trials):
    for design, large_effects, sizes, kind in itertools.product(
        designs, (False, True), ("equal", "lopsided"), KINDS
    ):
        if design != "none" or not large_effects:
            yield judged(method, kind, design, sizes, large_effects, trials)


def default_grid(size):
    """The default, which takes no design."""
    return _cells(by_default, ["none"], size(10_000))


def screen_grid(size):
    """The screen, under every design."""
    return _cells(by_screen, LAYOUTS, size(4000))


def population_grid(size):
    """The population method, under every design but batches, which it does not take."""
    return _cells(by_population, [each for each in LAYOUTS if each != "batches"], size(300))


def large_factors(size):
    """Lognormal data, of which the first group's is e^1.2 times as large. The upper end is low."""
    methods = {"the screen": by_screen, "the default": by_default, "population": by_population}
    cases = [("the default", "none"), ("population", "none")]
    cases += [("the screen", design) for design in LAYOUTS]
    for (name, design), sizes in itertools.product(cases, ("equal", "lopsided")):
        trials = size(400 if name == "population" else 2000)
        drawn = draw("skewed", design, sizes, False, [1.2], trials)
        logs = drawn.frame.copy()
        logs[list(range(trials))] = np.log(logs[list(range(trials))])
        yield {
            "Setting": f"{name}, {sizes}, {design}",
            "Coverage": rate(_covered(methods[name], drawn)),
            "After logs": at_least(
                _covered(methods[name], Trials(np.full(trials, 1.2), logs, drawn.options))
            ),
        }


def _covered(method, drawn):
    low, high, _ = method(drawn)
    return (low <= drawn.truth) & (drawn.truth <= high)


STUDIES = default_grid, screen_grid, population_grid, large_factors
