"""One trial: the paper's simulated samples, and what is recorded about each method on them."""

from selinf_ot import wasserstein_2samp

ALPHA = 0.05
SIZE = 5  # rows a group, in all the paper's experiments on intervals

NAIVE, PAPER, DIRECTION, HYBRID = "Naive", "Paper's event", "Direction", "Hybrid"
RANDOMIZED, PERMUTATION, POPULATION = "Randomized", "Permutation", "Population"
ASYMPTOTIC = "Asymptotic"
CONDITIONAL = (PAPER, DIRECTION, HYBRID)
METHODS = (NAIVE, *CONDITIONAL, RANDOMIZED, ASYMPTOTIC, PERMUTATION, POPULATION)

_OPTIONS = {
    PAPER: {"conditioning": "coupling"},
    DIRECTION: {"conditioning": "direction"},
    HYBRID: {"conditioning": "hybrid"},
    RANDOMIZED: {"method": "randomized"},
}


def normal(rng, shape):
    return rng.standard_normal(shape)


def shifted(rng, n, d, shift, noise=normal):
    """Two samples of n rows, whose d features have mean 1 in x and 1 + shift in y."""
    return 1 + noise(rng, (n, d)), 1 + shift + noise(rng, (n, d))


def calls(sigma):
    """Each method's options. The hybrid rule applies only where the noise is estimated."""
    return {
        name: {**own, "sigma": sigma}
        for name, own in _OPTIONS.items()
        if name != HYBRID or sigma is None
    }


def compare(x, y, shift=None, *, sigma=None, metric="cityblock"):
    """A row for each method. `shift` is the true mean of y less that of x, if it is known."""
    # On LPs this small, cvxpy's set-up would take most of the time. No result depends on it.
    solver = "auto" if x.shape[1] == 1 else "network"
    results = {
        name: wasserstein_2samp(x, y, metric=metric, solver=solver, **options)
        for name, options in calls(sigma).items()
    }
    rows = []
    for name in (NAIVE, *results):
        result = results[DIRECTION if name == NAIVE else name]
        inference = result.naive if name == NAIVE else result
        low, high = inference.conf_int(ALPHA)
        row = {
            "method": name,
            "distance": result.distance,
            "pvalue": inference.pvalue,
            "length": high - low,
        }
        if shift is not None:
            # A direction's weights sum to zero, so the mean that both groups share drops out.
            target = shift * result.direction[1].sum()
            row["covered"] = bool(low <= target <= high)
        rows.append(row)
    return rows
