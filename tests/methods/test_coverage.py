"""Quick versions of the studies that `python -m tests.studies.calibration` runs at length."""

import numpy as np
import pytest

from tests.studies.calibration import designs
from tests.studies.calibration.trials import consistent, pivots, simulate, uniformity


def assert_uniform(values):
    assert uniformity(values) > 1e-3
    assert consistent(np.abs(values - 0.5) < 0.475, 0.95, 0.95)


@pytest.mark.parametrize("conditioning", ["direction", "coupling"])
@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
@pytest.mark.parametrize(
    ("kind", "shape", "trials"), [("per value", (6, 4, 1), 400), ("full cov", (3, 3, 2), 200)]
)
def test_the_pivot_is_uniform(kind, shape, trials, metric, conditioning):
    design = designs.spread_out(kind, *shape)
    assert_uniform(pivots(design, trials, metric=metric, conditioning=conditioning))


@pytest.mark.parametrize(
    ("design", "trials"),
    [
        pytest.param(designs.shifted(5, 5, 1, 0.0), 1000, id="no shift"),
        pytest.param(designs.shifted(5, 5, 1, 6.0), 2000, id="separated"),
        pytest.param(designs.shifted(20, 5, 1, 3.0, sd_y=3.0), 1000, id="unequal"),
        pytest.param(designs.shifted(5, 5, 3, 2.0, correlation=0.5), 300, id="three features"),
        pytest.param(designs.shifted(5, 5, 1, 3.0, replicates=5), 1000, id="noise_data"),
    ],
)
def test_coverage_with_estimated_noise(design, trials):
    assert consistent(simulate(design, trials, conditioning="direction").covered, least=0.93)


@pytest.mark.parametrize("shift", [0.0, 1.0])
@pytest.mark.parametrize(
    ("record", "noise"),
    [
        pytest.param(designs.rounded(0.1), None, id="fine"),
        pytest.param(designs.rounded(1.0), None, id="coarse"),
        pytest.param(designs.rounded(1.0), {"sigma": 1.0}, id="coarse, known noise"),
        pytest.param(designs.rounded_then_logged, None, id="logged"),
        pytest.param(designs.clipped, None, id="clipped"),
    ],
)
def test_coverage_on_tied_data(record, noise, shift):
    outcomes = simulate(
        designs.recorded(record, 20, shift, noise=noise), 400, conditioning="direction"
    )
    assert consistent(outcomes.covered, least=0.93)
    assert shift or consistent(outcomes.rejected, most=0.06)


@pytest.mark.parametrize(
    ("source", "trials"),
    [
        (("iris", "versicolor", ["petal_width"]), 600),
        (("iris", "virginica", None), 150),
        (("wine", 2, ["alcohol"]), 600),
        (("wine", 3, None), 150),
    ],
    ids=str,
)
def test_halves_of_one_class_are_rejected_at_the_stated_rate(source, trials):
    outcomes = simulate(designs.halves(*source), trials, conditioning="direction")
    assert consistent(outcomes.rejected, 0.04, 0.06)


def test_the_default_event_is_far_shorter_and_more_powerful_than_the_papers():
    design = designs.shifted(50, 50, 1, 1.0, known=True)
    default, paper = (simulate(design, 500, conditioning=c) for c in ("direction", "coupling"))
    assert np.median(paper.length) > 100 * np.median(default.length)
    assert consistent(default.rejected, least=0.8)
    assert consistent(paper.rejected, 0.05, 0.06)


def test_the_naive_interval_fails_where_the_selective_one_holds():
    outcomes = simulate(designs.shifted(10, 10, 4, 0.0, known=True), 150)
    assert consistent(outcomes.covered, 0.95, 0.95)
    assert consistent(outcomes.naive_covered, most=0.04)


@pytest.mark.parametrize("noise_scale", [0.5, 2.0])
@pytest.mark.parametrize("kind", designs.NOISE_KINDS)
def test_one_randomized_draw_is_exact(kind, noise_scale):
    design = designs.spread_out(kind, 4, 3, 1 if noise_scale < 1 else 2)
    assert_uniform(pivots(design, 200, method="randomized", n_draws=1, noise_scale=noise_scale))


def test_averaged_draws_cover_with_known_noise():
    outcomes = simulate(designs.spread_out("per value", 6, 4, 1), 400, method="randomized")
    assert consistent(outcomes.covered, least=0.95)


@pytest.mark.parametrize("d", [5, 200])
def test_averaged_draws_hold_their_level_with_estimated_noise(d):
    outcomes = simulate(designs.shifted(10, 10, d, 0.0, correlation=0.5), 80, method="randomized")
    assert consistent(outcomes.covered, least=0.94)
    assert consistent(outcomes.rejected, most=0.06)
