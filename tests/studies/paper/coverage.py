"""Coverage and length on simulated data: under the paper's model, and under departures from it."""

import itertools
import math

from scipy import stats

from tests.studies.common import generator
from tests.studies.paper import claims, figures, page
from tests.studies.paper.estimates import coverages, is_invalid, medians, values_of
from tests.studies.paper.trials import ALPHA, NAIVE, SIZE, compare, normal, shifted

DIMENSIONS, SHIFTS = (1, 2), range(5)
ESTIMATED = "Estimated variance"
_SKEW_MEAN, _SKEW_VARIANCE = stats.skewnorm.stats(10)
# Each has mean 0 and variance 1.
NOISES = {
    "Laplace": lambda rng, shape: rng.laplace(scale=math.sqrt(1 / 2), size=shape),
    "Skew normal": lambda rng, shape: (
        (stats.skewnorm.rvs(10, size=shape, random_state=rng) - _SKEW_MEAN)
        / math.sqrt(_SKEW_VARIANCE)
    ),
    "t20": lambda rng, shape: rng.standard_t(20, size=shape) * math.sqrt(18 / 20),
    ESTIMATED: normal,
}


def run_gaussian(trials):
    """Gaussian noise of known variance, at each dimension and shift."""
    for d, shift in itertools.product(DIMENSIONS, SHIFTS):
        rng = generator("coverage", d, shift)
        for _ in range(trials):
            for row in compare(*shifted(rng, SIZE, d, shift), shift, sigma=1):
                yield {"d": d, "Shift": shift, **row}


def run_departures(trials):
    """One feature, at each kind of noise and shift."""
    for (name, noise), shift in itertools.product(NOISES.items(), SHIFTS[1:]):
        rng = generator("robustness", name, shift)
        sigma = None if name == ESTIMATED else 1
        for _ in range(trials):
            for row in compare(*shifted(rng, SIZE, 1, shift, noise), shift, sigma=sigma):
                yield {"Noise": name, "Shift": shift, **row}


def report_gaussian(trials):
    """Coverage above, length below."""
    coverage, lengths = coverages(trials, ["d", "Shift"]), medians(trials, ["d", "Shift"])
    naive = values_of(coverage, NAIVE)
    by_d = is_invalid(coverage, 1 - ALPHA)[naive.index].groupby(coverage["d"]).sum()
    counts = ", ".join(f"{count} of {len(SHIFTS)} shifts at d = {d}" for d, count in by_d.items())
    steps = [((d, b), (d, a)) for d in DIMENSIONS for a, b in itertools.pairwise(SHIFTS)]
    panels = [
        figures.Panel(f"Coverage, d = {d}", own, "Shift", line=1 - ALPHA)
        for d, own in coverage.groupby("d")
    ] + [
        figures.Panel(f"Median length, d = {d}", own, "Shift", log=True)
        for d, own in lengths.groupby("d")
    ]
    return page.Report(
        [
            claims.keeps_rate("The selective interval covers 95%", coverage, 1 - ALPHA),
            claims.general(
                "The naive interval covers too little, at d = 1 and 2",
                by_d > 0,
                f"as low as {naive.min():.3f}; invalid in {counts}",
            ),
            claims.is_shorter("Each step up in shift shortens the interval", lengths, steps),
        ],
        figures.curves(panels, columns=2, sharey="row"),
        "Coverage and median length against the shift",
        page.caption(coverage, lengths),
        page.rate_table(coverage, 1 - ALPHA, lengths=lengths),
    )


def report_departures(trials):
    """A claim for the shapes of noise, and one for the estimated variance."""
    coverage, lengths = coverages(trials, ["Noise", "Shift"]), medians(trials, ["Noise", "Shift"])
    estimated = coverage["Noise"] == ESTIMATED
    panels = [
        figures.Panel(name, own, "Shift", line=1 - ALPHA)
        for name, own in coverage.groupby("Noise", sort=False)
    ]
    figure = figures.curves(panels, columns=4, sharey=True)
    figure.axes[0].set_ylabel("Coverage")
    parts = {"Laplace, skew-normal and t20 noise": ~estimated, "an estimated variance": estimated}
    return page.Report(
        [
            claims.keeps_rate(f"Coverage survives {name}", coverage[rows], 1 - ALPHA)
            for name, rows in parts.items()
        ],
        figure,
        "Coverage under four departures from the model",
        page.caption(coverage),
        page.rate_table(coverage, 1 - ALPHA, lengths=lengths),
    )
