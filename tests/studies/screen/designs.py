"""The screen with donors, pairs, batches, thresholds and categories."""

import itertools
import math

import numpy as np
import pandas as pd
from scipy import stats

from selinf_ot import wasserstein_screen
from tests.screen.common import SHAPES, donors, labels, screen
from tests.studies.common import generator, print_header, print_row
from tests.studies.screen.independent import blood_cells, discoveries, mann_whitney

TRIALS = 4000


def rejected(pvalues):
    return f"{np.mean(np.asarray(pvalues) < 0.05):.3f}"


def covered(table, truth):
    return f"{((table.conf_low <= truth) & (truth <= table.conf_high)).mean():.3f}"


def on_means(values, count, paired):
    """The t-test on donors' means."""
    x, y = values.reshape(2, count, -1, values.shape[1]).mean(axis=2)
    return (stats.ttest_rel(x, y) if paired else stats.ttest_ind(x, y, equal_var=False)).pvalue


def clusters():
    print_header(
        "Donors", "Data", "No effect (t-test)", "Shift (t-test)", "Spread (t-test)", "Coverage"
    )
    for count, paired, kind in itertools.product((3, 5, 12), (True, False), ("normal", "counts")):
        # About the shift that the t-test finds two times in three.
        df, sd = (count - 1, 0.18) if paired else (2 * count - 2, 0.53)
        shift = (stats.t.isf(0.025, df) + 0.5) * sd * math.sqrt(2 / count)
        cells, coverages = [], []
        for change in ({}, {"shift": shift}, {"spread": 2.5}):
            rng = generator(count, paired, kind, *change)
            values, group, donor = donors(rng, count, 100, TRIALS, paired, **change)
            if kind == "counts":
                # The mean of the counts stays as it is when only the spread changes.
                spread = np.where(group == 0, change.get("spread", 1), 1)[:, None]
                values = rng.poisson(np.exp(0.5 * values - spread**2 / 8))
            table = wasserstein_screen(values, group=group, cluster=donor)
            cells.append(f"{rejected(table.pvalue)} ({rejected(on_means(values, count, paired))})")
            pooled = (values[group == side].ravel()[::7] for side in (0, 1))
            coverages.append(covered(table, stats.wasserstein_distance(*pooled) * bool(change)))
        print_row(f"{count}, {'paired' if paired else 'nested'}", kind, *cells, min(coverages))


def pairs():
    print_header("Design", "Shift", "Screen", "Coverage", "Paired t, or least squares")
    for count, shift in itertools.product((3, 10, 50), (0, 3.6)):
        rng, shift = generator("pairs", count, shift), shift * math.sqrt(2 / count)
        x, y = rng.normal(size=(2, count, TRIALS)) + 2 * rng.normal(size=(count, TRIALS))
        table = screen(x + shift, y, cluster=np.tile(np.arange(count), 2))
        peer = rejected(stats.ttest_rel(x + shift, y).pvalue)
        print_row(
            f"{count} pairs", f"{shift:.2f}", rejected(table.pvalue), covered(table, shift), peer
        )
    sizes = [40, 20, 10, 5, 5, 15, 30, 40]
    group, batch = labels(*sizes) // 4, labels(*sizes) % 4
    terms = np.column_stack([group == 0, batch[:, None] == np.arange(4)]) / 1
    for shift in (0, 0.6):
        noise = generator("batches", shift).normal(size=(len(group), TRIALS))
        values = noise + (batch + shift * (group == 0))[:, None]
        table = wasserstein_screen(values, group=group, within=batch)
        (fit, squares), df = np.linalg.lstsq(terms, values, rcond=None)[:2], len(group) - 5
        t = fit[0] / np.sqrt(squares / df * np.linalg.inv(terms.T @ terms)[0, 0])
        peer = rejected(2 * stats.t.sf(np.abs(t), df))
        print_row(
            "4 unbalanced batches", shift, rejected(table.pvalue), covered(table, shift), peer
        )


def batches(values=None, batch=None, repeats=20):
    """Labels that depend on the batch alone. Here the cell types stand in for batches."""
    values, batch = blood_cells() if values is None else (values, batch)
    batch = pd.factorize(batch)[0]
    print_header("Cells", "Rejected at 0.05", "At 0.001", "Discoveries", "Mann-Whitney's")
    for n in (20, 100, len(batch) // 3):
        rng, runs, ranks = generator("batches", n), [], []
        for _ in range(repeats):
            chance = np.where(rng.permutation(batch.max() + 1) % 2, 6, 1)[batch]
            group = rng.random(len(batch)) < n * chance / chance.sum()
            runs.append(wasserstein_screen(values, group=group, within=batch).pvalue.to_numpy())
            ranks.append(discoveries(mann_whitney(values[group], values[~group])).sum())
        pvalues, own = np.concatenate(runs), np.mean([discoveries(each).sum() for each in runs])
        pvalues = pvalues[~np.isnan(pvalues)]
        print_row(n, rejected(pvalues), f"{np.mean(pvalues < 0.001):.4f}", own, np.mean(ranks))


def threshold():
    changes = {
        "normal, shift": ("normal", 0.1, 1, 1),
        "normal, large shift": ("normal", 1, 1, 1),
        "normal, spread": ("normal", 0, 1.5, 0.5 * math.sqrt(2 / math.pi)),
        "lognormal, shift": ("lognormal", 1, 1, 1),
        "lognormal, large shift": ("lognormal", 4, 1, 4),
        "counts, shift": ("counts", 1, 1, 1),
    }
    variances = {"normal": 1, "lognormal": math.e * (math.e - 1), "counts": 1.5}
    sizes = {50: 2000, 1000: 2000, 100_000: 400}
    print_header(
        "Flagged at the threshold (with 10 clusters)", "Threshold", *(f"{n:,} rows" for n in sizes)
    )
    for name, (shape, shift, scale, distance) in changes.items():
        effect = (shift or distance) / math.sqrt(variances[shape] * (1 + scale**2) / 2)
        cells = []
        for n, trials in sizes.items():
            x, y = SHAPES[shape](generator(name, n), (2, n // 2, trials))
            plain, clustered = (
                rejected(screen(x * scale + shift, y, min_effect=effect, cluster=ids).pvalue)
                for ids in (None, np.arange(n) * 10 // n)
            )
            cells.append(f"{plain} ({clustered})")
        print_row(name, f"{effect:.2f}", *cells)


def categories(trials=400):
    print_header("Categories", "Rows", "Clusters", "Rejected, no effect", "Power", "Coverage")
    sizes = (100, 100), (20, 1000), (2000, 2000)
    for kinds, (n, m), count in itertools.product((2, 200), sizes, (0, 4)):
        rng, shares = generator(kinds, n, m, count), 1 / np.arange(1, kinds + 1)
        shares /= shares.sum()
        changed = shares * np.resize([1.6, 0.6] if kinds == 2 else [1.6, 0.6, 0], kinds)
        ids = np.append(np.arange(n) % count, count + np.arange(m) % count) if count else None
        tables, truth = [], np.abs(changed / changed.sum() - shares).sum() / 2
        for first in (shares, changed / changed.sum()):
            draws = [rng.choice(kinds, (k, trials), p=p) for k, p in ((n, first), (m, shares))]
            frame = pd.DataFrame(np.concatenate(draws)).astype("category")
            options = {"group": labels(n, m), "features": frame.columns, "cluster": ids}
            tables.append(wasserstein_screen(frame, **options))
        rates = (rejected(table.pvalue) for table in tables)
        print_row(kinds, f"{n} v {m}", count or "none", *rates, covered(tables[1], truth))


CASES = {each.__name__: each for each in (clusters, pairs, batches, threshold, categories)}
