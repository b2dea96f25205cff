"""The paper's setting 1: every pair of classes in Iris and in Wine."""

import itertools
from collections.abc import Iterator

import pandas as pd

from selinf_ot import datasets
from tests.studies.paper import claims, subsamples
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import Row

SEPALS, PETALS = ["sepal_length", "sepal_width"], ["petal_length", "petal_width"]
JOINT_IRIS = {"both petal sizes": PETALS, "petals + sepal_length": [*PETALS, "sepal_length"]}
WINE_NUMBERS = [(7, 12), (7, 13), (12, 13), (7, 12, 13)]


def run_iris(trials: int) -> Iterator[Row]:
    """Each feature alone, then two and three together."""
    sets = {name: [name] for name in SEPALS + PETALS} | JOINT_IRIS
    return _every_pair(datasets.load_iris(), "species", sets, trials)


def run_wine(trials: int) -> Iterator[Row]:
    """The features that the paper picks by their position, in twos and all three."""
    wine = datasets.load_wine()
    names = wine.columns.drop("class")
    sets = {
        " + ".join(map(str, numbers)): [names[number - 1] for number in numbers]
        for numbers in WINE_NUMBERS
    }
    return _every_pair(wine, "class", sets, trials)


def report_iris(trials: pd.DataFrame) -> Report:
    """Petals against sepals, and the pairs with setosa against the pair without."""
    lengths, pairs = subsamples.lengths(trials), trials["Classes"].unique()
    by_feature = [((a, pair), (b, pair)) for pair in pairs for a in PETALS for b in SEPALS]
    by_pair = [((name, pair), (name, pairs[-1])) for name in JOINT_IRIS for pair in pairs[:-1]]
    return subsamples.report(
        trials,
        [
            claims.is_shorter(
                "Iris: each petal feature gives a shorter interval than each sepal feature",
                lengths,
                by_feature,
            ),
            claims.is_shorter(
                "Iris, d = 2 and 3: the pairs with setosa give the shorter intervals",
                lengths,
                by_pair,
            ),
        ],
    )


def report_wine(trials: pd.DataFrame) -> Report:
    """Within each set of features, every two pairs of classes, the more distant first."""
    ranked = subsamples.distances(trials).sort_values("value", ascending=False)
    pairs = [
        ((name, far), (name, near))
        for name, own in ranked.groupby("Features")
        for far, near in itertools.combinations(own["Classes"], 2)
    ]
    text = "Wine: classes further apart give a shorter interval"
    return subsamples.report(trials, [claims.is_shorter(text, subsamples.lengths(trials), pairs)])


def _every_pair(
    data: pd.DataFrame, group: str, sets: dict[str, list[str]], trials: int
) -> Iterator[Row]:
    for name, features in sets.items():
        for pair in itertools.combinations(sorted(data[group].unique()), 2):
            yield from subsamples.draw(name, data[features], data[group], pair, trials)
