"""The population method on simulated populations, and under each sampling design."""

import itertools

import numpy as np

from tests.studies.calibration import baselines, designs, populations
from tests.studies.calibration.claims import at_least, at_most, median, median_at_most
from tests.studies.calibration.populations import (
    LOGNORMAL,
    NORMAL,
    ONE_FEATURE,
    RARE_VALUES,
    RATINGS,
    SEVERAL_FEATURES,
    Finite,
    Moved,
)
from tests.studies.calibration.trials import simulate
from tests.studies.common import rate, seed

_METRICS = ("cityblock", "euclidean")


def _median_interval(outcomes):
    return f"({np.median(outcomes.low):.2f}, {np.median(outcomes.high):.2f})"


def one_feature(size):
    """The population method's coverage with one feature, and its length relative to Welch's."""
    for (name, pair), n in itertools.product((ONE_FEATURE | RARE_VALUES).items(), (20, 50, 200)):
        run = pair.sampled(n), size(400 if n < 200 else 150), seed(name, n)
        ours = simulate(*run, method="population")
        ratios = ours.length / baselines.welch(*run).length
        claimed = n >= 50 and name not in RARE_VALUES
        yield {
            "Setting": f"{name}, n = {n}",
            "Trials": len(ratios),
            "Coverage": at_least(ours.covered),
            "Bootstrap covers": rate(baselines.bootstrap(*run).covered),
            "Default covers": rate(simulate(*run).distance_covered),
            "Length": median_at_most(ratios, 1.25) if claimed else median(ratios),
        }


def several_features(size):
    """The population method's coverage with several features, under both costs."""
    for (name, pair), metric, n in itertools.product(SEVERAL_FEATURES.items(), _METRICS, (20, 50)):
        slow = pair.d > 5 and metric == "cityblock"
        design, stream = pair.sampled(n, metric=metric), seed(name, metric, n)
        ours = simulate(
            design, size(60 if slow else 200), stream, method="population", metric=metric
        )
        yield {
            "Setting": f"{name}, {metric}, n = {n}",
            "Trials": len(ours.low),
            "Coverage": at_least(ours.covered),
            "Bootstrap covers": rate(baselines.bootstrap(design, size(50), stream, metric).covered),
            "Distance": f"{ours.distance[0]:.2f}",
            "Median interval": _median_interval(ours),
        }


def level_and_power(size):
    """How often the population method rejects that the populations are equal."""
    mirrored = SEVERAL_FEATURES["Correlation 0.9 vs -0.9, d = 2"]
    for name, pair, n, m, metric, trials, power in [
        ("Normal, equal", Moved(NORMAL, 1), 20, 20, "cityblock", 1000, None),
        ("Normal, equal", Moved(NORMAL, 1), 50, 50, "cityblock", 1000, None),
        ("Ratings, equal", Moved(RATINGS, 1), 50, 50, "cityblock", 1000, None),
        ("Lognormal, equal", Moved(LOGNORMAL, 1), 50, 50, "cityblock", 1000, None),
        ("Lognormal, equal", Moved(LOGNORMAL, 1), 10, 50, "cityblock", 1000, None),
        ("Lognormal, equal", Moved(LOGNORMAL, 1), 20, 100, "cityblock", 600, None),
        ("Normal, equal, d = 2", Moved(NORMAL, 2), 50, 50, "cityblock", 500, None),
        ("Normal, equal, d = 2", Moved(NORMAL, 2), 50, 50, "euclidean", 1000, None),
        ("Normal, equal, d = 30", Moved(NORMAL, 30), 50, 50, "euclidean", 500, None),
        ("Normal, sd 1 vs 2", Moved(NORMAL, 1, stretch=2), 50, 50, "cityblock", 1000, 0.75),
        ("Correlation 0.9 vs -0.9", mirrored, 50, 50, "cityblock", 300, 0.9),
        ("Correlation 0.9 vs -0.9", mirrored, 50, 50, "euclidean", 300, 0.9),
    ]:
        run = pair.sampled(n, m, metric), size(trials), seed("test", name, n, m, metric)
        rejected = simulate(*run, method="population", metric=metric).rejected
        yield {
            "Setting": f"{name}, {metric}, {n} vs {m}",
            "Trials": len(rejected),
            "Rejected": at_least(rejected, power) if power else at_most(rejected),
            "Rejected by t-tests": rate(baselines.welch(*run).rejected),
        }


def equivalence(size):
    """How often the test of equivalence rejects when the distance is exactly the margin."""
    pairs = ONE_FEATURE | RARE_VALUES | SEVERAL_FEATURES
    for name, n in [
        ("Normal, shift 0.5", 20),
        ("Normal, shift 0.5", 100),
        ("Normal, sd 1 vs 2", 50),
        ("Poisson, means 0.5 vs 1.5", 50),
        ("Exponential, means 1 vs 2", 50),
        ("Lognormal, doubled", 50),
        ("Normal, 5% moved by 20 sd", 20),
        ("Normal, shift 1, d = 2", 50),
    ]:
        design, stream = pairs[name].sampled(n), seed("margin", name, n)
        margin = design(np.random.default_rng(0)).distance
        test = {"method": "population", "alternative": "less", "null_value": margin}
        rejected = simulate(design, size(500), stream, **test).rejected
        yield {
            "Setting": f"{name}, n = {n}",
            "Trials": len(rejected),
            "Rejected": at_most(rejected),
        }


def sampling_designs(size):
    """Pairs, clusters and weights, each beside the same call with the design left out."""
    visits = populations.real()["Doctor visits"]
    for name, design in {
        "20 pairs, equal": designs.pairs(20, 1, 0.0),
        "20 pairs, shift 0.5": designs.pairs(20, 1, 0.5),
        "50 pairs, shift 0.5, d = 2": designs.pairs(50, 2, 0.5),
        "25 clusters a group, equal": designs.schools(25, 1, 0.0),
        "25 clusters a group, shift 0.5": designs.schools(25, 1, 0.5),
        "Weighted doctor visits, equal, n = 200": Finite(visits.x, visits.x).surveyed(200),
        "Weighted doctor visits, n = 200": visits.surveyed(200),
    }.items():
        used, ignored = (
            simulate(own, size(trials), seed(name), method="population")
            for own, trials in ((design, 300), (designs.ignoring(design), 150))
        )
        yield {
            "Setting": name,
            "Trials": len(used.low),
            "Coverage": at_least(used.covered),
            "Coverage, ignored": rate(ignored.covered),
            "Length, ignored over used": median(ignored.length / used.length[: len(ignored.low)]),
            "Rejected": rate(used.rejected) if used.distance[0] else at_most(used.rejected),
            "Rejected, ignored": rate(ignored.rejected),
        }


def blocks(size):
    """Past 3,000 rows in a group, where the potentials are fitted on blocks of rows."""
    for name, m, trials in [
        ("Normal, equal, d = 2", 100, 100),
        ("Normal, shift 1, d = 2", 100, 100),
        ("Normal, shift 1, d = 2", 3100, 15),
    ]:
        design = SEVERAL_FEATURES[name].sampled(3100, m, "euclidean")
        options = {"method": "population", "metric": "euclidean"}
        ours = simulate(design, size(trials), seed("blocks", name, m), **options)
        yield {
            "Setting": f"{name}, 3,100 vs {m:,}",
            "Trials": len(ours.low),
            "Coverage": at_least(ours.covered),
            "Distance": f"{ours.distance[0]:.2f}",
            "Median interval": _median_interval(ours),
        }


STUDIES = (one_feature, several_features, level_and_power, equivalence, sampling_designs, blocks)
