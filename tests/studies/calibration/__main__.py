"""Measure the error rates, as Markdown tables. Fails if a rate is outside its bound."""

import inspect
import sys

from tests.studies.calibration import grid, hybrid, population, real_data, selective, yes_or_no
from tests.studies.calibration.claims import Judged
from tests.studies.calibration.misses import KNOWN_MISSES
from tests.studies.common import command_line, print_header, print_row

# A study takes a function that scales its counts of trials, and yields a table's rows.
STUDIES = {
    study.__name__: study
    for module in (grid, hybrid, population, real_data, selective, yes_or_no)
    for study in module.STUDIES
}


def report(name, rows):
    """Print a study's table, and count the figures that are outside their bounds."""
    failures = 0
    for place, row in enumerate(rows):
        if place == 0:
            print_header(*row)
        texts = []
        for column, cell in row.items():
            if not isinstance(cell, Judged):
                texts.append(cell)
            elif (name, row["Setting"], column) in KNOWN_MISSES:
                texts.append(f"**{cell.text}** (known miss)")
            elif not cell.holds:
                texts.append(f"**{cell.text}** (outside its bound)")
                failures += 1
            else:
                texts.append(cell.text if cell.met else f"**{cell.text}** (within chance)")
        print_row(*texts)
    return failures


def main(argv=None, package="tests.studies.calibration", description=__doc__, studies=STUDIES):
    parser = command_line(package, description, studies)
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the numbers of trials")
    args = parser.parse_args(argv)
    failures = 0
    for name in args.names:
        print(f"\n## {name}\n\n{inspect.getdoc(studies[name])}")
        failures += report(name, studies[name](lambda count: max(2, round(count * args.scale))))
    print(f"\nFigures outside their bounds: {failures}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
