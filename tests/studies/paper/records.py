"""Keep an experiment's trials on disk, with a note of how they were made."""

import json
import os
import platform
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import selinf_ot


class Run(NamedTuple):
    """The size and cost of one run of an experiment."""

    trials: int
    cpu_seconds: float
    machine: str


def machine() -> str:
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, NumPy {np.__version__}, "
        f"selinf_ot {selinf_ot.__version__}"
    )


def save(folder: Path, name: str, trials: pd.DataFrame, run: Run) -> None:
    """Write NAME.csv and NAME.json."""
    folder.mkdir(parents=True, exist_ok=True)
    trials.to_csv(folder / f"{name}.csv", index=False)
    (folder / f"{name}.json").write_text(json.dumps(run._asdict()))


def load(folder: Path, name: str) -> tuple[pd.DataFrame, Run]:
    """Read what `save` wrote."""
    trials = pd.read_csv(folder / f"{name}.csv")
    return trials, Run(**json.loads((folder / f"{name}.json").read_text()))
