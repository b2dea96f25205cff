"""The default and the population method on real populations, beside the usual alternatives."""

from tests.studies.calibration import baselines, populations
from tests.studies.calibration.claims import at_least, keeps_up, median, median_at_most
from tests.studies.calibration.trials import simulate
from tests.studies.common import rate, seed

_FEW_FEATURES = 4


def _settings():
    for name, pair in populations.real().items():
        for n in (20, 50, 300):
            yield f"{name}, n = {n}", pair, n, seed(name, n)


def real_hybrid(size):
    """The default on real populations, beside Welch's or Bonferroni-corrected t-tests."""
    for setting, pair, n, stream in _settings():
        run = pair.sampled(n), size(1000 if pair.d == 1 else 400 if n < 300 else 150), stream
        ours, welch = simulate(*run), baselines.welch(*run)
        yield {
            "Setting": setting,
            "d": pair.d,
            "Trials": len(ours.low),
            "Coverage": at_least(ours.covered),
            "Welch covers": rate(welch.covered) if pair.d == 1 else "",
            "Length": median(ours.length / (welch.length if pair.d == 1 else ours.distance)),
            "Power": keeps_up(ours.rejected, welch.rejected, 0.05),
            "Power of t-tests": rate(welch.rejected),
        }


def real_population(size):
    """The population method on the first of the same draws, beside the percentile bootstrap.

    Lengths are relative to Welch's with one feature, and to the true distance with several.
    """
    for setting, pair, n, stream in _settings():
        if n == 300 and pair.d > _FEW_FEATURES:
            continue  # a trial takes up to a second
        trials = size(400 if pair.d == 1 else 150 if n < 300 else 60)
        run = pair.sampled(n), trials, stream
        ours = simulate(*run, method="population")
        unit = baselines.welch(*run).length if pair.d == 1 else ours.distance
        rival = baselines.bootstrap(*run) if pair.d == 1 or n < 300 else None
        ratios = ours.length / unit
        yield {
            "Setting": setting,
            "d": pair.d,
            "Trials": trials,
            "Distance": f"{ours.distance[0]:.3g}",
            "Coverage": at_least(ours.covered),
            "Bootstrap covers": rate(rival.covered) if rival else "",
            "Length": median_at_most(ratios, 1.25) if pair.d == 1 and n >= 50 else median(ratios),
            "Bootstrap's length": median(rival.length / unit) if rival else "",
            "Power": rate(ours.rejected),
        }


STUDIES = (real_hybrid, real_population)
