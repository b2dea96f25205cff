"""How long the interval is, beside the conditional ones, and how far the seed moves it."""

import itertools

import numpy as np

from selinf_ot import wasserstein_2samp
from tests.studies.calibration.claims import check, median
from tests.studies.common import generator, rate
from tests.studies.noise_free import layouts
from tests.studies.noise_free.layouts import noise_free

EVENTS = ("direction", "coupling")
MOST_MOVEMENT = 0.02  # of an interval's length


def _length(result):
    low, high = result.conf_int()
    return high - low


def _beside_conditional(x, y, noise):
    """The result, and the length of each method's interval."""
    result = noise_free(x, y, **noise)
    solver = "auto" if x.shape[1] == 1 else "network"
    others = [wasserstein_2samp(x, y, conditioning=e, solver=solver, **noise) for e in EVENTS]
    lengths = [_length(each) for each in (result, *others, others[0].naive)]
    return result, lengths


def _median_lengths(lengths):
    names = "Length", *(f'`"{event}"`' for event in EVENTS), "Naive"
    return dict(zip(names, map(median, np.transpose(lengths)), strict=True))


def one_mean(trials):
    """Median lengths under unit noise. The paper's experiments have 5 rows a group."""
    papers = [(5, d, shift) for d in (1, 2) for shift in range(5)]
    for n, d, shift in [*papers, (50, 1, 1), (50, 1, 4), (50, 2, 0), (50, 4, 1)]:
        rng = generator("one mean", n, d, shift)
        layout = layouts.one_mean(n, d, shift)
        runs = [_beside_conditional(*layout.measure(rng), layout.noise) for _ in range(trials(200))]
        results, lengths = zip(*runs, strict=True)
        low, high = np.median([result.conf_int() for result in results], axis=0)
        yield {
            "Setting": f"{n} v {n}, d = {d}, shift {shift}",
            "Truth": d * shift,
            "Interval": f"{low:.2f} to {high:.2f}",
            **_median_lengths(lengths),
            "Rejects 0": rate([result.pvalue < 0.05 for result in results]),
        }


def all_pairs(samples, seeds):
    """Lengths, and the most that an end moves with the seed. A sample is values and errors."""
    lengths, movements = [], []
    for (x, of_x), (y, of_y) in itertools.combinations(samples, 2):
        noise = {"sigma": of_x, "sigma_y": of_y}
        lengths.append(_beside_conditional(x, y, noise)[1])
        ends = np.array([noise_free(x, y, rng=seed, **noise).conf_int() for seed in range(seeds)])
        movements.append(np.ptp(ends, axis=0).max() / np.diff(ends).mean())
    return {
        "Setting": f"{len(lengths)} pairs, {seeds} seeds",
        **_median_lengths(lengths),
        "Largest movement": check(f"{max(movements):.1%}", max(movements) <= MOST_MOVEMENT),
    }


def dated_grains(trials):
    """Twelve simulated samples of 100 ages, each with its own error, and rounded to 0.1 Ma."""
    rng = generator("dated grains")
    samples = [layouts.dated_grains(rng) for _ in range(12)]
    measured = [(rng.normal(ages, errors).round(1), errors) for ages, errors in samples]
    yield all_pairs(measured, trials(10))


STUDIES = (one_mean, dated_grains)
