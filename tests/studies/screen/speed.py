"""CPU time on one thread, beside rank tests in the same run, and peak memory."""

import functools
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats

from selinf_ot import wasserstein_screen
from selinf_ot._univariate.shuffles import release_shuffles
from tests.studies.common import generator, print_header, print_row
from tests.studies.speed.measure import in_new_process, seconds, with_peak


def cells(rows, genes, density):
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
        columns.append((np.log1p(counts / depth[places]), places))
    values, places = map(np.concatenate, zip(*columns, strict=True))
    starts = np.cumsum([0, *(len(each) for each, _ in columns)])
    matrix = sparse.csc_matrix((values, places, starts), (rows, genes), dtype=np.float32).tocsr()
    obs = {"type": types, "donor": rng.integers(12, size=rows), "batch": rng.integers(4, size=rows)}
    obs = pd.DataFrame(obs).astype(str).astype("category").assign(weight=depth)
    return anndata.AnnData(matrix, obs.rename(index=str))


def blood_counts():
    """The counts of the 700 cells and 765 genes that scanpy carries, and their ten types."""
    import scanpy

    blood = scanpy.datasets.pbmc68k_reduced()
    depths = blood.obs["n_counts"].to_numpy()[:, None]
    counts = (np.expm1(blood.raw.X.toarray()) * depths / 1e4).round()
    return sparse.csr_matrix(counts), blood.obs["bulk_labels"].to_numpy()


def resampled(source, rows, genes=None, redrawn=True):
    """Log-normalised cells, drawn with replacement from real counts, with their `type`.

    Copies of a cell would tie, which favours the screen. So each count is redrawn as a Poisson.
    """
    import anndata

    counts, types = source
    rng = generator("resampled", rows)
    counts = counts[:, np.arange(genes or counts.shape[1]) % counts.shape[1]].astype(np.float32)
    chosen = rng.integers(len(types), size=rows)
    matrix = counts[chosen]
    if redrawn:
        matrix.data[:] = rng.poisson(matrix.data)
        matrix.eliminate_zeros()
    matrix.data *= (1e4 / matrix.sum(axis=1).A1).repeat(np.diff(matrix.indptr))
    np.log1p(matrix.data, out=matrix.data)
    matrix.sort_indices()
    obs = pd.DataFrame({"type": pd.Categorical(types[chosen])})
    return anndata.AnnData(matrix, obs.rename(index=str))


def perturbations(groups, controls):
    """Random labels: groups of 40 to 250 cells, and the controls."""
    rng = generator("perturbations", groups)
    names = [f"guide {number}" for number in range(groups)]
    sizes = rng.integers(40, 251, groups)
    return pd.Categorical(rng.permutation(np.repeat(["control", *names], [controls, *sizes])))


def afresh(data, **options):
    """A screen that draws its shuffles again, as a first call does."""
    release_shuffles(everything=True)
    return wasserstein_screen(data, **options)


def by_illico(data, group, reference=None):
    import illico
    from loguru import logger

    logger.disable("illico")
    return illico.asymptotic_wilcoxon(data, True, group, reference=reference, n_threads=1)


def by_scanpy(data, group):
    import scanpy

    scanpy.tl.rank_genes_groups(data, group, method="wilcoxon")


def _beside(peers, data, **options):
    """The screen's time and each peer's, with the ratios, as a table's cells."""
    own, *others = seconds(
        *(functools.partial(each, data, **options) for each in (afresh, *peers)), budget=12, most=3
    )
    return f"{own:.2f} s", *(f"{each:.2f} s ({own / each:.2f})" for each in others)


def peers(source=None, redrawn=True):
    source = source or blood_counts()
    print_header("Cells", "Against", "Screen", "illico (ratio)", "scanpy (ratio)")
    data = resampled(source, 20_000, redrawn=redrawn)
    print_row("20,000 in ten types", "rest", *_beside([by_illico, by_scanpy], data, group="type"))
    guides = perturbations(100, 8000)
    data = resampled(source, len(guides), redrawn=redrawn)
    data.obs["guide"] = guides
    for reference in ("control", None):
        times = _beside([by_illico], data, group="guide", reference=reference)
        print_row(f"{len(guides):,} in 100 groups", reference or "rest", *times, "")


def groups(source=None):
    """The same cells in ever more groups, with random labels."""
    source = source or blood_counts()
    print_header("Cells by genes", "Groups", "Against the controls", "Against the rest")
    for rows, genes, numbers in (20_000, 400, (10, 100, 1000)), (300_000, 100, (20, 200, 2000)):
        data = resampled(source, rows, genes)
        for number in numbers:
            rng = generator("groups", number)
            shares = rng.uniform(40, 250, number)
            shares = np.append(0.1, 0.9 * shares / shares.sum())  # group 0 holds the controls
            data.obs["guide"] = rng.choice(number + 1, rows, p=shares)
            works = (functools.partial(afresh, data, group="guide", reference=r) for r in (0, None))
            taken = seconds(*works, budget=0.5, most=2)
            print_row(f"{rows:,} by {genes}", number, *(f"{each:.2f} s" for each in taken))


def _atlas(source, genes):
    guides = perturbations(2000, 10_000)
    data = resampled(source or blood_counts(), len(guides), genes)
    data.obs["guide"] = guides
    return data


def _from_file(work, path, backed, reference):
    import anndata

    data = anndata.read_h5ad(path, backed="r" if backed else None)
    work(data[:30_000, :20].to_memory(copy=True), group="type")  # to load the compiled code
    return with_peak(functools.partial(work, data, group="guide", reference=reference))


def atlas(source=None, genes=1000):
    """About 300,000 cells in 2,000 groups."""
    print_header("Storage", "Against", "Screen", "illico")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "atlas.h5ad")
        _atlas(source, genes).write_h5ad(path)
        for backed, reference in (False, "control"), (False, None), (True, "control"):
            runs = [
                in_new_process(_from_file, w, path, backed, reference) for w in (afresh, by_illico)
            ]
            figures = (f"{taken:.0f} s, {peak:,.0f} MB" for taken, peak in runs)
            print_row("backed" if backed else "in memory", reference or "rest", *figures)


def workers(source=None, genes=1000):
    """Elapsed time, so it needs two idle cores. The workers have started before it is taken."""
    data = _atlas(source, genes)
    afresh(data[:30_000, :300].copy(), group="type", n_jobs=2)
    taken = []
    for n_jobs in (2, 1):
        start = time.perf_counter()
        afresh(data, group="guide", reference="control", n_jobs=n_jobs)
        taken.append(time.perf_counter() - start)
    print_header("Cells by genes", "Two workers", "One", "Ratio")
    times = (f"{each:.1f} s" for each in taken)
    print_row(f"{data.n_obs:,} by {genes:,}", *times, f"{taken[1] / taken[0]:.2f}")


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
    for given, spent in zip(options, taken, strict=True):
        print_row(", ".join(given) or "none", f"{spent:.2f}", f"{spent / taken[0]:.2f}")


CASES = {each.__name__: each for each in (peers, groups, atlas, workers, dense, scaling, designs)}
