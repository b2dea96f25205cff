"""The Python in the README and the manual runs, and prints what the page says it does."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import selinf_ot

ROOT = Path(__file__).parents[1]
# A text block straight after a Python block is its output.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
# The R page needs rpy2, so its examples run with the R tests.
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(PAGES[page]) and page != "docs/r.md"]
WITH_SCANPY = [page for page in WITH_EXAMPLES if "import scanpy" in PAGES[page]]


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if page not in WITH_SCANPY])
def test_examples(page, capsys):
    names = {}
    for code, output in EXAMPLE.findall(PAGES[page]):
        exec(compile(code, page, "exec"), names)
        assert capsys.readouterr().out.split() == output.split()
        plt.close("all")


@pytest.mark.parametrize("page", WITH_SCANPY)
def test_examples_with_scanpy(page, capsys):
    pytest.importorskip("scanpy", reason="`make test-oldest` has scanpy, and runs this.")
    test_examples(page, capsys)


@pytest.mark.parametrize("call", re.findall(r"\| `(wasserstein_.*)` \|", PAGES["docs/choosing.md"]))
def test_each_call_that_a_reader_can_arrive_at_finds_a_clear_difference(call):
    rng = np.random.default_rng(0)
    group = np.tile([0, 1], 60)
    df = pd.DataFrame(rng.normal(3 * group[:, None], size=(120, 3)), columns=["x", "y", "z"])
    df = df.assign(g=group, id=np.arange(120) // 2, batch=np.arange(120) // 60, x_se=1.0, y_se=1.0)
    df = df.assign(w=rng.uniform(1, 2, 120), n=rng.integers(1, 4, 120))
    assert np.max(eval(call, {**vars(selinf_ot), "df": df}).pvalue) < 0.01


def test_the_api_page_is_current_and_has_exactly_the_public_names():
    written = runpy.run_path(str(ROOT / "docs/tools/api.py"))["page"]()
    assert PAGES["docs/api.md"] == written, "Run: python docs/tools/api.py"
    documented = re.findall(r"^### (\w+)$", written, re.M)
    public = [name for name in vars(selinf_ot) if not name.startswith("_")]
    assert sorted(documented) == sorted(selinf_ot.__all__) == sorted(public)


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\((docs/[\w/-]+\.md)\)", PAGES["README.md"]))
    assert linked == PAGES.keys() - {"README.md"}


def test_every_part_of_the_project_has_the_same_version():
    version = selinf_ot.__version__
    lines = {
        "CHANGELOG.md": f"## {version}",
        "CITATION.cff": f"version: {version}",
        "R/DESCRIPTION": f"Version: {version}",
        "R/NEWS.md": f"# selinfot {version}",
    }
    for file, line in lines.items():
        assert line in (ROOT / file).read_text(encoding="utf-8").splitlines(), file
