"""A screen as scanpy's marker genes."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from selinf_ot import InputError, to_scanpy, wasserstein_screen

RNG = np.random.default_rng(0)
KINDS = np.array(["B", "CD4+ T", "NK"])[np.arange(90) % 3]
RATES = np.where(np.arange(90)[:, None] % 3 == np.arange(6), 6, 0.7) * [1, 1, 1, 1, 1, 0]
COUNTS = RNG.poisson(RATES).astype(float)
GENES = list("abcdef")
FRAME = pd.DataFrame(np.log1p(COUNTS), columns=GENES).assign(kind=KINDS)


@pytest.fixture(scope="module")
def screen():
    return wasserstein_screen(FRAME, group="kind")


def test_each_group_is_ranked_by_its_signed_effect(screen):
    before = screen.copy()
    entry = to_scanpy(screen)
    pd.testing.assert_frame_equal(screen, before)
    assert entry["names"][0].tolist() == ("a", "b", "c")
    for kind, rows in screen.groupby("group"):
        rows = rows.set_index("feature").loc[entry["names"][kind]]
        own, rest = (FRAME.loc[side, rows.index] for side in (kind == KINDS, kind != KINDS))
        assert (np.diff(entry["scores"][kind]) <= 0).all()
        np.testing.assert_allclose(
            entry["scores"][kind], rows.effect_size * np.sign(own.mean() - rest.mean())
        )
        np.testing.assert_array_equal(entry["pvals_adj"][kind], rows.pvalue_adj)
        np.testing.assert_allclose(entry["pts"][kind][rows.index], (own != 0).mean())
        np.testing.assert_allclose(entry["pts_rest"][kind][rows.index], (rest != 0).mean())


@pytest.mark.parametrize(("base", "reference"), [(None, "rest"), (2, "NK")])
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scanpy")
def test_scanpy_reads_plots_and_saves_it(base, reference, tmp_path):
    sc = pytest.importorskip("scanpy")
    obs = pd.DataFrame({"kind": pd.Categorical(KINDS)}).rename(index=str)
    cells = sc.AnnData(sparse.csr_matrix(COUNTS), obs, pd.DataFrame(index=GENES))
    sc.pp.log1p(cells, base=base)
    sc.tl.rank_genes_groups(cells, "kind", reference=reference, key_added="own", pts=True)
    expected = sc.get.rank_genes_groups_df(cells, None, key="own").set_index(["group", "names"])
    del cells.uns["own"]

    named = None if reference == "rest" else reference
    entry = to_scanpy(wasserstein_screen(cells, group="kind", reference=named))
    assert "rank_genes_groups" not in cells.uns
    cells.uns["rank_genes_groups"] = entry
    cells.write_h5ad(tmp_path / "cells.h5ad")
    cells = sc.read_h5ad(tmp_path / "cells.h5ad")

    found = sc.get.rank_genes_groups_df(cells, None).set_index(["group", "names"])
    for name in ("logfoldchanges", "pct_nz_group"):
        np.testing.assert_allclose(found[name][expected.index], expected[name], atol=1e-5)
    plot = sc.pl.rank_genes_groups_dotplot(cells, n_genes=1, dendrogram=False, return_fig=True)
    assert list(plot.var_names[:2]) == ["a", "b"]


def test_a_name_with_a_slash_heads_no_frames_column(screen):
    entry = to_scanpy(screen.replace({"group": {"NK": "NK/ILC"}}))
    assert entry["names"].dtype.names == ("B", "CD4+ T", "NK/ILC")
    assert not any(isinstance(part, pd.DataFrame) for part in entry.values())


def test_the_groups_column_is_known_or_can_be_given():
    def params(group, **options):
        return to_scanpy(wasserstein_screen(COUNTS, group=group), **options)["params"]

    assert params(FRAME.kind)["groupby"] == "kind"
    assert "groupby" not in params(KINDS)
    assert params(KINDS, groupby="type")["groupby"] == "type"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda screen: screen.to_numpy(), "must be a result of"),
        (lambda screen: screen.drop(columns="mean1"), "lacks the columns 'mean1'"),
        (lambda screen: screen[:0], "no rows"),
        (lambda screen: screen[1:], "different numbers of rows"),
        (lambda screen: pd.concat([screen, screen]), "Select one stratum"),
    ],
)
def test_what_scanpy_cannot_hold_is_refused(screen, change, message):
    with pytest.raises(InputError, match=message):
        to_scanpy(change(screen))
