"""The error that comes from taking only some directions."""

import numpy as np
from scipy.stats import ortho_group

from tests.studies.common import generator, print_header, print_row
from tests.studies.sliced.populations import REAL, independent, sliced


def against_pot(x, y):
    """The gap from POT's figure at 10,000 projections, in standard errors of the two together."""
    import ot

    theirs, log = ot.sliced_wasserstein_distance(x, y, n_projections=10_000, p=1, seed=0, log=True)
    their_error = np.std(log["projected_emds"]) / 100
    own = sliced(x, y, n_resamples=1)
    own_error = own.__getstate__()["findings"]["simulation_error"]
    return own.distance / theirs, (own.distance - theirs) / np.hypot(own_error, their_error)


def scatter(results):
    """The larger of the ends' standard deviations, over the interval's length."""
    ends = np.array([result.conf_int() for result in results])
    return ends.std(axis=0, ddof=1).max() / np.diff(ends).mean()


def directions(repeats=20):
    """For one sample of 200 v 200 rows from each pair of populations."""
    print_header("Populations, features", "Over POT's", "In errors", "Seeds", "Rotations")
    for name, load in REAL.items():
        rng = generator("directions", name)
        x, y, _ = independent(load(), 200, 200, rng)
        ratio, errors = against_pot(x, y)
        seeds = [sliced(x, y, n_resamples=999, rng=seed) for seed in range(repeats)]
        turns = (ortho_group.rvs(x.shape[1], random_state=rng) for _ in range(repeats))
        rotations = [sliced(x @ turn, y @ turn, n_resamples=999) for turn in turns]
        scatters = (f"{scatter(results):.3f}" for results in (seeds, rotations))
        print_row(name, f"{ratio:.3f}", f"{errors:.1f}", *scatters)


CASES = {"directions": directions}
