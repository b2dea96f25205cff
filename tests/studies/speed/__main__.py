"""Print the tables of docs/measurements/performance.md."""

from threadpoolctl import threadpool_limits

from tests.studies.common import command_line
from tests.studies.speed import ratios, scaling, sizes

SUITES = (ratios, scaling, sizes)

if __name__ == "__main__":
    known = [name for suite in SUITES for name in suite.CASES]
    names = command_line("tests.studies.speed", __doc__, known).parse_args().names
    threadpool_limits(1)
    for suite in SUITES:
        if chosen := [name for name in names if name in suite.CASES]:
            suite.run(chosen)
