"""What each R check needs, and what this machine lacks. It uses only the standard library.

report     say which checks are skipped and how to get them; under CI, fail if there are any
runnable   print the checks that can run
debian     print the Debian packages that are missing
"""

import email
import functools
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

_DESCRIPTION = email.message_from_bytes((Path(__file__).parents[1] / "DESCRIPTION").read_bytes())
_PART_OF_R = {"graphics", "grDevices", "methods", "stats", "tools", "utils"}
_ENTRY = re.compile(r"([\w.]+)(?:\s*\(>= ([\d.-]+)\))?")


def _field(name: str) -> dict[str, str]:
    """The packages in a field of DESCRIPTION, each with its lowest version."""
    entries = _ENTRY.findall(_DESCRIPTION[name])
    return {package: lowest for package, lowest in entries if package not in _PART_OF_R}


_LOWEST = _field("Depends") | _field("Imports") | _field("Suggests")
_INSTALLED = ["R", *_field("Imports")]
_RUNNING = [*_INSTALLED, "libpython"]
# Each check's title and needs. A need is an R package, unless it is rpy2 or in _PROGRAMS.
CHECKS = {
    "rpy2": ("the tests of rpy2 input", ["R", "rpy2"]),
    "parity": ("the tests that compare R with Python", [*_RUNNING, "jsonlite"]),
    "testthat": ("the R package's tests", [*_RUNNING, "testthat", "tibble", "withr"]),
    "check": (
        "R CMD check, and any test that uses what is missing",
        [*_RUNNING, *_field("Suggests"), "git", "pandoc"],
    ),
    "lint": ("lintr", [*_INSTALLED, "lintr"]),
    "install": ("the trial installation (CI runs it)", [*_RUNNING, "dplyr", "git", "remotes"]),
}
_PROGRAMS = {"R": "r-base-core", "git": "git", "libpython": "libpython3-dev", "pandoc": "pandoc"}
_EVERYTHING = sorted({need for _, needs in CHECKS.values() for need in needs}, key=str.lower)

_PROBE = """
for (entry in strsplit(commandArgs(TRUE), "=")) {
  name <- if (entry[[1]] == "R") "base" else entry[[1]]
  loads <- requireNamespace(name, quietly = TRUE)
  if (loads && packageVersion(name) >= entry[[2]]) writeLines(entry[[1]])
}
"""


def skips_fail() -> bool:
    """Whether this is CI, where every check has to run."""
    return os.environ.get("CI", "").lower() not in ("", "0", "false")


def missing(needs: Iterable[str]) -> list[str]:
    """The needs that are absent, too old, or cannot be loaded."""
    needs = list(needs)
    in_r = [need for need in needs if need not in ("git", "libpython", "pandoc", "rpy2")]
    wanted = [f"{need}={_LOWEST.get(need) or '0.0'}" for need in in_r]
    found = _output("Rscript", "-e", _PROBE, *wanted).split()
    return [need for need in needs if not (need in found if need in in_r else _is_present(need))]


@functools.cache
def _is_present(need: str) -> bool:
    if need == "rpy2":  # in a process of its own, since one that does not fit this R can crash
        return "loaded" in _output(sys.executable, "-c", "import rpy2.robjects; print('loaded')")
    if need == "libpython":  # which reticulate embeds
        folders = [*sysconfig.get_config_vars("LIBDIR", "LIBPL"), f"{sys.base_prefix}/lib"]
        pattern = f"libpython{sysconfig.get_python_version()}*.[sd][oy]*"
        files = (file for folder in folders if folder for file in Path(folder).glob(pattern))
        return os.name == "nt" or any(file.exists() for file in files)
    return shutil.which(need) is not None


def _output(*command: str) -> str:
    if not shutil.which(command[0]):
        return ""
    return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout


def _debian(needs: list[str]) -> list[str]:
    return [_PROGRAMS.get(need, f"r-cran-{need.lower()}") for need in needs if need != "rpy2"]


def _remedy(absent: list[str]) -> list[str]:
    lines = []
    if debian := _debian(absent):
        command = f"sudo apt-get install --no-install-recommends {' '.join(debian)}"
        lines += ["To install on Debian or Ubuntu:", f"    {command}"]
    if packages := [need for need in absent if need not in (*_PROGRAMS, "rpy2")]:
        names = ", ".join(f'"{package}"' for package in packages)
        lines += ["Elsewhere, or if those are too old, run this in R:"]
        lines += [f"    install.packages(c({names}))"]
    if "rpy2" in absent:
        lines += ["rpy2 needs an R with a shared library. To install it, or see why that fails:"]
        lines += ["    make rpy2"]
    return lines


def _report(absent: list[str]) -> None:
    skipped = [title for title, needs in CHECKS.values() if set(needs) & set(absent)]
    heading = "CI may skip no R check, but these cannot run:" if skips_fail() else "Skipped:"
    named = [f"{need} (>= {_LOWEST[need]})" if _LOWEST.get(need) else need for need in absent]
    lines = ["", heading, *(f"    {title}" for title in skipped), f"Missing: {', '.join(named)}"]
    print(*lines, *_remedy(absent), sep="\n")
    sys.exit(skips_fail())


def main() -> None:
    """Run the command that was named."""
    if sys.argv[1:] not in (["report"], ["runnable"], ["debian"]):
        sys.exit(__doc__)
    absent = missing(_EVERYTHING)
    if sys.argv[1] == "debian":
        print(*_debian(absent))
    elif sys.argv[1] == "runnable":
        print(*(check for check, (_, needs) in CHECKS.items() if set(needs).isdisjoint(absent)))
    elif absent:
        _report(absent)


if __name__ == "__main__":
    main()
