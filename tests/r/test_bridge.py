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

PYTHON_ONLY = re.compile(
    r"`(alpha|rng|missing|null_value|pvalue\w*|conf_\w+|True|False|None|\w+=[^`]*)[`(]"
    r"|\b(pd|np)\.|NumPy|pandas|\.astype|na_values|skiprows|index_col|thousands =|decimal ="
)
# The R package checks its arguments' names itself, so this message never reaches it.
CHECKED_IN_R = "Give the level to the result's"


def ask(**arguments):
    request = {"x": [0.1, 0.9, 1.4], "y": [5.2, 6.3, 7.7], "conf.level": 0.95, **arguments}
    reply = wire.read(bridge.answer("2samp", wire.write(as_vector(request))))
    return dict(zip(reply.attribute("names"), reply.items, strict=True))


def messages():
    """The text in the modules that can raise an error or add a note during a test."""
    package = Path(selinf_ot.__file__).parent
    folders = ("_io", "_model", "_methods", "_ot")
    paths = [path for folder in folders for path in (package / folder).rglob("*.py")]
    for path in [*paths, package / "_api.py", package / "_table.py"]:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}  # docstrings
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                skipped.update(node.values)
                yield "".join(p.value if isinstance(p, ast.Constant) else "x" for p in node.values)
            elif isinstance(node, ast.Constant) and node not in skipped:
                yield str(node.value)


def test_no_message_keeps_pythons_spelling():
    texts = [text for text in messages() if " " in text and CHECKED_IN_R not in text]
    assert sum(bool(PYTHON_ONLY.search(text)) for text in texts) > 10
    assert [text for text in map(in_r, texts) if PYTHON_ONLY.search(text)] == []


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ('Use `missing="drop"`.', "Use `na.action = na.omit`."),
        ("The group's `rng` isn't `None`.", "The group's `seed` isn't `NULL`."),
        ("Column '`alpha` (1, 2)' holds -inf.", "Column '`alpha` (1, 2)' holds -Inf."),
        ('Column "it\'s `rng`" has shape (3,).', 'Column "it\'s `rng`" has length 3.'),
        ("It must be (2, 2), not [1.0, 2.0].", "It must be 2 by 2, not c(1.0, 2.0)."),
    ],
)
def test_messages_are_reworded_but_the_users_text_is_not(python, r):
    assert in_r(python) == r


def test_plain_values_survive_the_trip():
    value = {"text": "größe", "flag": True, "none": None, "parts": (1, [0.5, np.inf]), "empty": ()}
    assert as_value(wire.read(wire.write(as_vector(value))), "value") == value
    matrix = np.arange(6.0).reshape(2, 3)
    assert np.array_equal(as_value(wire.read(wire.write(as_vector(matrix))), "value"), matrix)


@pytest.mark.parametrize(
    ("error", "kind", "text"),
    [
        (SolverError('Use `solver="network"`.'), "solver", 'Use `solver = "network"`.'),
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


def test_workers_are_threads(monkeypatch):
    seen = []

    def spying(**arguments):
        joblib.Parallel(2)([joblib.delayed(lambda: seen.append(threading.get_ident()))()])
        return wasserstein_2samp(**arguments)

    monkeypatch.setitem(bridge._TESTS, "2samp", spying)
    assert "value" in ask()
    assert len(seen) == 1  # a process would have filled its own copy of the list
    assert seen != [threading.get_ident()]
