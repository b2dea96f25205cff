"""Measure the error rates, as Markdown tables. Fails if a rate is outside its bound.

Run ``python -m tests.studies.calibration`` for every study, or name some of them.
"""

import argparse
import sys

from tests.studies.calibration.studies import STUDIES
from tests.studies.common import print_header, print_row


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.studies.calibration", description=__doc__
    )
    parser.add_argument("studies", nargs="*", help=f"any of: {', '.join(STUDIES)}")
    names = parser.parse_args().studies or list(STUDIES)
    if unknown := set(names) - set(STUDIES):
        parser.error(f"no such study: {', '.join(sorted(unknown))}")

    failures = 0
    for name in names:
        print(f"\n## {name}")
        for place, (cells, holds) in enumerate(STUDIES[name]()):
            if place == 0:
                print_header(*cells)
            print_row(*cells.values(), *([] if holds else ["**outside its bound**"]))
            failures += not holds
    print(f"\nRows outside their bounds: {failures}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
