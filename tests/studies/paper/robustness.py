"""Coverage when the noise is not Gaussian, or its variance is not known."""

import itertools
from collections.abc import Iterator

import pandas as pd

from tests.studies.paper import claims, figures, sampling, tables
from tests.studies.paper.estimates import estimate, rate
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import ALPHA, Row, compare

ESTIMATED = "Estimated variance"
NOISES: dict[str, sampling.Noise] = {
    "Laplace": sampling.laplace,
    "Skew normal": sampling.skew_normal,
    "t20": sampling.student,
    ESTIMATED: sampling.normal,
}


def run(trials: int) -> Iterator[Row]:
    """Five values a group, at each kind of noise and shift."""
    for (name, noise), shift in itertools.product(NOISES.items(), range(1, 5)):
        rng = sampling.generator("robustness", name, shift)
        sigma = None if name == ESTIMATED else 1
        for _ in range(trials):
            for row in compare(*sampling.shifted(rng, 5, 1, shift, noise), shift, sigma=sigma):
                yield {"Noise": name, "Shift": shift, **row}


def report(trials: pd.DataFrame) -> Report:
    """A claim for the shapes of noise, and one for the estimated variance."""
    coverage = estimate(trials, ["Noise", "Shift"], "covered", rate)
    estimated = coverage["Noise"] == ESTIMATED
    panels = [
        figures.Panel(str(name), own, "Shift", line=1 - ALPHA)
        for name, own in coverage.groupby("Noise", sort=False)
    ]
    figure = figures.curves(panels, columns=4, sharey=True)
    figure.axes[0].set_ylabel("Coverage")
    return Report(
        [
            claims.keeps_rate(
                "Coverage survives Laplace, skew-normal and t20 noise",
                coverage[~estimated],
                1 - ALPHA,
            ),
            claims.keeps_rate(
                "Coverage survives an estimated variance", coverage[estimated], 1 - ALPHA
            ),
        ],
        figure,
        "Coverage under four departures from the model",
        [tables.rates("Coverage.", coverage, 1 - ALPHA)],
    )
