"""Every calibration study still runs, and its verdicts can fail."""

import numpy as np
import pytest

from tests.studies.calibration import claims, populations
from tests.studies.calibration.__main__ import STUDIES, main, report
from tests.studies.calibration.misses import KNOWN_MISSES


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_runs_and_still_has_its_known_misses(name):
    rows = STUDIES[name](lambda count: 2)
    # These take seconds. The grids share their code, and `screen_grid` runs all of it.
    rows = [next(rows)] if name in ("blocks", "population_grid") else list(rows)
    assert len({tuple(row) for row in rows}) == 1
    assert len({row["Setting"] for row in rows}) == len(rows)
    judged = {
        (name, row["Setting"], column)
        for row in rows
        for column, cell in row.items()
        if isinstance(cell, claims.Judged)
    }
    assert judged
    assert {miss for miss in KNOWN_MISSES if miss[0] == name} <= judged


def test_the_command_prints_a_table(capsys):
    assert main(["skewed_nulls", "--scale", "0.01"]) == 0
    assert "| Lognormal, 10 vs 10 | 20 |" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rejected", "failures", "text"),
    [
        (50, 0, "| 0.050 ± 0.007 |"),
        (70, 0, "(within chance)"),
        (100, 1, "(outside its bound)"),
    ],
)
def test_a_rate_fails_only_beyond_its_binomial_error(rejected, failures, text, capsys):
    row = {"Setting": "any", "Rejected": claims.at_most(np.arange(1000) < rejected)}
    assert report("study", [row]) == failures
    assert text in capsys.readouterr().out


def test_a_known_miss_excuses_no_other_figure(capsys):
    name, setting, column = min(KNOWN_MISSES)
    missed = claims.at_least(np.zeros(100, bool))
    assert report(name, [{"Setting": setting, column: missed, "Another": missed}]) == 1
    assert capsys.readouterr().out.count("(known miss)") == 1


def test_a_rival_is_judged_on_the_same_draws():
    rival = np.arange(1000) < 500
    assert claims.keeps_up(np.arange(1000) < 450, rival, 0.05).met
    assert not claims.keeps_up(np.arange(1000) < 400, rival, 0.05).holds


@pytest.mark.parametrize("metric", ["cityblock", "euclidean"])
@pytest.mark.parametrize(("shift", "stretch"), [(0.5, 1), (0, 3)])
def test_a_moved_population_has_the_distance_that_pot_finds(metric, shift, stretch):
    values = np.array([-1.0, 0.0, 2.0])
    points = np.array([(a, b) for a in values for b in values])
    design = populations.Moved(values, 2, shift, stretch).sampled(5, metric=metric)
    expected = populations.Finite(points, shift + stretch * points).distance(metric)
    assert design(np.random.default_rng(0)).distance == pytest.approx(expected, rel=0.01)
