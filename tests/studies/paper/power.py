"""False and true positive rates under the squared cost."""

import itertools
from collections.abc import Iterator

import pandas as pd

from selinf_ot import wasserstein_2samp
from tests.studies.paper import claims, figures, tables
from tests.studies.paper.estimates import estimate, rate, values_of
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import ALPHA, PERMUTATION, Row, compare
from tests.studies.paper.sampling import generator, shifted

SETTINGS = [*itertools.product((5, 10, 15, 20), [0]), *itertools.product((5, 10, 20), range(1, 6))]


def run(trials: int) -> Iterator[Row]:
    """One feature, at each sample size and shift."""
    for n, shift in SETTINGS:
        rng = generator("power", n, shift)
        for _ in range(trials):
            x, y = shifted(rng, n, 1, shift)
            rival = wasserstein_2samp(
                x, y, metric="sqeuclidean", method="permutation", n_resamples=999
            )
            rows = compare(x, y, metric="sqeuclidean", sigma=1)
            for row in (*rows, {"method": PERMUTATION, "pvalue": rival.pvalue}):
                yield {"n": n, "Shift": shift, **row}


def report(trials: pd.DataFrame) -> Report:
    """Rejections with no shift, then with one."""
    trials = trials.assign(rejected=trials["pvalue"] <= ALPHA)
    false = estimate(trials[trials["Shift"] == 0], ["n"], "rejected", rate)
    true = estimate(trials[trials["Shift"] > 0], ["n", "Shift"], "rejected", rate)

    def against_permutation(method: str) -> str:
        gaps = values_of(true, method).to_numpy() - values_of(true, PERMUTATION).to_numpy()
        evidence = f"{gaps.min():+.2f} to {gaps.max():+.2f} against the permutation test"
        return f"**{claims.UNTESTED}**: {evidence}"

    panels = [figures.Panel("False positive rate", false, "n", line=ALPHA)] + [
        figures.Panel(f"True positive rate, n = {n}", own, "Shift") for n, own in true.groupby("n")
    ]
    figure = figures.curves(panels, columns=4)
    for ax in figure.axes[1:]:
        ax.set_ylim(0, 1.05)
    return Report(
        [
            claims.keeps_rate("The false positive rate is held at 5%", false, ALPHA),
            claims.judge("It has more power than the asymptotic test", against_permutation),
        ],
        figure,
        "False and true positive rates",
        [
            tables.rates("False positive rate.", false, ALPHA),
            tables.rates("True positive rate.", true),
        ],
    )
