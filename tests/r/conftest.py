import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "R"


def lacking(what):
    message = f"{what}, so this part of the R support is untested."
    if os.environ.get("CI"):
        pytest.fail(message, pytrace=False)
    pytest.skip(message)


@pytest.fixture(scope="session")
def robjects():
    if not shutil.which("R"):
        lacking("R is not installed")
    try:
        return importlib.import_module("rpy2.robjects")
    except Exception as error:  # an rpy2 that is too new for this R raises no ImportError
        lacking(f"rpy2 cannot be imported ({error})")


@pytest.fixture(scope="session")
def rscript(tmp_path_factory):
    """Run R code in a new process that has the package attached, and return its output."""
    if not shutil.which("Rscript"):
        lacking("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    env = {**os.environ, "RETICULATE_PYTHON": sys.executable}
    env["R_LIBS"] = os.pathsep.join(filter(None, [str(folder), env.get("R_LIBS")]))
    env["PYTHONPATH"] = str(PACKAGE.parent)
    env.pop("PYTHON_SESSION_INITIALIZED", None)  # rpy2 sets it, to send reticulate to this process

    def run(*command):
        return subprocess.run(
            command, env=env, cwd=folder, capture_output=True, encoding="utf-8", timeout=300
        )

    def output(*command):
        done = run(*command)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run_code(code):
        (folder / "script.R").write_text(f"library(selinfot)\n{code}", encoding="utf-8")
        return output("Rscript", "script.R")

    if run("Rscript", "-e", "library(reticulate); library(generics); library(jsonlite)").returncode:
        lacking("R lacks reticulate or generics")
    output("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", folder, PACKAGE)
    return run_code
