"""Print the tables of docs/performance.md: ``python -m tests.studies.speed [NAME ...]``."""

import sys

from threadpoolctl import threadpool_limits

from tests.studies.speed import ratios, scaling

if __name__ == "__main__":
    known = [*ratios.CASES, *scaling.CASES]
    names = sys.argv[1:] or known
    if not set(names) <= set(known):
        sys.exit(f"Choose among: {' '.join(known)}")
    threadpool_limits(1)
    for suite in (ratios, scaling):
        if chosen := [name for name in names if name in suite.CASES]:
            suite.run(chosen)
