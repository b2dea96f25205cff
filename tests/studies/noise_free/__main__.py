"""Measure the noise-free distance, as Markdown tables. Fails if a figure is outside its bound."""

import sys

from tests.studies.calibration.__main__ import main
from tests.studies.noise_free import coverage, lengths, speed

STUDIES = {
    study.__name__: study for module in (coverage, lengths, speed) for study in module.STUDIES
}

if __name__ == "__main__":
    sys.exit(main(package="tests.studies.noise_free", description=__doc__, studies=STUDIES))
