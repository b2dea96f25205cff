"""The time of the whole call, beside that of the distance alone."""

import functools

from scipy import stats

from tests.studies.calibration.claims import check
from tests.studies.common import generator
from tests.studies.noise_free.layouts import noise_free
from tests.studies.speed.measure import SHIFTS, groups, one_solve, seconds

MOST_RATIO = 5


def _interval(x, y, sigma):
    return noise_free(x, y, sigma=sigma).conf_int()


def _by_sorting(x, y):
    return stats.wasserstein_distance(x[:, 0], y[:, 0])


def speed(trials):
    """CPU time on Gaussian data, at the shift with the worst ratio."""
    own = generator("speed").uniform(0.5, 1.5, 10**6)
    settings = {
        "1,000 v 1,000, d = 4, `sigma=1`": (1000, 4, 1.0, one_solve),
        "1,000 v 1,000, d = 4, `sigma=0.1`": (1000, 4, 0.1, one_solve),
        "A million rows each, d = 1, `sigma=1`": (10**6, 1, 1.0, _by_sorting),
        "The same, with a `sigma` for each row": (10**6, 1, own, _by_sorting),
    }
    for name, (n, d, sigma, bare) in settings.items():
        times = []
        for shift in SHIFTS:
            x, y = groups(n, n, d, shift)
            works = functools.partial(_interval, x, y, sigma), functools.partial(bare, x, y)
            times.append(seconds(*works))
        taken, baseline = max(times, key=lambda pair: pair[0] / pair[1])
        yield {
            "Setting": name,
            "Seconds": f"{taken:.2f}",
            "Ratio": check(f"{taken / baseline:.1f}", taken <= MOST_RATIO * baseline),
        }


STUDIES = (speed,)
