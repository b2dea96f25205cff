"""Run independent tasks in order, through joblib if asked, with a progress bar."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from selinf_ot._model.options import Options

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_PATIENCE = 3.0  # seconds before a bar that nobody asked for appears


def run_tasks(
    work: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    sizes: Sequence[int],
    options: Options,
    unit: str,
) -> Iterator[Outcome]:
    """Yield each task's outcome. `sizes` gives the units of work that each task holds."""
    with progress_bar(sum(sizes), unit, options.progress) as advance:
        for outcome, size in zip(in_order(work, tasks, options.n_jobs), sizes, strict=True):
            advance(size)
            yield outcome


def in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], n_jobs: int | None
) -> Iterator[Outcome]:
    """Yield each task's outcome, taking tasks from the iterable only as workers need them."""
    # Nobody can be inside `joblib.parallel_config` without having imported joblib.
    if n_jobs != 1 and (n_jobs is not None or "joblib" in sys.modules):
        import joblib

        try:
            pool = joblib.Parallel(n_jobs, return_as="generator")
        except ValueError:  # this back end cannot hand outcomes over one at a time
            pool = joblib.Parallel(n_jobs)
        yield from pool(joblib.delayed(work)(task) for task in tasks)
    else:
        yield from map(work, tasks)


@contextlib.contextmanager
def progress_bar(total: int, unit: str, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    """Give a function that counts finished work, on a bar if one is wanted."""
    if wanted is False or (wanted is None and not _someone_is_watching()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, delay=0 if wanted else _PATIENCE, leave=bool(wanted)) as bar:
        yield bar.update


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
