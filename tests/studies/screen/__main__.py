"""Print the figures of the manual's pages on screens."""

from threadpoolctl import threadpool_limits

from tests.studies.common import command_line
from tests.studies.screen import designs, independent, periods, speed

CASES = independent.CASES | designs.CASES | periods.CASES | speed.CASES

if __name__ == "__main__":
    names = command_line("tests.studies.screen", __doc__, list(CASES)).parse_args().names
    threadpool_limits(1)
    for name in names:
        CASES[name]()
