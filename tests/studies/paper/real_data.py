"""Repeated comparisons of five rows with five, drawn from the classes of a real data set.

The paper's setting 1 takes every pair of classes. Its setting 2 sets samples of two classes
against two samples of one.
"""

import itertools

from selinf_ot import datasets
from tests.studies.common import generator
from tests.studies.paper import claims, expression, figures, page
from tests.studies.paper.estimates import medians, rejections
from tests.studies.paper.trials import ALPHA, PAPER, SIZE, compare

KEYS = ["Features", "Classes"]
SEPALS, PETALS = ["sepal_length", "sepal_width"], ["petal_length", "petal_width"]
JOINT_IRIS = {"both petal sizes": PETALS, "petals + sepal_length": [*PETALS, "sepal_length"]}
WINE_NUMBERS = [(7, 12), (7, 13), (12, 13), (7, 12, 13)]


def run_iris(trials):
    """Each feature alone, then two and three together."""
    sets = {name: [name] for name in SEPALS + PETALS} | JOINT_IRIS
    return _every_pair(datasets.load_iris(), "species", sets, trials)


def run_wine(trials):
    """The features that the paper picks by their position, in twos and all three."""
    wine = datasets.load_wine()
    names = wine.columns.drop("class")
    sets = {
        " + ".join(map(str, numbers)): [names[number - 1] for number in numbers]
        for numbers in WINE_NUMBERS
    }
    return _every_pair(wine, "class", sets, trials)


def run_breast(trials):
    """All the features of the Breast Cancer data."""
    data = datasets.load_breast_cancer()
    return _between_and_within("Breast Cancer", data.drop(columns="class"), data["class"], trials)


def run_genes(lung, trials):
    """The most variable genes of the lung data if its path is given, else of Khan's."""
    name, data = ("CuMiDa lung", expression.lung(lung)) if lung else ("Khan", expression.khan())
    return _between_and_within(name, *data, trials)


def _every_pair(data, group, sets, trials):
    for name, features in sets.items():
        for pair in itertools.combinations(sorted(data[group].unique()), 2):
            yield from _draw(name, data[features], data[group], pair, trials)


def _between_and_within(name, features, classes, trials):
    first, second = sorted(classes.unique())
    label = f"{name}, d = {features.shape[1]:,}"
    for pair in ((first, second), (first, first), (second, second)):
        yield from _draw(label, features, classes, pair, trials)


def _draw(name, features, classes, pair, trials):
    """Compare samples of two classes, or disjoint samples of one. The noise is estimated."""
    first, second = (features[classes == level].to_numpy(float) for level in pair)
    rng = generator(name, *pair)
    for _ in range(trials):
        if pair[0] == pair[1]:
            x, y = rng.choice(first, (2, SIZE), replace=False)
        else:
            x, y = (rng.choice(rows, SIZE, replace=False) for rows in (first, second))
        for row in compare(x, y):
            yield {"Features": name, "Classes": f"{pair[0]} vs {pair[1]}", **row}


def report_iris(trials):
    """Petals against sepals, and the pairs with setosa against the pair without."""
    pairs = trials["Classes"].unique()
    by_feature = [((a, pair), (b, pair)) for pair in pairs for a in PETALS for b in SEPALS]
    by_pair = [((name, pair), (name, pairs[-1])) for name in JOINT_IRIS for pair in pairs[:-1]]
    comparisons = {
        "Each petal feature gives a shorter interval than each sepal feature": by_feature,
        "At d = 2 and 3, the pairs with setosa give the shorter intervals": by_pair,
    }
    return _report(trials, comparisons)


def report_wine(trials):
    """Within each set of features, every two pairs of classes, the more distant first."""
    ranked = _distances(trials).sort_values("value", ascending=False)
    pairs = [
        ((name, far), (name, near))
        for name, own in ranked.groupby("Features")
        for far, near in itertools.combinations(own["Classes"], 2)
    ]
    return _report(trials, {"Classes further apart give a shorter interval": pairs})


def report_between_and_within(trials):
    """The pair of different classes against each of the other two, with rejection rates."""
    name = trials["Features"].iloc[0]
    different, *same = trials["Classes"].unique()
    pairs = [((name, different), (name, pair)) for pair in same]
    report = _report(trials, {"The interval is shorter between classes than within one": pairs})
    between, *within = _distances(trials)["value"]
    larger = [between > distance for distance in within]
    further = claims.general(
        f"{name}: the distance is larger between classes than within one",
        larger,
        f"{sum(larger)} of {len(larger)}",
    )
    rates = rejections(trials, ["Classes"])
    caption = page.caption(rates, medians(trials, ["Classes"]))
    table = page.rate_table(rates, ALPHA, guaranteed=rates["Classes"] != different)
    text = f"{caption} The rejection rates:\n\n{table}"
    return report._replace(claims=[further, *report.claims], text=text)


def _distances(trials):
    """The median distance in each setting, which is the same for every method."""
    return medians(trials[trials["method"] == PAPER], KEYS, "distance")


def _report(trials, comparisons):
    """The median lengths. `comparisons` takes a claim to its pairs of settings, shorter first."""
    lengths = medians(trials, KEYS)
    return page.Report(
        [claims.is_shorter(text, lengths, pairs) for text, pairs in comparisons.items()],
        figures.dots(lengths, _distances(trials)["value"].map(page.number)),
        "Median lengths and distances",
        page.caption(medians=lengths),
        page.median_table(lengths),
    )
