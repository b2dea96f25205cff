"""Put into the wheel what the Python package takes from the repository, for its R support."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RFiles(BuildHookInterface):
    """Adds the R code that Python also runs, and the commit that the R package checks."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # which finds both in the clone
            return
        root, added = Path(self.root), build_data["force_include"]
        for name in ("printing.R", "values.R"):
            added[str(root / "R" / "R" / name)] = f"selinf_ot/_rdata/{name}"
        if commit := _commit(root):
            stamp = Path(self._scratch.name) / "commit.txt"
            stamp.write_text(commit)
            added[str(stamp)] = "selinf_ot/_r/commit.txt"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


def _commit(root: Path) -> str:
    if not (root / ".git").exists() or not shutil.which("git"):
        return ""
    done = subprocess.run(["git", "rev-parse", "HEAD"], cwd=root, capture_output=True, text=True)
    return "" if done.returncode else done.stdout
