"""CPU time on one thread, beside rank tests in the same run, and peak memory."""

import functools

import numpy as np
import pandas as pd
from scipy import sparse, stats

from selinf_ot import wasserstein_screen
from selinf_ot._univariate.shuffles import release_shuffles
from tests.studies.common import generator, print_header, print_row
from tests.studies.speed.measure import in_new_process, seconds, with_peak


def cells(rows, genes, density, logged=True):
    """Counts in ten types of unequal size. A third of the genes differ between the types."""
    import anndata

    rng = generator(rows, genes, density)
    types = rng.choice(10, rows, p=np.arange(3, 13) / 75)
    depth, means = rng.lognormal(0, 0.3, rows), rng.lognormal(0, 1, genes)
    columns = []
    for mean in means * density / means.mean():
        rates = mean * depth * rng.lognormal(0, 0.5 * (rng.random() < 1 / 3), 10)[types]
        hits = rates.cumsum().searchsorted(rng.random(rng.poisson(rates.sum())) * rates.sum())
        places, counts = np.unique(hits.clip(max=rows - 1), return_counts=True)
        columns.append((np.log1p(counts / depth[places]) if logged else counts, places))
    values, places = map(np.concatenate, zip(*columns, strict=True))
    starts = np.cumsum([0, *(len(each) for each, _ in columns)])
    matrix = sparse.csc_matrix((values, places, starts), (rows, genes), dtype=np.float32).tocsr()
    obs = {"type": types, "donor": rng.integers(12, size=rows), "batch": rng.integers(4, size=rows)}
    obs = pd.DataFrame(obs).astype(str).astype("category").assign(weight=depth)
    return anndata.AnnData(matrix, obs.rename(index=str))


def afresh(data, **options):
    """A screen that draws its shuffles again, as a first call does."""
    release_shuffles(everything=True)
    return wasserstein_screen(data, **options)


def peers():
    import illico
    import scanpy

    print_header(
        "20,000 cells by 3,000 genes", "Not 0", "Screen", "scanpy", "illico", "Over scanpy"
    )
    for logged in (True, False):
        data = cells(20_000, 3000, 0.12, logged)
        taken = seconds(
            functools.partial(afresh, data, group="type"),
            functools.partial(scanpy.tl.rank_genes_groups, data, "type", method="wilcoxon"),
            functools.partial(illico.asymptotic_wilcoxon, data, logged, "type", n_threads=1),
            budget=20,
            most=3,
        )
        share, times = f"{data.X.nnz / 6e7:.0%}", (f"{each:.2f} s" for each in taken)
        print_row(
            "log-normalised" if logged else "counts", share, *times, f"{taken[0] / taken[1]:.2f}"
        )


def dense():
    values, group = generator("dense").normal(size=(100, 20_000)), np.arange(100) < 50
    values[group, :2000] += 1
    taken = seconds(
        functools.partial(afresh, pd.DataFrame(values).assign(g=group), group="g"),
        lambda: stats.mannwhitneyu(values[group], values[~group]),
        budget=5,
    )
    print_header("Dense frame", "Screen", "SciPy's Mann-Whitney", "Ratio")
    print_row("100 by 20,000", *(f"{each:.2f} s" for each in taken), f"{taken[0] / taken[1]:.1f}")


def _sized(rows, genes, options):
    data = cells(rows, genes, 0.005)
    data.obs["pair"] = np.arange(rows) // 2
    afresh(data[:, :300], group="type", **options)  # to load the compiled code
    return with_peak(functools.partial(afresh, data, group="type", **options))


def scaling():
    print_header("Cells by genes, 0.5% not 0", "Design", "Seconds", "Peak MB of the process")
    sizes = [(10_000, 10_000), (100_000, 1000), (100_000, 10_000)]
    runs = [(*size, {}) for size in sizes]
    runs += [(*sizes[2], {"cluster": column}) for column in ("donor", "pair")]
    for rows, genes, options in runs:
        taken, peak = in_new_process(_sized, rows, genes, options)
        print_row(f"{rows:,} by {genes:,}", options or "none", f"{taken:.1f}", f"{peak:.0f}")


def designs():
    data = cells(20_000, 3000, 0.12)
    each = {"cluster": "donor", "weights": "weight", "within": "batch"}
    options = [{}, *({name: column} for name, column in each.items()), each]
    works = (functools.partial(afresh, data, group="type", **given) for given in options)
    taken = seconds(*works, budget=20, most=2)
    print_header("Design", "Seconds", "Over the plain screen")
    for given, time in zip(options, taken, strict=True):
        print_row(", ".join(given) or "none", f"{time:.2f}", f"{time / taken[0]:.2f}")


CASES = {each.__name__: each for each in (peers, dense, scaling, designs)}
