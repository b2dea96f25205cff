"""Make a screen's comparisons, one block of features at a time."""

import collections
import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._io.blocks import Block
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.matrix import is_sparse
from selinf_ot._model.options import Options
from selinf_ot._parallel import in_order, progress_bar
from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate import compare_numbers, empty_table, stack_tables
from selinf_ot._univariate.curves import sort_columns
from selinf_ot._univariate.designed import category_table
from selinf_ot._univariate.groups import NO_GROUP, Groups
from selinf_ot._univariate.shuffles import release_shuffles
from selinf_ot._univariate.table import Settings, Table


class Plan(NamedTuple):
    """The comparisons, which are the same for every block of features."""

    strata: list[Ints]  # the rows of each
    codes: Ints  # each row's level
    comparisons: list[list[Comparison]]  # of each stratum
    design: Sampling


class _Family(NamedTuple):
    """The comparisons of one stratum that have the same second side, and so share a sort."""

    places: list[int]  # among all the comparisons
    rows: Ints
    groups: Groups
    design: Sampling


def run_screen(
    settings: Settings, plan: Plan, blocks: Iterable[Block], n_features: int, options: Options
) -> Table:
    """The columns, with an entry for each stratum, comparison and feature, in that order."""
    table = empty_table((sum(map(len, plan.comparisons)), n_features))
    work = functools.partial(_screened, settings, plan)
    try:
        with progress_bar(n_features, "feature", options.progress) as advance:
            for places, part in in_order(work, blocks, options.n_jobs):
                for name, column in table.items():
                    column[:, places] = part[name]
                advance(len(places))
    finally:
        release_shuffles()
    return {name: column.ravel() for name, column in table.items()}


def _screened(settings: Settings, plan: Plan, block: Block) -> tuple[Ints, Table]:
    """The block's places, and its columns with a row for each comparison."""
    values = block.values
    several = len(plan.strata) > 1 or len({each.second for each in plan.comparisons[0]}) > 1
    if is_sparse(values) and several:
        values = values.tocsr()  # whose rows are taken in time proportional to their entries
    table = empty_table((sum(map(len, plan.comparisons)), len(block.places)))
    for family in _families(plan):
        own = values if len(family.rows) == values.shape[0] else values[family.rows]
        if block.categorical:
            part = _categories(settings, own[:, 0], block.categories, family)
        else:
            own = own.tocsc() if is_sparse(own) else own
            columns = sort_columns(own, any_tie_order=plan.design.independent)
            part = compare_numbers(settings, columns, family.groups, family.design)
        for name, column in table.items():
            column[family.places] = part[name]
    return block.places, table


def _categories(settings: Settings, codes: Floats, names: Any, family: _Family) -> Table:
    return stack_tables(
        category_table(settings, codes[rows], design, names)
        for rows, design in family.groups.designs(family.design)
    )


def _families(plan: Plan) -> Iterator[_Family]:
    """Comparisons that have the same second side must have no level of their first in common."""
    named = (max(each.first) for comparisons in plan.comparisons for each in comparisons)
    n_levels = max(plan.codes.max(), *named) + 1  # a period may have no rows
    done = 0
    for rows, comparisons in zip(plan.strata, plan.comparisons, strict=True):
        sharing = collections.defaultdict(list)
        for place, comparison in enumerate(comparisons):
            sharing[comparison.second].append(place)
        levels = plan.codes[rows]
        for second, places in sharing.items():
            group_of_level = np.full(n_levels, NO_GROUP)
            for group, place in enumerate(places):
                group_of_level[list(comparisons[place].first)] = group
            codes = group_of_level[levels]
            involved = (codes != NO_GROUP) | (True if second is None else np.isin(levels, second))
            yield _Family(
                places=[done + place for place in places],
                rows=rows[involved],
                groups=Groups(len(places), codes[involved], against_rest=second is None),
                design=plan.design.take(rows[involved]),
            )
        done += len(comparisons)
