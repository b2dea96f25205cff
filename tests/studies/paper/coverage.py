"""Coverage and length with Gaussian noise of known variance."""

import itertools
from collections.abc import Iterator

import pandas as pd

from tests.studies.paper import claims, figures, tables
from tests.studies.paper.estimates import estimate, is_invalid, median, rate, values_of
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import ALPHA, NAIVE, Row, compare
from tests.studies.paper.sampling import generator, shifted

DIMENSIONS, SHIFTS = (1, 2), range(5)


def run(trials: int) -> Iterator[Row]:
    """Five rows a group, at each dimension and shift."""
    for d, shift in itertools.product(DIMENSIONS, SHIFTS):
        rng = generator("coverage", d, shift)
        for _ in range(trials):
            for row in compare(*shifted(rng, 5, d, shift), shift, sigma=1):
                yield {"d": d, "Shift": shift, **row}


def report(trials: pd.DataFrame) -> Report:
    """Coverage above, length below."""
    coverage = estimate(trials, ["d", "Shift"], "covered", rate)
    lengths = estimate(trials, ["d", "Shift"], "length", median)
    naive = values_of(coverage, NAIVE)
    invalid = is_invalid(coverage, 1 - ALPHA)[naive.index]
    by_d = invalid.groupby(coverage["d"]).sum()
    counts = ", ".join(f"{count} of {len(SHIFTS)} shifts at d = {d}" for d, count in by_d.items())
    naive_verdict = claims.verdict(by_d > 0, f"as low as {naive.min():.3f}; invalid in {counts}")
    steps = [((d, b), (d, a)) for d in DIMENSIONS for a, b in itertools.pairwise(SHIFTS)]
    panels = [
        figures.Panel(f"Coverage, d = {d}", own, "Shift", line=1 - ALPHA)
        for d, own in coverage.groupby("d")
    ] + [
        figures.Panel(f"Median length, d = {d}", own, "Shift", log=True)
        for d, own in lengths.groupby("d")
    ]
    return Report(
        [
            claims.keeps_rate("The selective interval covers 95%", coverage, 1 - ALPHA),
            claims.Claim(
                "The naive interval covers too little, at d = 1 and 2", naive_verdict, "The same"
            ),
            claims.is_shorter("Each step up in shift shortens the interval", lengths, steps),
        ],
        figures.curves(panels, columns=2, sharey="row"),
        "Coverage and median length against the shift",
        [
            tables.rates("Coverage.", coverage, 1 - ALPHA),
            tables.medians("Median length.", lengths),
        ],
    )
