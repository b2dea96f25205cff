"""The scripts that reproduce the paper, at a size too small to judge any claim."""

import importlib.util
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

pytest.importorskip("matplotlib")

from selinf_ot import wasserstein_2samp
from tests.studies.paper import asymptotic, claims, estimates, expression, timing
from tests.studies.paper.__main__ import ROOT, experiments, main
from tests.studies.paper.trials import DIRECTION, HYBRID, NAIVE, PAPER, RANDOMIZED, compare


@pytest.fixture
def docs(tmp_path: Path) -> Path:
    shutil.copy(ROOT / "docs/measurements/reproduction.md", tmp_path)
    return tmp_path


@pytest.fixture
def lung(tmp_path: Path) -> Path:
    """A mock of CuMiDa's layout, whose first five probes hardly vary."""
    values = np.random.default_rng(0).normal(8, [0.01] * 5 + [1] * 1000, size=(20, 1005))
    frame = pd.DataFrame(values).add_suffix("_at")
    frame.insert(0, "type", ["adenocarcinoma", "normal"] * 10)
    frame.insert(0, "samples", [f"GSM{number}" for number in range(20)])
    frame.to_csv(tmp_path / "lung.csv", index=False)
    return tmp_path / "lung.csv"


def reproduce(docs: Path, *arguments: str) -> str:
    main(["--docs", str(docs), "--saved", str(docs / "saved"), "--trials", "2", *arguments])
    return (docs / "reproduction.md").read_text(encoding="utf-8")


def test_every_experiment_writes_its_part(
    docs: Path, lung: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(timing, "SETTINGS", [(5, 1), (5, 2), (5, 3)])
    page = reproduce(docs, "--lung", str(lung))
    for name, experiment in experiments().items():
        assert (docs / "figures" / f"{name}.png").exists()
        assert f"| {DIRECTION} |" in (docs / "saved" / f"{name}.md").read_text(encoding="utf-8")
        assert "from 2 trials" in re.search(f"begin {name} .*end {name} ", page, re.DOTALL)[0]
        assert f"| [{experiment.heading}](#" in page
        assert f"# {experiment.heading}\n" in page
    assert "genes) | CuMiDa lung, d = 1,000:" in page
    assert "genes) | Khan" not in page
    assert not re.search(r"\b(nan|inf)\b", page)


def test_only_repeats_exactly_and_keeps_the_rest(docs: Path) -> None:
    def others(page: str) -> str:
        page = re.sub("begin robustness.*end robustness", "", page, flags=re.DOTALL)
        return re.sub(r"\| \[Robustness\].*", "", page)

    before = (docs / "reproduction.md").read_text(encoding="utf-8")
    reproduce(docs, "--only", "robustness")
    trials = (docs / "saved" / "robustness.csv").read_text()
    after = reproduce(docs, "--only", "robustness")
    assert (docs / "saved" / "robustness.csv").read_text() == trials
    assert after != before
    assert others(after) == others(before)
    assert reproduce(docs, "--only", "robustness", "--redraw") == after


@pytest.mark.parametrize("sigma", [1, None])
def test_each_column_is_its_own_call_and_covers_its_own_target(sigma) -> None:
    calls = {
        NAIVE: {"conditioning": "direction"},
        PAPER: {"conditioning": "coupling"},
        DIRECTION: {"conditioning": "direction"},
        RANDOMIZED: {"method": "randomized"},
    } | ({} if sigma else {HYBRID: {"conditioning": "hybrid"}})
    rng = np.random.default_rng(0)
    means = np.stack([np.ones((5, 1)), np.full((5, 1), 1.5)])
    for _ in range(20):
        x, y = rng.normal(means)
        rows = compare(x, y, 0.5, sigma=sigma)
        assert {row["method"] for row in rows} == calls.keys()
        for row in rows:
            result = wasserstein_2samp(x, y, sigma=sigma, **calls[row["method"]])
            low, high = (result.naive if row["method"] == NAIVE else result).conf_int()
            assert row["length"] == high - low
            assert row["covered"] == (low <= (np.stack(result.direction) * means).sum() <= high)


def test_a_rate_beyond_its_bound_fails_the_claim() -> None:
    trials = pd.DataFrame(
        {"n": 5, "method": method, "covered": trial < hits}
        for method, hits in ((PAPER, 900), (DIRECTION, 940))
        for trial in range(1000)
    )
    verdicts = claims.keeps_rate("", estimates.coverages(trials, ["n"]), 0.95).verdicts
    assert verdicts[PAPER].startswith("**Did not hold**")
    assert verdicts[DIRECTION].startswith("**Held**")


def test_power_is_compared_on_paired_trials() -> None:
    # A gap of 10 in 1,000 would be chance between independent rates, but not between these.
    hits = {"rival": (500, 500, 1000), PAPER: (510, 490, 1000), DIRECTION: (510, 499, 1000)}
    hits[HYBRID] = hits["rival"]
    trials = pd.DataFrame(
        {"n": n, "method": method, "pvalue": float(trial >= own[n])}
        for n in range(3)
        for trial in range(1000)
        for method, own in hits.items()
    )
    assert claims.has_more_power("", trials, ["n"], "rival").verdicts == {
        PAPER: "**Partly**: more in 1 of 3, less in 1 (1 too close to call)",
        DIRECTION: "**Held**: more in 1 of 3, less in 0 (2 too close to call)",
        HYBRID: "**Did not hold**: more in 0 of 3, less in 0 (3 too close to call)",
    }


@pytest.mark.parametrize(("n", "decimals"), [(2, 8), (5, 8), (12, 8), (12, 0)])
def test_the_rivals_supremum_is_that_of_a_linear_programme(n, decimals) -> None:
    rng = np.random.default_rng(n)
    sample, multipliers = rng.normal(size=n).round(decimals), rng.normal(size=(4, n))
    # The unknowns are f's values, with f(x_i) - f(x_j) <= |x_i - x_j| for every i and j.
    differences = (np.eye(n)[:, None] - np.eye(n)).reshape(-1, n)
    lipschitz = {"A_ub": differences, "b_ub": np.abs(differences @ sample), "bounds": (None, None)}
    expected = [
        -optimize.linprog(-xi @ (np.eye(n) - 1 / n) / np.sqrt(n), **lipschitz).fun
        for xi in multipliers
    ]
    assert asymptotic.suprema(sample, multipliers) == pytest.approx(expected, rel=1e-7)


def test_the_rivals_bootstrap_has_the_limiting_mean() -> None:
    # For uniform data the limit is the area under |a Brownian bridge|, with mean sqrt(2 pi) / 8.
    draws = asymptotic.suprema(
        np.linspace(0, 1, 200), np.random.default_rng(0).normal(size=(4000, 200))
    )
    assert draws.mean() == pytest.approx(np.sqrt(2 * np.pi) / 8, abs=4 * stats.sem(draws))


@pytest.mark.parametrize("seed", range(5))
def test_the_rivals_pvalue_is_where_its_rule_starts_to_reject(seed) -> None:
    n, m, draws = 6, 15, 200
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=n), rng.normal(1, 2, size=m)
    pvalue = asymptotic.pvalue(x, y, np.random.default_rng(99), draws)
    rng = np.random.default_rng(99)
    of_x, of_y = (asymptotic.suprema(own, rng.normal(size=(draws, len(own)))) for own in (x, y))

    def rejects(alpha):
        r = np.linspace(0, 1, 2001)[1:-1]
        q_x = np.quantile(of_x, 1 - r * alpha, method="inverted_cdf")
        q_y = np.quantile(of_y, 1 - (1 - r) * alpha, method="inverted_cdf")
        critical = np.min(np.sqrt(m / (n + m)) * q_x + np.sqrt(n / (n + m)) * q_y)
        return np.sqrt(n * m / (n + m)) * wasserstein_2samp(x, y).distance > critical

    assert rejects(min(1, pvalue + 0.5 / draws)) == (pvalue < 1)
    assert pvalue == 0 or not rejects(pvalue - 0.5 / draws)


def test_lung_keeps_the_most_variable_probes(lung: Path) -> None:
    genes, _ = expression.lung(lung)
    assert set(genes) == {f"{number}_at" for number in range(5, 1005)}


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "Cannot read"), ("a,b\n1,2", "needs the columns"), ("samples,type\n1,x", "two types")],
)
def test_a_bad_lung_file_stops_before_any_trial(
    docs: Path, content: str, message: str, capsys: pytest.CaptureFixture[str]
) -> None:
    (docs / "bad.csv").write_text(content)
    with pytest.raises(SystemExit):
        reproduce(docs, "--lung", str(docs / "bad.csv"))
    assert message in capsys.readouterr().err
    assert not (docs / "saved").exists()


def test_missing_khan_data_names_the_package(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(expression.DataError, match="--no-deps ISLP"):
        expression.khan()
