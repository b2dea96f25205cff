import os
import signal
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest

from selinf_ot import _parallel, wasserstein_2samp, wasserstein_table, wasserstein_test
from selinf_ot._model.options import Options


def everything(data, **options):
    """Work of each kind that is split into tasks."""
    table = wasserstein_table("a + b ~ arm | site", data.round(1), each_feature=True, **options)
    options |= {"levels": ["control", "low"], "rng": 5}
    data = data.assign(a=data.a - 1.8 * (data.arm == "low"))
    rows = [
        wasserstein_test("a ~ arm", data, method=method, **options).to_series()
        for method in ("randomized", "permutation", "population")
    ]
    joint = wasserstein_test("a + b ~ arm", data, method="population", n_resamples=99, **options)
    # So many rows in one group are solved in blocks.
    x, y = np.split(np.random.default_rng(0).normal(size=(3050, 2)), [30])
    jobs = {"n_jobs": options.get("n_jobs")}
    blocks = wasserstein_2samp(x, y, method="population", metric="euclidean", **jobs)
    rows += [joint.to_series(), blocks.to_series()]
    return pd.concat([table, pd.DataFrame(rows)])


def test_results_do_not_depend_on_n_jobs(trial):
    pd.testing.assert_frame_equal(everything(trial, n_jobs=2), everything(trial), check_exact=True)


def test_a_dask_cluster_does_the_work_and_gives_identical_results(trial):
    from distributed import Client, LocalCluster, get_task_stream

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **settings) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
        get_task_stream() as stream,
    ):
        remote = everything(trial)
    assert stream.data
    pd.testing.assert_frame_equal(remote, everything(trial), check_exact=True)


def test_a_back_end_that_cannot_stream_still_works():
    with joblib.parallel_config(backend="multiprocessing"):
        outcomes = _parallel.run_tasks(abs, [-1, -2], [1, 1], Options(n_jobs=2), "task")
        assert list(outcomes) == [1, 2]


def test_the_bar_counts_comparisons_when_asked_for(trial, capsys):
    wasserstein_table("a + b ~ arm", trial, each_feature=True, progress=True)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("terminal", "patience", "progress", "shown"),
    [
        (True, 0, None, True),
        (True, 1e6, None, False),
        (False, 0, None, False),
        (True, 0, False, False),
    ],
)
def test_by_default_the_bar_needs_long_work_and_a_terminal(
    trial, capsys, monkeypatch, terminal, patience, progress, shown
):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(_parallel, "_PATIENCE", patience)
    wasserstein_table("a ~ arm", trial, progress=progress)
    assert ("/3" in capsys.readouterr().err) == shown


def test_a_stderr_without_isatty_is_no_terminal(trial, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys, "stderr", object())
    assert len(wasserstein_table("a ~ arm", trial)) == 3


ENDLESS = """
import signal
import numpy as np, selinf_ot
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
x, y = np.random.default_rng(0).normal(size=(2, 2000))
selinf_ot.wasserstein_2samp(x, y, method="permutation", n_resamples=10**7, n_jobs={}, progress=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_minutes_of_work(n_jobs):
    command = [sys.executable, "-c", ENDLESS.format(n_jobs)]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            seen = b""
            while seen.count(b"/10000000") < 2:  # the bar has moved
                seen += process.stderr.read1()
                assert process.poll() is None, seen.decode()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()
