"""Corrections of p-values for the number of tests.

The two usual ones are written out, as statsmodels is slow to import and its Holm correction runs
the garbage collector. They give its numbers to the bit.
"""

import numpy as np

from selinf_ot._model.options import check_choice
from selinf_ot._typing import Floats


def check_adjust(adjust: object) -> str:
    """Validate the name of a correction."""
    if adjust is None:
        return "none"
    if isinstance(adjust, str) and adjust in ("none", "holm", "fdr_bh"):
        return adjust
    from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

    if isinstance(adjust, str) and adjust.lower() in multitest_alias:
        return adjust
    aliases = {"b": "bonferroni", "s": "sidak", "h": "holm", "hs": "holm-sidak", "ho": "hommel"}
    aliases["sh"] = "simes-hochberg"
    names = [aliases.get(name, name) for name in multitest_methods_names]
    return check_choice("adjust", adjust, [*names, "none"])


def adjusted(pvalues: Floats, adjust: str, alpha: float) -> Floats:
    """The corrected p-values. A NaN stays, and does not count as a test."""
    result, made = pvalues.copy(), np.flatnonzero(~np.isnan(pvalues))
    if adjust == "none" or not len(made):
        return result
    if adjust not in ("holm", "fdr_bh"):
        from statsmodels.stats.multitest import multipletests

        with np.errstate(divide="ignore"):  # Sidak's formula takes log(1 - p), and p may be 1
            result[made] = multipletests(pvalues[made], alpha=alpha, method=adjust)[1]
        return result
    made, ranks = made[pvalues[made].argsort()], np.arange(1, len(made) + 1)
    if adjust == "holm":
        result[made] = np.maximum.accumulate(pvalues[made] * ranks[::-1])
    else:
        result[made] = np.minimum.accumulate((pvalues[made] / (ranks / len(made)))[::-1])[::-1]
    return np.minimum(result, 1.0)
