"""What the screen reads, what it compares, and what no result may depend on."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

from selinf_ot import InputError, SelinfWarning, datasets, wasserstein_screen
from selinf_ot._io import matrix as reader
from tests.helpers import peak_bytes
from tests.ot.routes import ROUTES, through

RNG = np.random.default_rng(0)
GROUP, DONOR = np.array(list("pqr"))[np.arange(600) % 3], np.arange(600) // 100
VALUES = RNG.normal(1 + (GROUP == "p")[:, None] * np.arange(8) / 4) * (RNG.random((600, 8)) < 0.3)
VALUES[:, 1], VALUES[:, 2], VALUES[:7, 3] = VALUES[:, 1].round(), 0, np.nan
NAMES = list("abcdefgh")
FRAME = pd.DataFrame(VALUES, columns=NAMES).assign(kind=GROUP, donor=[f"d{k}" for k in DONOR])


def same(found, wanted, exact=True):
    found, wanted = (each.drop(columns=["feature", "note"]) for each in (found, wanted))
    pd.testing.assert_frame_equal(found.reset_index(drop=True), wanted, check_exact=exact)


def annotated(matrix):
    obs = FRAME[["kind", "donor"]].rename(index=str)
    return pytest.importorskip("anndata").AnnData(matrix, obs, pd.DataFrame(index=NAMES))


def unsorted():
    """With each column's rows in reverse, and a stored zero."""
    matrix = sparse.csc_matrix(np.where(np.arange(600)[:, None] == 50, 1, VALUES)[::-1])
    matrix.indices = 599 - matrix.indices
    matrix.data[matrix.indices == 50], matrix.has_sorted_indices = VALUES[50], False
    return matrix


MATRICES = {
    "array": lambda: VALUES,
    "masked": lambda: np.ma.array(np.nan_to_num(VALUES, nan=9), mask=np.isnan(VALUES)),
    "lists": VALUES.tolist,
    "csr": lambda: sparse.csr_array(VALUES),
    "coo": lambda: sparse.coo_matrix(VALUES),
    "unsorted": unsorted,
    "frame": lambda: FRAME[NAMES],
    "sparse frame": lambda: FRAME[NAMES].astype(pd.SparseDtype(float, 0)),
    "sparse frame of gaps": lambda: FRAME[NAMES].astype(pd.SparseDtype(float)),
    "polars": lambda: pl.DataFrame(VALUES, NAMES),
    "anndata": lambda: annotated(sparse.csr_matrix(VALUES)),
}


@pytest.fixture(scope="module")
def tables():
    return [wasserstein_screen(FRAME, group="kind", cluster=each) for each in (None, "donor")]


@pytest.mark.parametrize("kind", MATRICES)
def test_storage_does_not_matter(kind, tables):
    same(wasserstein_screen(MATRICES[kind](), group=GROUP), tables[0])
    found = wasserstein_screen(MATRICES[kind](), group=GROUP, cluster=DONOR)
    same(found, tables[1], exact=kind != "unsorted")


def test_the_callers_matrix_is_not_changed():
    matrix = unsorted()
    wasserstein_screen(matrix, group=GROUP)
    np.testing.assert_array_equal(matrix.indices, unsorted().indices)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata_on_disk_in_several_slabs(form, tables, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_SLAB_VALUES", 500)
    monkeypatch.setattr(reader, "_READ_VALUES", 400)
    annotated(form(VALUES)).write_h5ad(tmp_path / "cells.h5ad")
    backed = pytest.importorskip("anndata").read_h5ad(tmp_path / "cells.h5ad", backed="r")
    same(wasserstein_screen(". ~ kind", backed), tables[0])
    chosen = wasserstein_screen(backed, group="kind", features=["h", "a"], levels=["p"])
    assert chosen.pvalue.tolist() == tables[0].pvalue[[7, 0]].tolist()


def test_layers(tables):
    cells = annotated(VALUES)
    cells.raw, cells.layers["kept"] = cells.copy(), VALUES.copy()
    cells.X = VALUES * 0
    same(wasserstein_screen(cells, group="kind", layer="kept"), tables[0])
    same(wasserstein_screen(cells[:, :2].copy(), group="kind", layer="raw"), tables[0])
    with pytest.raises(InputError, match="Did you mean 'kept'"):
        wasserstein_screen(cells, group="kind", layer="kep")


@pytest.mark.parametrize("cluster", [None, "donor"])
def test_order_company_workers_and_compiling_do_not_matter(cluster, tables, monkeypatch):
    def run(frame=FRAME, **options):
        return wasserstein_screen(frame, group="kind", cluster=cluster, **options)

    wanted = tables[bool(cluster)]
    same(run(FRAME.sample(frac=1, random_state=0)), wanted, exact=not cluster)
    some = run(features=["h", "b"]).assign(pvalue_adj=0)
    same(some, wanted.iloc[[7, 1, 15, 9, 23, 17]].assign(pvalue_adj=0).reset_index(drop=True))
    monkeypatch.setattr(reader, "_block_values", lambda rows: 2000)
    same(run(n_jobs=2), wanted)
    for route in ROUTES:
        with through(route):
            same(run(), wanted)


def test_a_dask_cluster_gives_the_serial_table(tables, monkeypatch):
    import joblib
    from distributed import Client

    monkeypatch.setattr(reader, "_block_values", lambda rows: 2000)
    client = Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with client, joblib.parallel_config("dask", n_jobs=2):
        same(wasserstein_screen(FRAME, group="kind"), tables[0])


def test_sparse_data_is_not_made_dense():
    rng = np.random.default_rng(0)
    matrix = sparse.csr_array(
        (rng.random(9000), rng.integers(20_000, size=(2, 9000))), (20_000,) * 2
    )
    wasserstein_screen(matrix[:, :500], group=np.arange(20_000) % 2)
    assert peak_bytes(lambda: wasserstein_screen(matrix, group=np.arange(20_000) % 2)) < 1e8


def test_the_table(tables):
    table = tables[0]
    assert " ".join(table.columns) == (
        "feature group versus n1 n2 distance conf_low conf_high effect_size mean_diff location "
        "spread shape pvalue pvalue_adj note mean1 mean2 nonzero1 nonzero2"
    )
    assert table.feature.tolist() == NAMES * 3
    assert table.n1[:5].tolist() == [200, 200, 200, 197, 200]
    made = table.dropna(subset="pvalue")
    assert len(made) == 21
    np.testing.assert_allclose(made.pvalue_adj, stats.false_discovery_control(made.pvalue))
    x, y = (each[~np.isnan(each)] for each in (VALUES[GROUP == "p", 3], VALUES[GROUP != "p", 3]))
    assert table.distance[3] == pytest.approx(stats.wasserstein_distance(x, y))


@pytest.mark.parametrize(
    ("options", "pairs"),
    [
        ({"levels": ["r", "p"]}, [("r", "rest", 400), ("p", "rest", 400)]),
        ({"levels": ["q"]}, [("q", "rest", 400)]),
        ({"reference": "q"}, [("p", "q", 200), ("r", "q", 200)]),
        ({"reference": ["q", "p"]}, [("r", "p + q", 400)]),
    ],
)
def test_the_comparisons(options, pairs):
    table = wasserstein_screen("a ~ kind", FRAME, **options)
    assert list(zip(table.group, table.versus, table.n2, strict=True)) == pairs


def test_strata_and_the_forms_of_a_call():
    table = wasserstein_screen(FRAME, "a + h ~ kind | donor", reference="q", adjust=None)
    alone = wasserstein_screen(
        formula="a + h ~ kind", data=FRAME[DONOR == 4], reference="q", adjust=None
    )
    same(table[table.donor == "d4"].drop(columns="donor"), alone)
    same(
        wasserstein_screen("a + h ~ kind", FRAME.groupby("donor"), reference="q", adjust=None),
        table,
    )
    matrix = sparse.csr_array(VALUES[:, [0, 7]])
    same(wasserstein_screen(matrix, group=GROUP, by=FRAME.donor, reference="q", adjust=None), table)
    with pytest.warns(SelinfWarning, match="A group has no values"):
        wasserstein_screen("a ~ kind | donor", FRAME[(DONOR > 0) | (GROUP == "p")], reference="q")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (VALUES.T, {"group": GROUP}, "transpose"),
        (VALUES, {"group": "kind"}, "no named columns"),
        (VALUES, {"group": GROUP, "cluster": "donor"}, "must be one too"),
        (VALUES * 1j, {"group": GROUP}, "not a real number"),
        (sparse.csr_array(VALUES * 1j), {"group": GROUP}, "not a real number"),
        (sparse.csr_array(VALUES[:, :1] * 1e200), {"group": GROUP}, "Feature 0 holds"),
        (VALUES[:, :0], {"group": GROUP}, "shape"),
        (FRAME[NAMES], {"group": FRAME.kind[::-1]}, "different index"),
        (FRAME.assign(a=np.inf), {"group": "kind", "features": "a"}, "Feature 'a' holds inf"),
        (FRAME.assign(a="1.5"), {"group": "kind"}, "numbers are text"),
        (FRAME, {"group": "kind", "within": "kind"}, "cannot also be `within`"),
        (FRAME, {"group": "kind", "within": DONOR}, "name, not its values"),
        (FRAME, {"group": "kind", "layer": "raw"}, "for an AnnData"),
        (FRAME, {"group": "kind", "min_effect": -1}, "0 or more"),
        (FRAME, {"group": "kind", "reference": list("pqr")}, "leave one"),
        (FRAME.assign(kind="p"), {"group": "kind"}, "only the level"),
        (np.ones(20_000), {"group": np.arange(20_000)}, "looks like an id"),
        (None, {"group": "kind"}, "Give one data frame"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        wasserstein_screen(data, **options)


def test_text_is_screened_only_when_named():
    iris = datasets.load_iris().assign(
        size=lambda df: np.where(df.sepal_length > 6, "big", "small")
    )
    assert "size" not in set(wasserstein_screen(". ~ species", iris).feature)
    assert wasserstein_screen("size ~ species", iris).distance[0] == pytest.approx(0.61)
