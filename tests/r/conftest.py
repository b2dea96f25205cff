import importlib
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "R"
NEEDS = runpy.run_path(str(PACKAGE / "tools" / "needs.py"))


@pytest.fixture(scope="session")
def need():
    """Skip unless R has these packages or programs. Under CI, fail."""

    def check(*needs):
        if absent := NEEDS["missing"](needs):
            message = f"This part of the R support is untested without {', '.join(absent)}."
            if NEEDS["skips_fail"]():
                pytest.fail(message, pytrace=False)
            pytest.skip(message)

    return check


@pytest.fixture(scope="session")
def robjects(need):
    need(*NEEDS["CHECKS"]["rpy2"][1])
    return importlib.import_module("rpy2.robjects")


@pytest.fixture(scope="session")
def rscript(need, tmp_path_factory):
    """Run R code in a new process that has the package attached, and return its output."""
    need(*NEEDS["CHECKS"]["parity"][1])
    folder = tmp_path_factory.mktemp("r")
    env = {**os.environ, "RETICULATE_PYTHON": sys.executable}
    env["R_LIBS"] = os.pathsep.join(filter(None, [str(folder), env.get("R_LIBS")]))
    env["PYTHONPATH"] = str(PACKAGE.parent)
    env.pop("PYTHON_SESSION_INITIALIZED", None)  # rpy2 sets it, to send reticulate to this process

    def output(*command):
        done = subprocess.run(
            command, env=env, cwd=folder, capture_output=True, encoding="utf-8", timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run_code(code):
        (folder / "script.R").write_text(f"library(selinfot)\n{code}", encoding="utf-8")
        return output("Rscript", "script.R")

    output("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", folder, PACKAGE)
    return run_code
