"""The corrections that are written out are statsmodels' own."""

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from selinf_ot._model.multiplicity import adjusted


@pytest.mark.parametrize("adjust", ["holm", "fdr_bh"])
def test_the_usual_corrections_equal_statsmodels_to_the_bit(adjust):
    pvalues = np.random.default_rng(0).random(300) ** 6
    pvalues[:40], pvalues[40:50], pvalues[50:53] = pvalues[100:140], np.nan, (0, 1, 1)
    made, found = ~np.isnan(pvalues), adjusted(pvalues, adjust, 0.05)
    np.testing.assert_array_equal(found[made], multipletests(pvalues[made], method=adjust)[1])
    assert np.isnan(found[~made]).all()
