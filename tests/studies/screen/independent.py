"""The screen of independent rows: its far tail, level, discoveries and coverage."""

import itertools

import numpy as np
from scipy import stats

from selinf_ot import datasets, wasserstein_screen
from tests.screen.common import (
    SHAPES,
    distances,
    enumerated_pvalue,
    enumerated_tables,
    random_splits,
    screen,
)
from tests.studies.common import generator, print_header, print_row

LEVELS = (0.05, 0.01, 0.001)


def blood_cells():
    """The 700 cells and 765 genes that scanpy carries, log-normalised, and their types."""
    import scanpy

    cells = scanpy.datasets.pbmc68k_reduced()
    return cells.raw.X.toarray().astype(float), cells.obs["bulk_labels"].to_numpy()


def discoveries(pvalues):
    """Which pass at a false discovery rate of 5%."""
    found, made = np.zeros(len(pvalues), dtype=bool), ~np.isnan(pvalues)
    found[made] = stats.false_discovery_control(np.asarray(pvalues)[made]) <= 0.05
    return found


def mann_whitney(x, y):
    varies = np.ptp(np.concatenate([x, y]), axis=0) > 0
    return np.where(varies, stats.mannwhitneyu(x, y, method="asymptotic").pvalue, np.nan)


def tail(sizes=((30, 30), (8, 120), (15, 600), (300, 300)), shuffles=2_000_000):
    """Shuffles that lie at known places in the tail, screened as if they were the data."""
    places = (1e-2, 1e-3, 1e-4, 1e-5)
    print_header("Ratio to brute force", "Rows", *(f"p = {p:g}" for p in places))
    for (shape, draw), (n, m) in itertools.product(SHAPES.items(), sizes):
        rng = generator("tail", shape, n, m)
        values, null, kept = np.sort(draw(rng, n + m)), [], []
        for _ in range(shuffles // 20_000):
            members = random_splits(rng, n, n + m, 20_000)
            null.append(distances(values, members))
            top = null[-1].argsort()[-400:]
            kept += zip(null[-1][top], members[top], strict=True)
        null, cells = np.concatenate(null), []
        kept.sort(key=lambda each: -each[0])
        for p in places:
            distance, split = kept[round(p * shuffles)]
            found = screen(values[split], values[~split]).pvalue[0]
            cells.append(f"{found / np.mean(null >= distance * (1 - 1e-10)):.2f}")
        print_row(shape, f"{n} v {m}", *cells)


def few_values(sizes=((20, 300), (20, 1000), (12, 20_000)), features=60):
    """Features of two to five values, at splits that lie at known places in the exact tail."""
    places = (1e-2, 1e-4, 1e-6, 1e-8)
    print_header("Ratio to the exact p-value: 5%, 50%, 95% (range)", *(f"{p:g}" for p in places))
    for n, m in sizes:
        rng, ratios = generator("few values", n, m), {p: [] for p in places}
        for _ in range(features):
            values = rng.lognormal(0, 1.5, rng.integers(2, 6)).cumsum()
            shares = rng.dirichlet(np.full(len(values), 0.7))
            pooled = 1 + rng.multinomial(n + m - len(values), shares)
            tables, areas, chances = enumerated_tables(values, pooled, n)
            order = np.argsort(-areas)
            tails = chances[order].cumsum()
            for p in places:
                table = tables[order[np.abs(np.log(tails / p)).argmin()]]
                exact = enumerated_pvalue(values, table, pooled - table)
                if p / 10 < exact < 10 * p:
                    x, y = np.repeat(values, table), np.repeat(values, pooled - table)
                    ratios[p].append(screen(x, y).pvalue[0] / exact)
        points = (np.quantile(each, [0.05, 0.5, 0.95, 0, 1]) for each in ratios.values())
        cell = "{:.2f}, {:.2f}, {:.2f} ({:.2f} to {:.2f})".format
        print_row(f"{n} v {m:,}", *(cell(*each) for each in points))


def level(values=None, repeats=40):
    values = blood_cells()[0] if values is None else values
    print_header("Random labels", "Test", *LEVELS, "Discoveries per screen", "Screens with any")
    for n in (15, 100):
        rng, found = generator("level", n), {"screen": [], "Mann-Whitney": []}
        for seed in range(repeats):
            x, y = np.split(rng.permutation(values), [n])
            found["screen"].append(screen(x, y, rng=seed).pvalue.to_numpy())
            found["Mann-Whitney"].append(mann_whitney(x, y))
        for test, runs in found.items():
            counts = np.array([discoveries(each).sum() for each in runs])
            rates = np.array([[np.mean(p[~np.isnan(p)] <= a) for a in LEVELS] for p in runs])
            errors = rates.std(axis=0, ddof=1) / repeats**0.5
            cells = map("{:.4f} ± {:.4f}".format, rates.mean(axis=0), errors)
            print_row(f"{n} v the rest", test, *cells, counts.mean(), np.mean(counts > 0))


def power(values=None, types=None):
    values, types = blood_cells() if values is None else (values, types)
    print_header("Against the rest", "Cells", "Screen", "Mann-Whitney", "Screen only", "Not shifts")
    table, totals = wasserstein_screen(values, group=types), np.zeros(4, dtype=int)
    for name, rows in table.groupby("group"):
        own = discoveries(rows.pvalue.to_numpy())
        ranks = discoveries(mann_whitney(values[types == name], values[types != name]))
        other = (rows.location < rows.distance / 2).to_numpy()
        counts = np.sum([own, ranks, own & ~ranks, own & ~ranks & other], axis=1)
        totals += counts
        print_row(name, rows.n1.max(), *counts)
    print_row("all", len(types), *totals)


def resampled(first, second, n, m, trials, rng):
    """With two samples as populations: whether each interval covers, and its length / Welch's."""
    truth = stats.wasserstein_distance(first, second)
    x, y = rng.choice(first, (n, trials)), rng.choice(second, (m, trials))
    table = screen(x, y)
    made = table.conf_low.notna().to_numpy()
    a, b = (each[:, made].var(axis=0, ddof=1) / len(each) for each in (x, y))
    df = (a + b) ** 2 / (a**2 / (n - 1) + b**2 / (m - 1))
    welch, table = 2 * stats.t.isf(0.025, df) * np.sqrt(a + b), table[made]
    covered = (table.conf_low <= truth) & (truth <= table.conf_high)
    return covered.to_numpy(), (table.conf_high - table.conf_low).to_numpy() / welch


def real_pairs():
    from statsmodels.datasets import fair, randhie

    iris, cancer = datasets.load_iris(), datasets.load_breast_cancer()
    visits, affairs = randhie.load_pandas().data, fair.load_pandas().data
    malignant = cancer.iloc[:, -1] == cancer.iloc[0, -1]
    splits = {
        "iris, sepal width": (iris.sepal_width[50:], iris.species[50:] == "virginica"),
        "breast cancer, area": (cancer.iloc[:, 3], malignant),
        "RAND, doctor's visits": (visits.mdvis, visits.idp == 1),
        "Fair, affairs": (affairs.affairs, affairs.religious > 2),
    }
    return {
        name: (v[first].to_numpy(), v[~first].to_numpy()) for name, (v, first) in splits.items()
    }


def coverage(pairs=None, trials=2000):
    sizes = (20, 20), (100, 100), (1000, 1000), (20, 300), (300, 20)
    print_header("Coverage (length over Welch's)", *(f"{n} v {m}" for n, m in sizes))
    for name, pair in (pairs or real_pairs()).items():
        runs = (resampled(*pair, *size, trials, generator(name, size)) for size in sizes)
        print_row(name, *(f"{hit.mean():.3f} ({np.median(ratio):.2f})" for hit, ratio in runs))


def sparsity(first=None, second=None, genes=40):
    if first is None:
        values, types = blood_cells()
        first, second = values[types == "Dendritic"], values[types == "CD14+ Monocyte"]
    shares, sizes = (np.concatenate([first, second]) != 0).mean(axis=0), (20, 100)
    print_header("Share not 0", "Genes", *(f"Coverage (with an interval), {n} rows" for n in sizes))
    for low, high in itertools.pairwise([0, 0.02, 0.05, 0.1, 0.3, 1]):
        rng, cells = generator("sparsity", low), []
        chosen = rng.permutation(np.flatnonzero((low < shares) & (shares <= high)))[:genes]
        for n in sizes if len(chosen) else []:
            runs = [resampled(first[:, k], second[:, k], n, n, 200, rng)[0] for k in chosen]
            covered = np.concatenate(runs)
            cells.append(f"{covered.mean():.3f} ({len(covered) / 200 / len(chosen):.2f})")
        print_row(f"{low:g} to {high:g}", len(chosen), *cells)


CASES = {each.__name__: each for each in (tail, few_values, level, power, coverage, sparsity)}
