"""Print the figures of the manual's measurements of the sliced distance."""

from threadpoolctl import threadpool_limits

from tests.studies.common import command_line
from tests.studies.sliced import accuracy, coverage, ranking, speed

CASES = accuracy.CASES | coverage.CASES | ranking.CASES | speed.CASES

if __name__ == "__main__":
    names = command_line("tests.studies.sliced", __doc__, list(CASES)).parse_args().names
    threadpool_limits(1)
    for name in names:
        CASES[name]()
