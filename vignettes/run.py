"""Execute the notebooks in this folder, and fail if any gives an error or a warning."""

import argparse
import functools
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).resolve().parent


def check(path: Path, *, write: bool) -> str | None:
    """Run a notebook in a fresh kernel. Return what went wrong, if anything did."""
    notebook = nbformat.read(path, as_version=4)
    try:
        _execute(notebook)
    except CellExecutionError as error:
        return str(error)
    for cell in notebook.cells:
        # Standard error holds local paths and progress bars, so none of it is saved.
        for output in [out for out in cell.get("outputs", []) if out.get("name") == "stderr"]:
            if "Warning: " in output.text:
                return output.text
            cell.outputs.remove(output)
    if write:
        notebook.metadata.language_info = {"name": "python"}
        nbformat.write(notebook, path)
    return None


def _execute(notebook: nbformat.NotebookNode) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Kernels that start together can race for a TCP port, but not for files of their own.
        channel = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        kernel = AsyncKernelManager(kernel_name="python3", **channel)
        client = NotebookClient(
            notebook, km=kernel, timeout=300, record_timing=False, coalesce_streams=True
        )
        client.execute(cleanup_kc=True)


def main() -> None:
    """Execute the notebooks that were named, or all of them, side by side."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all of them")
    parser.add_argument("--write", action="store_true", help="save the new outputs")
    args = parser.parse_args()
    paths = args.notebooks or sorted(FOLDER.glob("*.ipynb"))
    with ProcessPoolExecutor(min(len(paths), os.cpu_count() or 1)) as pool:
        problems = list(pool.map(functools.partial(check, write=args.write), paths))
    for path, problem in zip(paths, problems, strict=True):
        print(f"{path.name}: FAILED\n{problem}" if problem else f"{path.name}: ok")
    sys.exit(any(problems))


if __name__ == "__main__":
    main()
