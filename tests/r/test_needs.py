"""The R checks are skipped where they cannot run, with a remedy; under CI they fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[2] / "R" / "tools"
REPORT = (sys.executable, TOOLS / "needs.py", "report")


@pytest.fixture
def without_r(tmp_path):
    for program in ("bash", "cat", "dirname", "mkdir", "mktemp", "rm", "touch"):
        (tmp_path / program).symlink_to(shutil.which(program))
    return {"PATH": str(tmp_path), "R_HOME": str(tmp_path)}


@pytest.fixture
def bare_r(need, tmp_path):
    """Settings that hide the site's and the user's packages."""
    need("R")
    settings = dict.fromkeys(["R_LIBS", "R_LIBS_SITE", "R_LIBS_USER"], str(tmp_path))
    if run("Rscript", "-e", "loadNamespace('generics')", **settings).returncode == 0:
        pytest.skip("This R keeps packages where they cannot be hidden.")
    return settings


def run(*command, **settings):
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


@pytest.mark.parametrize(("ci", "status"), [("", 0), ("false", 0), ("true", 1)])
def test_without_r_the_checks_are_skipped_except_under_ci(without_r, ci, status):
    report = run(*REPORT, CI=ci, **without_r)
    assert report.returncode == status
    assert {"apt-get", "r-base-core", "r-cran-knitr", "pandoc"} <= set(report.stdout.split())
    check = run("bash", TOOLS / "check.sh", sys.executable, "--install", CI=ci, **without_r)
    assert check.returncode == status, check.stderr


def test_a_bare_r_is_told_to_install_only_what_it_lacks(bare_r):
    words = run(*REPORT, CI="", **bare_r).stdout.split()
    assert "r-cran-generics" in words
    assert "r-base-core" not in words
    assert run("bash", TOOLS / "check.sh", sys.executable, CI="", **bare_r).returncode == 0


def test_an_rpy2_that_crashes_counts_as_missing(without_r, tmp_path):
    (tmp_path / "rpy2.py").write_text("import os; os._exit(139)")
    report = run(*REPORT, CI="", PYTHONPATH=str(tmp_path), **without_r)
    assert (report.returncode, report.stdout.splitlines()[-1].strip()) == (0, "make rpy2")
