"""Which levels are compared with which: what `levels`, `reference` and `versus` mean."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, listing, show
from selinf_ot._io.labels import UNLABELLED, Labels
from selinf_ot._model.options import check_choice
from selinf_ot._typing import Ints, Versus


class Comparison(NamedTuple):
    """Two groups, as the codes of the levels that are pooled in each."""

    first: tuple[int, ...]
    second: tuple[int, ...] | None  # None for the rest: all levels but those of `first`

    def names(self, levels: list[Any]) -> tuple[Any, Any]:
        """What a result calls the two groups."""
        second = "rest" if self.second is None else _name(self.second, levels)
        return _name(self.first, levels), second

    def sides(self, n_levels: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The codes of both groups, with the rest spelt out."""
        if self.second is not None:
            return self.first, self.second
        return self.first, tuple(code for code in range(n_levels) if code not in self.first)


def _name(codes: tuple[int, ...], levels: list[Any]) -> Any:
    if len(codes) == 1:
        return levels[codes[0]]
    return " + ".join(str(levels[code]) for code in codes)


def check_versus(versus: object) -> str | None:
    """Validate `versus`. None stands for the function's own default."""
    return None if versus is None else check_choice("versus", versus, get_args(Versus))


def plan_comparisons(
    labels: Labels,
    strata: list[Ints],
    levels: Any,
    reference: Any,
    versus: str,
    check_count: Callable[[int], None],
) -> list[list[Comparison]]:
    """The comparisons of each stratum, given as its rows. All strata have equally many.

    A level is the first group, and what it is compared with is the second. `check_count` is told
    how many comparisons a stratum has, so that it can refuse them before they are listed.
    """
    chosen = labels.choose(levels, alone=versus != "pairs" or reference is not None)
    if versus == "previous":
        if reference is not None:
            raise InputError(
                '`reference` and `versus="previous"` each say what a level is compared with. '
                "Give only one."
            )
        order = _time_order(labels, chosen, is_listed=levels is not None)
        later = [code for code in chosen if code != order[0]]
        if not later:
            raise InputError(
                f"{show(labels.levels[order[0]])} is the first period, so none is previous to it. "
                "Name a later one in `levels`."
            )
        check_count(len(later))
        return [_against_previous(later, order, labels.codes[rows]) for rows in strata]

    if reference is not None:
        comparisons = _against_reference(labels, chosen, reference, versus)
        check_count(len(comparisons))
    elif versus == "rest":
        check_count(len(chosen))
        comparisons = [Comparison((code,), None) for code in chosen]
    else:
        check_count(len(chosen) * (len(chosen) - 1) // 2)
        alone = [(code,) for code in chosen]
        comparisons = [Comparison(*pair) for pair in itertools.combinations(alone, 2)]
    return [comparisons] * len(strata)


def _against_reference(
    labels: Labels, chosen: list[int], reference: Any, versus: str
) -> list[Comparison]:
    pooled = set(labels.codes_of(reference, "reference"))
    if not pooled:
        raise InputError("`reference` must name at least one level.")
    labels.check_distinct(pooled - set(chosen), "If they really differ, rename them.")
    candidates = range(len(labels.levels)) if versus == "rest" else chosen
    others = [code for code in candidates if code not in pooled]
    if not others:
        raise InputError(
            "`reference` leaves no level to compare it with. Name fewer, to leave one."
        )
    codes = tuple(sorted(pooled))
    if versus == "rest":
        return [Comparison(codes, None)]
    return [Comparison((code,), codes) for code in others]


def _time_order(labels: Labels, chosen: list[int], is_listed: bool) -> list[int]:
    """The codes from first to last. Only plain text takes its order from `levels`."""
    if labels.has_order:
        return list(range(len(labels.levels)))
    if is_listed:
        return chosen
    raise InputError(
        f'`versus="previous"` needs an order, and column {show(labels.name)} is plain text: '
        f"{listing(labels.levels, 3)}. List its `levels` in order, make it a categorical, or "
        "convert dates with `pd.to_datetime`."
    )


def _against_previous(later: list[int], order: list[int], codes: Ints) -> list[Comparison]:
    """Each period against the last one before it that has rows in a stratum, whose are `codes`.

    If no earlier period has any, it is the one just before, and that comparison cannot be made.
    """
    present = set(np.unique(codes[codes != UNLABELLED]).tolist())
    previous = {}
    last_present = None
    for before, code in itertools.pairwise(order):
        if before in present:
            last_present = before
        previous[code] = before if last_present is None else last_present
    return [Comparison((code,), (previous[code],)) for code in later]


def in_time_order(names: Any, labels: Labels, comparisons: list[Comparison]) -> Any:
    """A result's column of periods, in a type that sorts as they do.

    Numbers and times sort so already. Any other labels become an ordered categorical.
    """
    if labels.sorts_itself():
        return names
    if labels.has_order:
        return pd.Categorical(names, pd.Index(labels.levels, tupleize_cols=False), ordered=True)
    listed = [*(comparisons[0].second or ()), *(each.first[0] for each in comparisons)]
    return pd.Categorical(names, [labels.levels[code] for code in listed], ordered=True)
