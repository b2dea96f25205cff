"""The Python half of the bridge, with no R."""

import ast
import re
import threading
import warnings
from pathlib import Path

import joblib
import numpy as np
import pytest

import selinf_ot
from selinf_ot import SolverError, wasserstein_2samp
from selinf_ot._r import bridge
from selinf_ot._rdata import wire
from selinf_ot._rdata.inbound import as_value
from selinf_ot._rdata.outbound import as_vector
from selinf_ot._rdata.spelling import in_r
from selinf_ot._results import features

PYTHON_ONLY = re.compile(
    r"`(alpha|rng|missing|null_value|pvalue\w*|conf_\w+|True|False|None)[`(=]|=(True|False|None)"
    r'|"two-sided"`|\b(pd|np)\.|NumPy|pandas|`\.\w+|na_values|skiprows|(index_col|thousands|decimal)='
)
# R checks the level itself. The others are code, in an annotation or as an attribute's name.
NEVER_IN_R = ["Give the level to the result's", "`alpha` must be a number", "[Any]", "to_pandas"]


def ask(**arguments):
    request = {"x": [0.1, 0.9, 1.4], "y": [5.2, 6.3, 7.7], "conf.level": 0.95, **arguments}
    reply = wire.read(bridge.answer("2samp", wire.write(as_vector(request))))
    return dict(zip(reply.attribute("names"), reply.items, strict=True))


class WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node):
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)


def messages():
    """The text in the modules that can raise an error or add a note during a test."""
    package = Path(selinf_ot.__file__).parent
    folders = ("_io", "_model", "_methods", "_ot", "_univariate", "_design")
    paths = [path for folder in folders for path in (package / folder).rglob("*.py")]
    for path in [
        *paths,
        package / "_api.py",
        *package.glob("_table/*.py"),
        *package.glob("_screen/*.py"),
    ]:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        skipped = set()
        for node in ast.walk(WithoutDocstrings().visit(tree)):
            if isinstance(node, ast.JoinedStr):
                skipped.update(node.values)
                yield "".join(p.value if isinstance(p, ast.Constant) else "x" for p in node.values)
            elif isinstance(node, ast.Constant) and node not in skipped:
                yield str(node.value)


def test_no_message_keeps_pythons_spelling():
    assert sum(bool(PYTHON_ONLY.search(text)) for text in messages()) > 10
    texts = [text for text in messages() if PYTHON_ONLY.search(in_r(text))]
    assert [text for text in texts if not any(part in text for part in NEVER_IN_R)] == []


def test_the_users_text_is_left_alone_and_python_keeps_its_wording():
    text = "`alpha` (1, 2) nan"
    assert repr(text) in as_value(ask(x=[text, text])["error"], "error")["message"]
    assert "`seed`" in as_value(ask(seed=-1)["error"], "error")["message"]
    with pytest.raises(selinf_ot.InputError, match="`rng`"):
        wasserstein_2samp([1, 2], [3, 4], rng=-1)


@pytest.mark.parametrize("name", [name for name in bridge._CHOICES if name != "adjust"])
def test_every_choice_can_be_shortened(name):
    frame = {"a": [0.1, 0.9, 5.2, 6.3], "g": [1, 1, 2, 2]}
    with pytest.raises(selinf_ot.InputError, match="must be one of") as refusal:
        selinf_ot.wasserstein_table("a ~ g", frame, **{name: "?"})
    offered = set(re.findall(r"'([a-z]+)'", str(refusal.value)))  # cvxpy's own are in capitals
    assert {bridge._in_full(name, word[:-1]) for word in offered} == offered != set()


def test_plain_values_survive_the_trip():
    value = {"text": "größe", "flag": True, "none": None, "parts": (1, [0.5, np.inf]), "empty": ()}
    assert as_value(wire.read(wire.write(as_vector(value))), "value") == value
    matrix = np.arange(6.0).reshape(2, 3)
    assert np.array_equal(as_value(wire.read(wire.write(as_vector(matrix))), "value"), matrix)


@pytest.mark.parametrize(
    ("error", "kind", "text"),
    [
        (SolverError('Use `solver="network"`.'), "solver", 'Use `solver="network"`.'),
        (ImportError("no numba"), "setup", "Install selinf_ot again"),
        (MemoryError(), "python", "Use fewer rows."),
        (KeyError("k"), "python", "KeyError('k'). Please report this"),
    ],
)
def test_errors_and_earlier_warnings_come_back_as_data(monkeypatch, error, kind, text):
    def failing(**arguments):
        for _ in range(2):
            warnings.warn("Mind `rng`.", selinf_ot.SelinfWarning, stacklevel=1)
        raise error

    monkeypatch.setitem(bridge._TESTS, "2samp", failing)
    reply = ask()
    described = as_value(reply["error"], "error")
    assert (described["kind"], reply["warnings"].items) == (kind, ["Mind `seed`."])
    assert text in described["message"]


def test_fitting_screens_no_feature(monkeypatch):
    monkeypatch.setattr(features, "screen_samples", None)
    assert "value" in ask()
    with pytest.raises(TypeError):
        wasserstein_2samp([0.1, 0.9], [5.2, 6.3]).by_feature()


def test_workers_are_threads(monkeypatch):
    seen = []

    def spying(**arguments):
        joblib.Parallel(2)([joblib.delayed(lambda: seen.append(threading.get_ident()))()])
        return wasserstein_2samp(**arguments)

    monkeypatch.setitem(bridge._TESTS, "2samp", spying)
    assert "value" in ask()
    assert len(seen) == 1  # a process would have filled its own copy of the list
    assert seen != [threading.get_ident()]
