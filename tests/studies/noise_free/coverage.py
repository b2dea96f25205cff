"""How often the interval covers the distance between the noise-free values."""

import numpy as np

from tests.studies.calibration.claims import at_least, at_most
from tests.studies.common import generator, rate
from tests.studies.noise_free import layouts
from tests.studies.noise_free.layouts import DRAWS, Layout, covers, intervals, noise_free


def _settings():
    """Each layout, with its number of trials."""
    rng = generator("layouts")
    unequal = {"sigma": rng.lognormal(size=(30, 2)), "sigma_y": rng.lognormal(size=(8, 2))}
    features = {"cov": layouts.equicorrelated(5, 0.9)}
    rows = {"cov": layouts.serial(40, 0.9)}
    ages, errors = zip(*(layouts.dated_grains(rng) for _ in range(2)), strict=True)
    return {
        "Identical, 2 v 2": (layouts.identical(rng, 2, 1, 5), 2000),
        "Identical, 50 v 50": (layouts.identical(rng, 50, 1, 5), 2000),
        "Identical, 50 v 50 at one point": (layouts.one_mean(50, 1, 0), 2000),
        "Identical, 20 v 20, d = 4": (layouts.identical(rng, 20, 4, 2), 1000),
        "Identical, 20 v 20, d = 30": (layouts.identical(rng, 20, 30, 10), 400),
        "Identical, 5,000 v 5,000": (layouts.identical(rng, 5000, 1, 5), 200),
        "Lattices, step 2, 100 v 100": (layouts.lattices(100, 2), 1000),
        "Lattices, step 20, 10 v 10": (layouts.lattices(10, 20), 1000),
        "One point against two, gap 0.5, 200 v 200": (layouts.one_against_two(200, 1, 0.5), 1000),
        "The same, gap 1, 2 v 2": (layouts.one_against_two(2, 1, 1.0), 1000),
        "The same, gap 1, 5,000 v 5,000": (layouts.one_against_two(5000, 1, 1.0), 100),
        "The same, gap 1, 30 v 30, d = 30": (layouts.one_against_two(30, 30, 1.0), 200),
        "One mean each, shift 4, 50 v 50": (layouts.one_mean(50, 1, 4), 1000),
        "Unequal noise, 30 v 8, d = 2": (layouts.clouds(rng, 30, 8, 2, 1, 6, **unequal), 1000),
        "Five features correlated at 0.9": (layouts.clouds(rng, 20, 20, 5, 1, 5, **features), 1000),
        "Rows correlated at 0.9, 40 v 40": (layouts.clouds(rng, 40, 40, 1, 0, 3, **rows), 1000),
        "2 v 5,000, d = 2": (layouts.clouds(rng, 2, 5000, 2, 1, 3), 50),
        "300 v 300, d = 30": (layouts.clouds(rng, 300, 300, 30, 3, 1), 30),
        "Dated grains, 100 v 100": (
            Layout(*ages, {"sigma": errors[0], "sigma_y": errors[1]}),
            1000,
        ),
    }


def known_noise(trials):
    """95% intervals. For identical sets, a lower end above the truth is a false rejection."""
    for name, (layout, count) in _settings().items():
        truth = layout.distance()
        low, high = intervals(layout, generator("known noise", name), trials(count))
        yield {
            "Setting": name,
            "Truth": f"{truth:.2f}",
            "Coverage": at_least(covers((low, high), truth), 0.95),
            "Lower end above it": at_most(low > truth, 0.05),
            "Mean interval": f"{low.mean():.2f} to {high.mean():.2f}",
        }


def search(trials):
    """The worst of many random layouts, at 80% so that misses show, and then on fresh errors."""
    rng = generator("search")
    tried = [layouts.random_layout(rng) for _ in range(trials(300))]
    shares = [covers(intervals(each, rng, 40, 0.2), each.distance()).mean() for each in tried]
    for place in np.argsort(shares, kind="stable")[:5]:
        layout = tried[place]
        (n, d), m = layout.x.shape, len(layout.y)
        truth = layout.distance()
        yield {
            "Setting": f"{n} v {m}, d = {d}, `{next(iter(layout.noise))}`",
            "Truth": f"{truth:.2f}",
            "In the search": f"{shares[place]:.2f}",
            "Afresh, 80%": at_least(covers(intervals(layout, rng, trials(1000), 0.2), truth), 0.8),
            "Afresh, 95%": at_least(covers(intervals(layout, rng, trials(1000)), truth), 0.95),
        }


def estimated_noise(trials):
    """Coverage with `noise_data`, by the number of its rows."""
    rng = generator("estimated noise")
    settings = {
        "Identical, 200 v 200": layouts.identical(rng, 200, 1, 5),
        "Identical, 20 v 20, d = 10": layouts.identical(rng, 20, 10, 2),
        "One point against two, gap 1, 200 v 200": layouts.one_against_two(200, 1, 1.0),
        "One mean each, shift 4, 5 v 5": layouts.one_mean(5, 1, 4),
    }
    for name, layout in settings.items():
        row = {"Setting": name}
        for rows in (3, 10, 100):
            ends = []
            for _ in range(trials(400)):
                replicates = rng.normal(size=(rows, layout.x.shape[1]))
                result = noise_free(*layout.measure(rng), noise_data=replicates, n_resamples=DRAWS)
                ends.append(result.conf_int())
            row[f"{rows} rows"] = at_least(covers(np.transpose(ends), layout.distance()))
        yield row


def wrong_noise(trials):
    """Coverage where the errors are not as given. Nothing is claimed."""
    rng = generator("wrong noise")
    settings = {
        "Identical, 100 v 100": layouts.identical(rng, 100, 1, 5),
        "One point against two, gap 1, 500 v 500": layouts.one_against_two(500, 1, 1.0),
    }
    measurements = {
        "Laplace errors": lambda v: v + rng.laplace(scale=np.sqrt(1 / 2), size=v.shape),
        "t errors, 3 df": lambda v: v + rng.standard_t(3, size=v.shape) / np.sqrt(3),
        "Rounded to 1 sigma": lambda v: np.rint(rng.normal(v)),
        "Rounded to 3 sigma": lambda v: 3 * np.rint(rng.normal(v) / 3),
        "Errors 1.5 times `sigma`": lambda v: rng.normal(v, 1.5),
        "Errors half of `sigma`": lambda v: rng.normal(v, 0.5),
    }
    for name, measure in measurements.items():
        row = {"Setting": name}
        for column, layout in settings.items():
            results = (
                noise_free(measure(layout.x), measure(layout.y), sigma=1, n_resamples=DRAWS)
                for _ in range(trials(500))
            )
            ends = np.transpose([result.conf_int() for result in results])
            row[column] = rate(covers(ends, layout.distance()))
        yield row


STUDIES = (known_noise, search, estimated_noise, wrong_noise)
