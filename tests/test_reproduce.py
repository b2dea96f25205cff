"""The scripts that reproduce the paper, at a size too small to judge any claim."""

import importlib.util
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("matplotlib")

from selinf_ot import wasserstein_2samp
from tests.studies.paper import claims, estimates, expression, methods, timing
from tests.studies.paper.__main__ import ROOT, experiments, main


@pytest.fixture
def docs(tmp_path: Path) -> Path:
    shutil.copy(ROOT / "docs" / "reproduction.md", tmp_path)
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
    for name in experiments():
        assert (docs / "figures" / f"{name}.png").exists()
        assert f"| {name} | 2 |" in page
    assert "| genes | CuMiDa lung, d = 1,000:" in page
    assert "| genes | Khan" not in page
    assert not re.search(r"\b(nan|inf)\b", page)


def test_only_repeats_exactly_and_keeps_the_rest(docs: Path) -> None:
    def others(page: str) -> str:
        page = re.sub("begin robustness.*end robustness", "", page, flags=re.DOTALL)
        return re.sub(r"\| robustness \|.*", "", page)

    before = (docs / "reproduction.md").read_text(encoding="utf-8")
    reproduce(docs, "--only", "robustness")
    trials = (docs / "saved" / "robustness.csv").read_text()
    after = reproduce(docs, "--only", "robustness")
    assert (docs / "saved" / "robustness.csv").read_text() == trials
    assert after != before
    assert others(after) == others(before)
    assert reproduce(docs, "--only", "robustness", "--redraw") == after


def test_coverage_is_of_each_methods_own_target() -> None:
    rng = np.random.default_rng(0)
    means = np.stack([np.ones((5, 1)), np.full((5, 1), 1.5)])
    for _ in range(20):
        x, y = rng.normal(means)
        for row in methods.compare(x, y, 0.5, sigma=1):
            result = wasserstein_2samp(x, y, sigma=1, **methods.OPTIONS.get(row["method"], {}))
            low, high = (result.naive if row["method"] == methods.NAIVE else result).conf_int()
            assert row["covered"] == (low <= (np.stack(result.direction) * means).sum() <= high)


def test_a_rate_beyond_its_bound_fails_the_claim() -> None:
    trials = pd.DataFrame(
        {"n": 5, "method": method, "covered": trial < hits}
        for method, hits in ((methods.PAPER, 900), (methods.DEFAULT, 940))
        for trial in range(1000)
    )
    claim = claims.keeps_rate(
        "", estimates.estimate(trials, ["n"], "covered", estimates.rate), 0.95
    )
    assert claim.paper.startswith("**Did not hold**")
    assert claim.default.startswith("**Held**")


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
