"""False and true positive rates, beside the asymptotic test and two more that need no variance."""

import itertools

from selinf_ot import wasserstein_2samp
from tests.studies.common import generator
from tests.studies.paper import asymptotic, claims, figures, page
from tests.studies.paper.estimates import bounds, rejections, values_of
from tests.studies.paper.trials import ALPHA, ASYMPTOTIC, PERMUTATION, POPULATION, compare, shifted

SETTINGS = [*itertools.product((5, 10, 15, 20), [0]), *itertools.product((5, 10, 20), range(1, 6))]
KEYS = ["n", "Shift"]
RESAMPLING = {
    PERMUTATION: {"method": "permutation", "metric": "sqeuclidean", "n_resamples": 999},
    POPULATION: {"method": "population", "n_resamples": 399},
}


def run(trials):
    """One feature, at each sample size and shift. Every test sees the same samples."""
    for n, shift in SETTINGS:
        rng, multipliers = generator("power", n, shift), generator("multipliers", n, shift)
        for _ in range(trials):
            x, y = shifted(rng, n, 1, shift)
            rows = compare(x, y, sigma=1, metric="sqeuclidean")
            pvalues = {row["method"]: row["pvalue"] for row in rows}
            pvalues[ASYMPTOTIC] = asymptotic.pvalue(x[:, 0], y[:, 0], multipliers)
            for method, options in RESAMPLING.items():
                pvalues[method] = wasserstein_2samp(x, y, **options).pvalue
            for method, pvalue in pvalues.items():
                yield {"n": n, "Shift": shift, "method": method, "pvalue": pvalue}


def report(trials):
    """Rejections with no shift, then with one."""
    rates = rejections(trials, KEYS)
    null = rates["Shift"] == 0
    rival = values_of(rates[null], ASYMPTOTIC)
    panels = [figures.Panel("False positive rate", rates[null], "n", line=ALPHA)] + [
        figures.Panel(f"Power, n = {n}", own, "Shift") for n, own in rates[~null].groupby("n")
    ]
    figure = figures.curves(panels, columns=2)
    for ax in figure.axes[1:]:
        ax.set_ylim(0, 1.05)
    return page.Report(
        [
            claims.keeps_rate("The false positive rate is held at 5%", rates[null], ALPHA),
            claims.general(
                "The asymptotic test is conservative",
                rival < bounds(rates, ALPHA)[0],
                claims.span(rival),
            ),
            claims.has_more_power(
                "The selective test has more power than the asymptotic one in every setting",
                trials[trials["Shift"] > 0],
                KEYS,
                ASYMPTOTIC,
            ),
        ],
        figure,
        "False positive rates and power",
        page.caption(rates),
        page.rate_table(rates, ALPHA, guaranteed=null),
    )
