"""Make a table's comparisons, in chunks that workers can share, and warn of their doubts."""

import collections
import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, SolverError, counted, warn
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.dataset import Dataset
from selinf_ot._methods import compare
from selinf_ot._methods.method import Method
from selinf_ot._model.multiplicity import adjusted
from selinf_ot._model.notes import Note, Warns, flagged
from selinf_ot._model.options import (
    NOISE_OPTIONS,
    Options,
)
from selinf_ot._model.samples import Samples
from selinf_ot._parallel import in_order, progress_bar
from selinf_ot._results.rows import (
    ROW_FIELDS,
    TABLE_COLUMNS,
    bare_row,
    screened_columns,
    tidy_row,
)
from selinf_ot._typing import (
    Floats,
)

_LEAST_CHUNKS = 32  # enough to keep workers busy and the progress bar moving
_LARGEST_CHUNK = 1000  # tests; enough to make sending them to a worker worthwhile
_CHUNK_VALUES = 2**20  # bounds the copies of the data that wait for a worker

# These travel with a row, but are not shown.
_FLOOR, _DOUBTS, _ENUMERATED = "least_pvalue", "doubts", "enumerated"
_UNSHOWN = {_FLOOR: math.nan, _DOUBTS: (), _ENUMERATED: False}

_Columns = dict[str, list[Any]]


def run_table(
    dataset: Dataset,
    comparisons: list[list[Comparison]],
    each_feature: bool,
    alpha: float,
    correction: str,
    method: Method,
    options: Options,
) -> pd.DataFrame:
    """A row for each stratum, pair and test, without the strata's keys."""
    columns = _run(dataset, comparisons, each_feature, alpha, method, options)

    _warn_of_doubts(columns.pop(_DOUBTS))
    enumerated = columns.pop(_ENUMERATED)
    floors, pvalues = np.array(columns.pop(_FLOOR)), np.array(columns["pvalue"])
    table = pd.DataFrame(columns | {"pvalue_adj": adjusted(pvalues, correction, alpha)})[
        TABLE_COLUMNS
    ]
    _check_floor(pvalues, floors, enumerated, correction, alpha)
    return table


def _run(
    dataset: Dataset,
    comparisons: list[list[Comparison]],
    each_feature: bool,
    alpha: float,
    method: Method,
    options: Options,
) -> _Columns:
    strata, d = dataset.strata.rows(), len(dataset.features)
    count = sum(map(len, comparisons)) * (d if each_feature else 1)
    step = min(max(1, count // _LEAST_CHUNKS), _LARGEST_CHUNK)
    parts: Iterator[Samples] = (
        dataset.samples(rows, each)
        for rows, own in zip(strata, comparisons, strict=True)
        for each in own
    )
    if each_feature:
        parts = (block for samples in parts for block in _blocks(samples, step))
    # The samples already hold these, so they need not go to each worker.
    sent = dict.fromkeys((*NOISE_OPTIONS, "resolution", "weights", "freq_weights", "cluster"))
    inner = dataclasses.replace(options, n_jobs=1, progress=False, **sent)  # type: ignore[arg-type]
    work = functools.partial(_columns, each_feature, alpha, method.for_table(), inner)
    table: _Columns = {name: [] for name in (*ROW_FIELDS, *_UNSHOWN)}
    with progress_bar(count, "test", options.progress) as advance:
        for columns in in_order(work, _chunks(parts, step, each_feature), options.n_jobs):
            for name in table:
                table[name] += columns[name]
            advance(len(columns["pvalue"]))
    return table


def _blocks(samples: Samples, step: int) -> Iterator[Samples]:
    d, rows = len(samples.features), len(samples.x.values) + len(samples.y.values)
    step = max(1, min(step, _CHUNK_VALUES // (rows + 1)))
    return (samples.select(np.arange(first, min(first + step, d))) for first in range(0, d, step))


def _chunks(parts: Iterator[Samples], step: int, each_feature: bool) -> Iterator[list[Samples]]:
    chunk, tests, values = [], 0, 0
    for samples in parts:
        chunk.append(samples)
        tests += len(samples.features) if each_feature else 1
        values += samples.x.values.size + samples.y.values.size
        if tests >= step or values >= _CHUNK_VALUES:
            yield chunk
            chunk, tests, values = [], 0, 0
    if chunk:
        yield chunk


def _columns(
    each_feature: bool, alpha: float, method: Method, options: Options, chunk: list[Samples]
) -> _Columns:
    def row(samples: Samples) -> dict[str, Any]:
        try:
            record = compare(samples, method, options, one_of_many=True)
            return tidy_row(record, alpha) | {
                _FLOOR: record.findings.least_pvalue(record),
                _DOUBTS: flagged(record.notes),
                _ENUMERATED: record.findings.member("enumerated"),
            }
        except (InputError, SolverError) as error:
            return bare_row(samples, method.name, str(error)) | _UNSHOWN

    table: _Columns = {name: [] for name in (*ROW_FIELDS, *_UNSHOWN)}
    for samples in chunk:
        d = len(samples.features)
        if d > 1 and not each_feature:
            columns = {name: [value] for name, value in row(samples).items()}
        else:
            screen = method.fit_each(samples, options, alpha)
            columns = screened_columns(samples, method.name, screen)
            columns |= {name: [value] * d for name, value in _UNSHOWN.items()}
            for place in np.setdiff1d(np.arange(d), screen.features if screen else []).tolist():
                for name, value in row(samples.select(np.array([place]))).items():
                    columns[name][place] = value
        for name in table:
            table[name] += columns[name]
    return table


def _warn_of_doubts(doubts: list[tuple[Note, ...]]) -> None:
    """Warn once of each note whose flag asks for it. `doubts` has an entry for each row."""
    counts = collections.Counter(note for row in doubts for note in row)
    shared = []
    for note, count in counts.items():
        if note.warns is not Warns.IF_IN_EVERY_ROW:
            warn(f"In {count:,} of {counted(len(doubts), 'comparison')}: {note}")
        elif count == len(doubts):
            shared.append(note)
    if shared and len(doubts) > 1:
        warn(f"In all {len(doubts):,} comparisons: {' '.join(shared)}")


def _check_floor(
    pvalues: Floats, floors: Floats, enumerated: list[bool], adjust: str, alpha: float
) -> None:
    """Warn if even the least p-value that resampling can give would not survive the correction."""
    limited = np.flatnonzero(floors > 0)
    if len(limited) == 0:
        return
    best, hoped = limited[np.lexsort([pvalues[limited], floors[limited]])[0]], pvalues.copy()
    hoped[best] = min(hoped[best], floors[best])
    if adjusted(hoped, adjust, alpha)[best] > alpha:
        tests = int(np.isfinite(pvalues).sum())
        remedy = (
            "Every split was tried, so it takes more rows or clusters, or fewer comparisons."
            if enumerated[best]
            else f"Raise `n_resamples` to {math.ceil(2.5 * tests / alpha):,}, or make fewer "
            "comparisons."
        )
        warn(
            f"Resampling gives no p-value below {floors[best]:.2g}, so with "
            f"{counted(tests, 'test')} an adjusted one of {alpha:g} is out of reach. {remedy}"
        )
