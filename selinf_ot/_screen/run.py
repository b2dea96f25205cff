"""Make a screen's comparisons, one block of features at a time."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._io.blocks import Block
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.matrix import is_sparse
from selinf_ot._model.options import Options
from selinf_ot._parallel import in_order, progress_bar
from selinf_ot._typing import Ints
from selinf_ot._univariate import compare_numbers
from selinf_ot._univariate.curves import sort_columns
from selinf_ot._univariate.designed import category_table
from selinf_ot._univariate.table import COLUMNS, Settings, Table


class Plan(NamedTuple):
    """The comparisons, which are the same for every block of features."""

    strata: list[Ints]  # the rows of each
    codes: Ints  # each row's level
    comparisons: list[list[Comparison]]  # of each stratum
    design: Sampling


def run_screen(
    settings: Settings, plan: Plan, blocks: Iterable[Block], n_features: int, options: Options
) -> Table:
    """The columns, with an entry for each stratum, comparison and feature, in that order."""
    shape = sum(map(len, plan.comparisons)), n_features
    table: Table = {name: np.empty(shape, object if name == "note" else float) for name in COLUMNS}
    work = functools.partial(_screened, settings, plan)
    with progress_bar(shape[1], "feature", options.progress) as advance:
        for places, part in in_order(work, blocks, options.n_jobs):
            for name in COLUMNS:
                table[name][:, places] = part[name]
            advance(len(places))
    return {name: column.ravel() for name, column in table.items()}


def _screened(settings: Settings, plan: Plan, block: Block) -> tuple[Ints, Table]:
    """The block's places, and its columns with a row for each comparison."""
    values, tables = block.values, []
    own = plan.comparisons[0]
    if is_sparse(values) and (len(plan.strata) > 1 or (own[0].second and len(own) > 1)):
        values = values.tocsr()  # whose rows are taken in time proportional to their entries
    for rows, firsts in _families(plan):
        own = values if len(rows) == values.shape[0] else values[rows]
        design, codes = plan.design.take(rows), plan.codes[rows]
        if block.categorical:
            compare = functools.partial(category_table, settings, own[:, 0])
        else:
            compare = functools.partial(
                compare_numbers, settings, sort_columns(own.tocsc() if is_sparse(own) else own)
            )
        tables += [compare(design._replace(second=~np.isin(codes, first))) for first in firsts]
    table = {name: np.stack([each[name] for each in tables]) for name in COLUMNS}
    return block.places, table


def _families(plan: Plan) -> Iterator[tuple[Ints, list[tuple[int, ...]]]]:
    """Sets of rows that are sorted once, with the levels that are compared in them."""
    for rows, comparisons in zip(plan.strata, plan.comparisons, strict=True):
        if comparisons[0].second is None:
            yield rows, [each.first for each in comparisons]
            continue
        codes = plan.codes[rows]
        for first, second in comparisons:
            yield rows[np.isin(codes, first + (second or ()))], [first]
