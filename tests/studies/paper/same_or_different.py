"""The paper's setting 2: samples from two classes, against two samples from one."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from selinf_ot import datasets
from tests.studies.paper import claims, expression, subsamples, tables
from tests.studies.paper.estimates import estimate, rate
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import ALPHA, Row


def run_breast(trials: int) -> Iterator[Row]:
    """All the features of the Breast Cancer data."""
    data = datasets.load_breast_cancer()
    return _three_pairs("Breast Cancer", data.drop(columns="class"), data["class"], trials)


def run_genes(lung: Path | None, trials: int) -> Iterator[Row]:
    """The most variable genes of the lung data if its path is given, else of Khan's."""
    name, data = ("CuMiDa lung", expression.lung(lung)) if lung else ("Khan", expression.khan())
    return _three_pairs(name, *data, trials)


def report(trials: pd.DataFrame) -> Report:
    """The pair of different classes against each of the other two."""
    name = trials["Features"].iloc[0]
    different, *same = trials["Classes"].unique()
    between, *within = subsamples.distances(trials)["value"]
    larger = [between > distance for distance in within]
    pairs = [((name, different), (name, pair)) for pair in same]
    lengths = subsamples.report(
        trials,
        [
            claims.Claim(
                f"{name}: the distance is larger between classes than within one",
                claims.verdict(larger, f"{sum(larger)} of {len(larger)} comparisons"),
                "The same",
            ),
            claims.is_shorter(
                f"{name}: the interval is shorter between classes than within one",
                subsamples.lengths(trials),
                pairs,
            ),
        ],
    )
    trials = trials.assign(rejected=trials["pvalue"] <= ALPHA)
    rejections = estimate(trials, ["Classes"], "rejected", rate)
    one_class = rejections["Classes"] != different
    rates = [
        tables.rates("False positive rate, within a class.", rejections[one_class], ALPHA),
        tables.rates("True positive rate, between classes.", rejections[~one_class]),
    ]
    return lengths._replace(tables=lengths.tables + rates)


def _three_pairs(
    name: str, features: pd.DataFrame, classes: pd.Series, trials: int
) -> Iterator[Row]:
    first, second = sorted(classes.unique())
    label = f"{name}, d = {features.shape[1]:,}"
    for pair in ((first, second), (first, first), (second, second)):
        yield from subsamples.draw(label, features, classes, pair, trials)
