"""The statistic's law given the selection event, by the polyhedral lemma.

Hold fixed all that is independent of z = eta'D. The data then lie on the line
D + t Sigma eta / s, the event is a stretch [L, U] of it, and z is N(eta'mu, s^2) truncated to
that stretch (Duy and Takeuchi, arXiv:2109.14206).
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.conditional import ties
from selinf_ot._methods.conditional.event_ends import Line, exits
from selinf_ot._methods.departures import population_note, shape_warnings
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.selective import absolute_gaps, degrees_of_freedom, spread_along
from selinf_ot._methods.student import quantile_bound
from selinf_ot._model.notes import Note, Warns
from selinf_ot._model.options import LEAST_ALPHA, Options
from selinf_ot._model.samples import SAMPLES, Samples
from selinf_ot._ot.costs import CITYBLOCK, Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.simplex.arcs import check_precision
from selinf_ot._ot.solve import SORT, solve
from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import EPS, Floats

_FAR = 1e9  # standard errors
_MARGIN = 8.0  # standard errors: the normal mass beyond is under 1e-15
_LEAST_PVALUE = 1e-300
_ROUNDINGS = 8.0  # a tie can involve the rounding errors of several values
_CRAMPED = 1e-2  # standard errors: with more room, near ties have done no harm
_AMPLE = 4.0  # standard errors: with more room, the interval is the naive one
_NO_ROOM = 1e-90  # an end this near the statistic is the statistic itself


class Search(NamedTuple):
    """How to find the plan and the truncation."""

    metric: Metric
    options: Options
    solver: str
    coupling: bool  # whether the event fixes the plan, or only its direction


class Selection(NamedTuple):
    """What was selected, and the statistic's law given that."""

    plan: Plan  # of the data as given
    direction: Floats
    contributions: Floats
    pivot: Pivot
    notes: tuple[str, ...] = ()
    dithered: bool = False
    nudge: Floats | None = None  # what the hybrid added to the centred data to break ties


class _Selected(NamedTuple):
    plan: Plan
    direction: Floats
    contributions: Floats
    pivot: Pivot
    line: Line


def fit(samples: Samples, search: Search, *, may_dither: bool) -> Selection:
    """Exact selective inference, after dithering if the data are tied."""
    samples = samples._replace(notes=samples.notes + population_note(samples))
    if not _is_tied(samples, search):
        selected = _select(samples, search)
        plan, steps = selected.plan, _steps_at_edge(samples, selected, search)
        if steps is None or not steps.any():  # continuous data can be near the edge by chance
            return _finish(samples, plan, selected, search, dithered=False)
    else:
        plan, steps = plan_of(samples, search), ties.recording_steps(samples, near_ties=True)
    if not may_dither:
        raise ties.refusal(samples, steps)
    samples = ties.dithered(samples, steps, search.options.rng)
    selected = _select_unsorted(samples, search)
    return _finish(samples, plan, selected, search, dithered=True)


def _is_tied(samples: Samples, search: Search) -> bool:
    # Under the squared cost, repeats can leave several plans optimal with one direction,
    # and the paper's event would then depend on which of them the solver found.
    by_support = search.coupling and search.metric.squares
    return ties.has_repeats(samples) if by_support else ties.share_a_value(samples)


def plan_of(samples: Samples, search: Search) -> Plan:
    """An optimal plan for samples in canonical order."""
    x, y = samples.x.values, samples.y.values
    if search.solver == SORT:
        return staircase(len(x), len(y))  # the samples are sorted already
    return solve(search.metric, x, y, search.solver)


def _select_unsorted(samples: Samples, search: Search) -> _Selected:
    x_rows, y_rows = (group.values[:, 0].argsort() for group in (samples.x, samples.y))
    ordered = samples._replace(x=samples.x.take(x_rows), y=samples.y.take(y_rows))
    selected = _select(ordered, search)
    direction = np.empty_like(selected.direction)
    direction[np.concatenate([x_rows, y_rows + len(x_rows)])] = selected.direction
    return selected._replace(direction=direction)


def _select(samples: Samples, search: Search) -> _Selected:
    x, y = samples.x.values, samples.y.values
    plan = plan_of(samples, search)
    if search.solver != SORT:
        check_precision(search.metric, x, y)  # the search cannot trim outliers
    weights = plan.signed_flows(x, y)
    direction = weights / (len(x) * len(y))
    contributions = absolute_gaps(plan, x, y)
    spread = spread_along(samples, direction)
    statistic, stderr = float(contributions.sum()), spread.stderr
    df = degrees_of_freedom(samples, spread.variances)

    line = Line(x, y, spread.x / stderr, spread.y / stderr)
    options, coupling = search.options, search.coupling
    pivot = Pivot(statistic, stderr, df)
    limits = (_FAR, _FAR) if coupling else horizons(pivot, options.null_value)
    below, above = exits(search.metric, plan, line, weights, limits, coupling=coupling)
    pivot = pivot._replace(below=below, above=above)
    return _Selected(plan, direction, contributions, pivot, line)


def horizons(pivot: Pivot, null_value: float) -> tuple[float, float]:
    """How many standard errors to search below and above the statistic."""
    to_null = (pivot.statistic - null_value) / pivot.stderr
    return _horizon(to_null, pivot.df), _horizon(-to_null, pivot.df)


def _horizon(to_null: float, df: float) -> float:
    """How far to look for an end: beyond this, one could not change a reported figure.

    `to_null` is how far the null value lies that way, in standard errors.
    """
    for_interval = quantile_bound(LEAST_ALPHA, df) + _MARGIN
    # A small p-value should have the right digits too. An end h away leaves it a normal
    # score of about sqrt(to_null^2 - (to_null - h)^2), and past `score` it underflows.
    score = quantile_bound(_LEAST_PVALUE, df)
    for_pvalue = to_null + _MARGIN
    if to_null > score:
        for_pvalue = score * score / (to_null + math.sqrt((to_null - score) * (to_null + score)))
    return min(max(for_interval, for_pvalue), _FAR)


def _steps_at_edge(samples: Samples, selected: _Selected, search: Search) -> Floats | None:
    """The steps to dither by, if ties may be what put the statistic where it is."""
    if min(selected.pivot.below, selected.pivot.above) < _CRAMPED and ties.nearly_tied(samples):
        return ties.recording_steps(samples, near_ties=True)
    if _on_edge(samples, selected) or _is_ambiguous(samples, selected, search):
        return ties.recording_steps(samples, near_ties=False)
    return None


def _on_edge(samples: Samples, selected: _Selected) -> bool:
    """Whether moving the data by their rounding error could reach an end."""
    room, line = min(selected.pivot.below, selected.pivot.above), selected.line
    if room == math.inf:
        return False
    speeds = np.maximum(np.abs(line.vx).max(axis=0), np.abs(line.vy).max(axis=0))
    sizes = np.maximum(np.abs(line.x).max(axis=0), np.abs(line.y).max(axis=0))
    moves = (room * speeds)[speeds > 0]
    if (moves > 1e-10 * sizes[speeds > 0]).all():  # the usual case, which needs no sort
        return False
    errors = ties.rounding_error(np.sort(samples.pooled(), axis=0))
    return bool((moves <= _ROUNDINGS * errors[speeds > 0]).any())


def _is_ambiguous(samples: Samples, selected: _Selected, search: Search) -> bool:
    """Whether another solver could have selected something else.

    Rounded data can have several best directions. That usually puts the statistic on the
    edge, but the line may also run along the edge, so try a motion with no symmetry.
    """
    if selected.plan.tree is None:  # sorting reports any such tie as an edge
        return False
    ordered = np.sort(samples.pooled(), axis=0)
    if not ties.may_be_rounded(ordered):
        return False
    x, y = samples.x.values, samples.y.values
    errors = ties.rounding_error(ordered)
    errors = np.where(errors > 0, errors, EPS * (ordered[-1] - ordered[0]))
    motion = np.random.default_rng(0).uniform(-1, 1, ordered.shape) * errors
    ends = exits(
        search.metric,
        selected.plan,
        Line(x, y, motion[: len(x)], motion[len(x) :]),
        selected.plan.signed_flows(x, y),
        (_ROUNDINGS, _ROUNDINGS),
        coupling=search.coupling,
    )
    return min(ends) < math.inf


def _finish(
    samples: Samples, plan: Plan, selected: _Selected, search: Search, *, dithered: bool
) -> Selection:
    pivot = selected.pivot
    room = min(pivot.below, pivot.above)
    remedy = steadier_choice(samples.noise_source, search.metric)
    if room < _NO_ROOM:
        raise _no_room(samples, pivot.stderr, remedy)
    warnings = shape_warnings(samples) + _dither_warning(remedy) * dithered if room < _AMPLE else ()
    return Selection(
        plan, selected.direction, selected.contributions, pivot, samples.notes + warnings, dithered
    )


def steadier_choice(noise_source: str, metric: Metric) -> str:
    """The option to advise where a narrow truncation makes a result long or erratic."""
    if noise_source == SAMPLES:
        return 'conditioning="hybrid"'
    return 'method="noise_free"' if metric is CITYBLOCK else 'method="randomized"'


def _dither_warning(remedy: str) -> tuple[str, ...]:
    note = Note(
        "The dither decides how near the statistic is to its truncation, so another seed can "
        f"give a very different p-value and interval. Use {remedy} for such data.",
        Warns.IN_TABLES,
    )
    return (note,)


def _no_room(samples: Samples, stderr: float, remedy: str) -> InputError:
    ordered = np.sort(samples.pooled(), axis=0)
    gaps = np.diff(ordered, axis=0)
    if gaps[gaps > 0].min(initial=math.inf) < EPS * max(stderr, float(np.abs(ordered).max())):
        return InputError(
            "Some gaps between values are too small, beside the noise or the largest value, to "
            "be told from ties. Check the units of `sigma`, and look for extreme values."
        )
    return InputError(
        "The data are tied in a way that dithering did not remove, so the p-value would be "
        f"wrong. Give the step that they were recorded in as `resolution`, or use `{remedy}`."
    )
