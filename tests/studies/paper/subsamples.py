"""Repeated comparisons of five rows with five, drawn from a real data set's classes."""

from collections.abc import Hashable, Iterator

import pandas as pd

from tests.studies.paper import figures, tables
from tests.studies.paper.claims import Claim
from tests.studies.paper.estimates import estimate, median
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import DEFAULT, Row, compare
from tests.studies.paper.sampling import generator

KEYS = ["Features", "Classes"]
SIZE = 5


def draw(
    name: str,
    features: pd.DataFrame,
    classes: pd.Series,
    pair: tuple[Hashable, Hashable],
    trials: int,
) -> Iterator[Row]:
    """Compare samples of two classes, or disjoint samples of one. The noise is estimated."""
    first, second = (features[classes == level].to_numpy(float) for level in pair)
    rng = generator(name, *pair)
    for _ in range(trials):
        if pair[0] == pair[1]:
            x, y = rng.choice(first, (2, SIZE), replace=False)
        else:
            x, y = (rng.choice(rows, SIZE, replace=False) for rows in (first, second))
        for row in compare(x, y):
            yield {"Features": name, "Classes": f"{pair[0]} v {pair[1]}", **row}


def lengths(trials: pd.DataFrame) -> pd.DataFrame:
    """The median length in each setting, by method."""
    return estimate(trials, KEYS, "length", median)


def distances(trials: pd.DataFrame) -> pd.DataFrame:
    """The median distance in each setting, which is the same for every method."""
    own = estimate(trials[trials["method"] == DEFAULT], KEYS, "distance", median)
    return own.assign(method="Distance")


def report(trials: pd.DataFrame, claims: list[Claim]) -> Report:
    """The distances beside the lengths."""
    medians = lengths(trials)
    both = pd.concat([distances(trials), medians])
    return Report(
        claims,
        figures.dots(medians, KEYS),
        "Median interval length for each pair of classes",
        [tables.medians("Median distance, and median length of each interval.", both)],
    )
