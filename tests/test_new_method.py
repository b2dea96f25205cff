"""The method in docs/architecture.md works everywhere, with one new file and one line changed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import selinf_ot

PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
PROGRAM = """
import pickle
import selinf_ot as so
from selinf_ot._r import bridge
from selinf_ot._rdata import wire
from selinf_ot._rdata.outbound import as_vector

x, y = [1.0, 2.0, 4.0], [3.0, 5.0, 8.0]
result = pickle.loads(pickle.dumps(so.wasserstein_2samp(x, y, method="midpoint")))
lacking = []
for name in (name for name in dir(result) if not name.startswith("_") and name != "to_r"):
    try:
        member = getattr(result, name)
        str(member() if callable(member) else member)
    except so.NotApplicableError:
        lacking.append(name)
print(lacking, result.stderr, round(result.conf_int().high, 2), "made up" in str(result.summary()))
table = so.wasserstein_table("a ~ g", {"a": x + y, "g": list("pppqqq")}, method="midpoint")
print(round(table["conf_high"][0], 2), so.plot_table(table).has_data())
request = {"x": x, "y": y, "conf.level": 0.95, "method": "mid"}
reply = wire.read(bridge.answer("2samp", wire.write(as_vector(request))))
htest = dict(zip(reply.items[0].attribute("names"), reply.items[0].items))
print(round(htest["conf.int"].items[1], 2))
"""


def with_example(folder):
    """Copy the package into a folder, and add the method as the page says."""
    package = folder / "selinf_ot"
    shutil.copytree(
        Path(selinf_ot.__file__).parent, package, ignore=shutil.ignore_patterns("*.nb?")
    )
    (package / "_methods" / "midpoint.py").write_text(
        re.search(r"```python\n(.*?)```", PAGE, re.S)[1]
    )
    names = package / "_typing.py"
    names.write_text(
        names.read_text().replace("MethodName = Literal[", 'MethodName = Literal["midpoint", ')
    )


def test_the_example_is_a_whole_method(tmp_path):
    with_example(tmp_path)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "MPLBACKEND": "agg"}
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    # These belong to other methods, and say so.
    lacking = ["contributions", "direction", "naive", "null_distribution", "truncation"]
    assert run.stdout.splitlines() == [f"{lacking} 1.0 4.96 True", "4.96 True", "4.96"], run.stderr
