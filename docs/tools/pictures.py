"""Draw the pictures of the README and the manual, by running the examples that they follow.

Run ``python docs/tools/pictures.py`` for every page, or name the pages. Some examples need scanpy.
The figures of docs/measurements are not drawn here, but by the studies that measure them.
"""

import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n.*?^```\n)?"  # what it prints
    r"(?:\n!\[[^\n]*\]\((?P<picture>[^\n)]+)\))?",
    re.DOTALL | re.MULTILINE,
)


def draw(page: Path) -> None:
    """Run a page's examples in order, and save the figure of each that is followed by a picture."""
    examples = list(EXAMPLE.finditer(page.read_text(encoding="utf-8")))
    if not any(example["picture"] for example in examples):
        return
    names: dict[str, object] = {}
    for example in examples:
        exec(example["code"], names)
        if example["picture"]:
            path = page.parent / example["picture"]
            plt.savefig(path, dpi=90, bbox_inches="tight", metadata={"Software": None})
        plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for page in sys.argv[1:] or [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        draw(Path(page))
