"""Run independent tasks in order, through joblib if asked, with a progress bar."""

import contextlib
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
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
    with (
        _progress(sum(sizes), unit, options.progress) as advance,
        contextlib.closing(_outcomes(work, tasks, options.n_jobs)) as outcomes,
    ):
        for outcome, size in zip(outcomes, sizes, strict=True):
            advance(size)
            yield outcome


def _outcomes(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], n_jobs: int | None
) -> Generator[Outcome, None, None]:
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
def _progress(total: int, unit: str, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    if wanted is False or (wanted is None and not _someone_is_watching()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, delay=0 if wanted else _PATIENCE, leave=bool(wanted)) as bar:
        yield bar.update


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
