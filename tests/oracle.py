"""Two slow references for the truncation. Neither imports the package.

`scan` applies the definition of each event along the line, with a black-box solver.
`dense` is Algorithm 1 of Duy and Takeuchi's paper, and its appendix, in dense matrices.

Both take x (n by d), y (m by d) and the dense covariance of (vec x, vec y), row by row.
Both return ``(z, s, L, U)``, all in the units of the statistic.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog


class Reference(NamedTuple):
    statistic: float
    stderr: float
    lower: float
    upper: float


def as_columns(values):
    """A float array with one row for each point."""
    values = np.asarray(values, dtype=float)
    return values.reshape(len(values), -1)


def shared_covariance(n, m, cov_x, cov_y):
    """The dense covariance when rows are independent and each group has one d by d matrix."""
    of_x, of_y = np.kron(np.eye(n), cov_x), np.kron(np.eye(m), cov_y)
    between = np.zeros((len(of_x), len(of_y)))
    return np.block([[of_x, between], [between.T, of_y]])


def cost_matrix(x, y, metric):
    gaps = x[:, None, :] - y[None, :, :]
    return {"cityblock": np.abs, "sqeuclidean": np.square}[metric](gaps).sum(axis=2)


def optimal_plan(x, y, metric="cityblock"):
    """An optimal plan from POT, in whole units: each row sends m and each column takes n."""
    import ot

    n, m = len(x), len(y)
    costs = cost_matrix(x, y, metric)
    supply, demand = np.full(n, float(m)), np.full(m, float(n))
    return np.rint(ot.emd(supply, demand, costs / (costs.max() or 1.0), numItermax=10**9))


def distance(x, y, metric="cityblock"):
    """The optimal cost per unit of mass."""
    x, y = as_columns(x), as_columns(y)
    return float((optimal_plan(x, y, metric) * cost_matrix(x, y, metric)).sum() / (len(x) * len(y)))


def direction(x, y, metric="cityblock"):
    """The direction of the optimal plan, as n + m rows of d."""
    x, y = as_columns(x), as_columns(y)
    return _signed_sums(optimal_plan(x, y, metric), _signs(x, y)) / (len(x) * len(y))


def _signs(x, y):
    return np.sign(x[:, None, :] - y[None, :, :])


def _signed_sums(plan, signs):
    signed = plan[:, :, None] * signs
    return np.concatenate([signed.sum(axis=1), -signed.sum(axis=0)])


def event(x, y, metric="cityblock", conditioning="direction"):
    """A function that says whether other data make the selection that x and y make."""
    plan, signs = optimal_plan(x, y, metric), _signs(x, y)
    sums = _signed_sums(plan, signs)
    fixed = plan > 0 if metric == "sqeuclidean" else np.ones(plan.shape, dtype=bool)

    def same_direction(new_x, new_y):
        best = optimal_plan(new_x, new_y, metric)
        return np.array_equal(_signed_sums(best, _signs(new_x, new_y)), sums)

    def same_coupling(new_x, new_y):
        if not np.array_equal(_signs(new_x, new_y)[fixed], signs[fixed]):
            return False
        costs, change = cost_matrix(new_x, new_y, metric), plan - optimal_plan(new_x, new_y, metric)
        # Plans that tie exactly under the cityblock cost still differ by rounding error.
        return (change * costs).sum() <= 1e-14 * (np.abs(change) * costs).sum()

    return {"direction": same_direction, "coupling": same_coupling}[conditioning]


def first_failure(holds, horizon, steps=300):
    """The first t in (0, horizon] at which `holds(t)` is false, or infinity.

    A failure that begins and ends between two points of the grid is missed.
    """
    near = np.linspace(0.0, min(horizon, 15.0), steps + 1)[1:]
    grid = np.union1d(near, np.geomspace(1e-6 * near[-1], horizon, steps // 2))
    good = 0.0
    for bad in grid:
        if not holds(bad):
            break
        good = bad
    else:
        return np.inf
    while bad - good > 1e-13 * max(bad, 1e-3):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return float(bad)


def scan(x, y, covariance, metric="cityblock", conditioning="direction", horizon=100.0, steps=300):
    """The truncation by brute force. An end over `horizon` standard errors away is infinite."""
    x, y = as_columns(x), as_columns(y)
    data, eta = np.concatenate([x, y]), direction(x, y, metric).ravel()
    z, s = float(eta @ data.ravel()), float(np.sqrt(eta @ covariance @ eta))
    velocity = (covariance @ eta / s).reshape(data.shape)
    same = event(x, y, metric, conditioning)

    def reach(way):
        return first_failure(
            lambda t: same(*np.split(data + way * t * velocity, [len(x)])), horizon, steps
        )

    return Reference(z, s, z - s * reach(-1.0), z + s * reach(1.0))


def dense(x, y, covariance, metric="cityblock", method="highs-ds"):
    """The paper's truncation, which is that of ``conditioning="coupling"``.

    The sizes must be coprime, so that the cells with mass are the basis. `method` goes to
    `scipy.optimize.linprog`; "simplex" is its tableau method, which the authors used.
    """
    x, y = as_columns(x), as_columns(y)
    (n, d), m = x.shape, len(y)
    data = np.concatenate([x, y]).ravel()

    # One block of Omega for each feature: omega[k] @ data lists every x_ik - y_jk.
    by_row, by_col = np.kron(np.eye(n), np.ones((m, 1))), np.kron(np.ones((n, 1)), np.eye(m))
    omega = np.stack([np.kron(np.hstack([by_row, -by_col]), unit) for unit in np.eye(d)])
    signs = np.sign(omega @ data)
    theta = (signs[:, :, None] * omega).sum(axis=0)
    costs = theta @ data if metric == "cityblock" else ((omega @ data) ** 2).sum(axis=0)

    # The paper's S and h, without the last constraint, which the others imply.
    constraints = np.vstack([by_row.T, by_col.T])[:-1]
    masses = np.concatenate([np.full(n, 1 / n), np.full(m, 1 / m)])[:-1]
    basis = _basis(costs, constraints, masses, method)
    inverse = np.linalg.inv(constraints[:, basis])

    eta = theta[basis].T @ (inverse @ masses)
    z, variance = float(eta @ data), float(eta @ covariance @ eta)
    b = covariance @ eta / variance  # the line is data + b w, where w is the offset from z

    gaps, rates = omega @ data, omega @ b
    if metric == "cityblock":
        terms, fixed = [costs, theta @ b, np.zeros(n * m)], np.arange(n * m)
    else:
        terms, fixed = [costs, 2 * (gaps * rates).sum(axis=0), (rates**2).sum(axis=0)], basis
    tableau = inverse @ constraints
    reduced = [_snapped(term - term[basis] @ tableau, term) for term in terms]
    sign_terms = [
        (signs * gaps)[:, fixed].ravel(),
        _snapped((signs * rates)[:, fixed].ravel(), b),
        np.zeros(d * len(fixed)),
    ]
    ends = [_stretch(*inequalities) for inequalities in (sign_terms, reduced)]
    lower, upper = max(end[0] for end in ends), min(end[1] for end in ends)
    return Reference(z, np.sqrt(variance), z + lower, z + upper)


def _basis(costs, constraints, masses, method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the tableau method
        result = linprog(
            costs, A_eq=constraints, b_eq=masses, method=method, options={"maxiter": 10**6}
        )
    if not result.success:
        raise RuntimeError(result.message)
    basis = np.flatnonzero(result.x > 0.5 / len(costs))  # a flow is a multiple of 1 / (n m)
    if len(basis) != len(masses):
        raise ValueError("The LP is degenerate: use sizes with no common factor.")
    return basis


def _snapped(values, sources):
    """Make exact the zeros that rounding has blurred, whose ratios would be noise."""
    return np.where(np.abs(values) > 1e-11 * np.abs(sources).max(), values, 0.0)


def _stretch(constant, linear, quadratic):
    """The interval around 0 on which every ``constant + linear w + quadratic w^2 >= 0``."""
    straight = (quadratic == 0) & (linear != 0)
    roots = -constant[straight] / linear[straight]
    lower = roots[linear[straight] > 0].max(initial=-np.inf)
    upper = roots[linear[straight] < 0].min(initial=np.inf)

    discriminant = linear**2 - 4 * constant * quadratic
    curved = (quadratic != 0) & (discriminant > 0)
    half = -(linear[curved] + np.copysign(np.sqrt(discriminant[curved]), linear[curved])) / 2
    roots = np.concatenate([half / quadratic[curved], constant[curved] / half])
    return roots[roots < 0].max(initial=lower), roots[roots > 0].min(initial=upper)
