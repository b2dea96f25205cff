import os
import subprocess
import sys
from unittest import mock

from selinf_ot._ot.simplex import jit
from tests.ot.routes import through

SMALL_CALL = """
import sys
import numpy as np
from selinf_ot._methods.conditional.event_ends import Line
from selinf_ot._methods.conditional.event_ends import first_exit
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import solve

x, y = np.random.default_rng(0).normal(size=(2, 20, 2))
plan = solve(METRICS["cityblock"], x, y, "network")
weights = plan.signed_flows(x, y)
first_exit(METRICS["cityblock"], plan, Line(x, y, y, x), weights, 15.0, coupling=False)
print("numba" in sys.modules)
"""


def test_a_small_first_call_does_not_import_numba():
    run = subprocess.run([sys.executable, "-c", SMALL_CALL], capture_output=True, text=True)
    assert run.stdout.strip() == "False", run.stderr


DEFAULT_CALLS = """
import sys
import numpy as np
from selinf_ot import wasserstein_2samp
from selinf_ot._ot.simplex import jit

jit.INTERPRETER_SECONDS = 1e9  # only the size of a problem can ask for numba
x, y = np.random.default_rng(0).normal(size=(2, 250, 3))
for shift in (0.0, 3.0):
    for points in (x, y + shift), (x.round(1), (y + shift).round(1)):
        wasserstein_2samp(*points).conf_int()
print("numba" in sys.modules)
"""


def test_default_calls_on_hundreds_of_rows_do_not_import_numba():
    run = subprocess.run([sys.executable, "-c", DEFAULT_CALLS], capture_output=True, text=True)
    assert run.stdout.strip() == "False", run.stderr


KERNEL = """
import sys, warnings
import numpy as np
from selinf_ot._ot.simplex.jit import Kernel

class Stream:
    write, flush = sys.stdout.write, sys.stdout.flush

if sys.argv[1] == "terminal":
    Stream.isatty = lambda self: True
sys.stderr = Stream()
warnings.simplefilter("error", RuntimeWarning)

@Kernel
def inverse(values):
    return 1.0 / values[0]

print(inverse.for_size(10**9)(np.zeros(1)))
"""


def run_kernel(folder, stream, **settings):
    """What a new process prints, on either stream, as it runs a kernel on a large problem."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder), **settings}
    command = [sys.executable, "-c", KERNEL, stream]
    return subprocess.run(command, capture_output=True, text=True, env=environment).stdout


def test_only_compiling_is_announced_and_a_broken_cache_is_rebuilt(tmp_path):
    assert run_kernel(tmp_path, "no isatty") == "inf\n"
    assert run_kernel(tmp_path, "terminal") == "inf\n"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    notice, answer = run_kernel(tmp_path, "terminal").splitlines()
    assert "compiling" in notice
    assert answer == "inf"
    assert index.stat().st_size > 0


def test_numba_can_be_switched_off(tmp_path):
    assert run_kernel(tmp_path, "terminal", NUMBA_DISABLE_JIT="1") == "inf\n"


def test_a_middling_problem_loads_compiled_code_but_does_not_compile_it(tmp_path):
    def uses_numba(*size):
        program = KERNEL.replace("10**9", ", ".join(size)) + "print('numba' in sys.modules)"
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        run = subprocess.run(
            [sys.executable, "-c", program, ""], capture_output=True, env=environment
        )
        return {b"True": True, b"False": False}[run.stdout.split()[-1]]

    assert not uses_numba("50_000")
    assert uses_numba("10**9")
    assert uses_numba("50_000")
    assert uses_numba("10**6", "at_rest=True")
    assert not uses_numba("50_000", "at_rest=True")


MODULES = {
    "factors": "FACTOR = 2",
    "steps": """
from factors import FACTOR
from selinf_ot._ot.simplex.jit import helper

@helper
def scaled(value):
    return FACTOR * value
""",
    "program": """
from steps import scaled
from selinf_ot._ot.simplex.jit import _cache_key

def total(value):
    return scaled(value) + 1

print(_cache_key(total))
""",
    "neighbour": "",
}


def test_the_cache_key_follows_a_kernels_helpers_and_constants_and_nothing_else(tmp_path):
    def key(**changed):
        for name, source in (MODULES | changed).items():
            (tmp_path / f"{name}.py").write_text(source)
        return subprocess.check_output([sys.executable, "-B", tmp_path / "program.py"])

    first = key()
    assert key(neighbour="OTHER = 1") == first
    assert key(factors="FACTOR = 3") != first
    assert key(steps=MODULES["steps"].replace("*", "+")) != first


def test_a_large_problem_has_only_its_own_packages_kernels_compiled(monkeypatch):
    def kernel_in(module):
        def function():
            return "interpreted"

        function.__module__ = module
        return jit.Kernel(function)

    monkeypatch.setattr(jit, "_helpers", [])
    monkeypatch.setattr(jit, "_compile", lambda function: lambda: "compiled")
    with through("interpreted"), mock.patch.object(jit, "SMALL_SIZE", 100):
        large, sibling, stranger = map(kernel_in, ["one.a", "one.b", "other.a"])
        assert sibling.for_size(1)() == "interpreted"
        assert large.for_size(1000)() == "compiled"
        assert sibling.for_size(1)() == "compiled"
        assert stranger.for_size(1)() == "interpreted"


def test_a_kernel_is_compiled_once_whether_its_module_came_from_source_or_bytecode(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    for _ in range(2):
        command = [sys.executable, "-c", "import kernels", ""]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
