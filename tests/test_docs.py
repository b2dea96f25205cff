"""The Python in the README and the manual runs, and prints what the page says it does."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import selinf_ot

ROOT = Path(__file__).parents[1]
# A text block straight after a Python block is its output.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


# The R page needs rpy2, so its examples run with the R tests.
@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if EXAMPLE.search(text) and page != "docs/r.md"]
)
def test_examples(page, capsys):
    names = {}
    for code, output in EXAMPLE.findall(PAGES[page]):
        exec(compile(code, page, "exec"), names)
        assert capsys.readouterr().out.split() == output.split()
    plt.close("all")


def test_the_public_names_are_exactly_those_documented():
    documented = re.findall(r"^::: selinf_ot\.(\w+)$", PAGES["docs/api.md"], re.M)
    public = [name for name in vars(selinf_ot) if not name.startswith("_")]
    assert sorted(documented) == sorted(selinf_ot.__all__) == sorted(public)


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\((docs/[\w-]+\.md)\)", PAGES["README.md"]))
    assert linked == PAGES.keys() - {"README.md"}
