"""Confidence intervals and p-values for the Wasserstein distance, by selective inference."""

from selinf_ot import datasets
from selinf_ot._api import wasserstein_2samp, wasserstein_test
from selinf_ot._errors import InputError, NotApplicableError, SelinfWarning, SolverError
from selinf_ot._results.markers import to_scanpy
from selinf_ot._results.result import ConfidenceInterval, NaiveResult, WassersteinResult
from selinf_ot._results.result import _blank_result as _blank_result
from selinf_ot._results.table_plots import plot_table
from selinf_ot._screen import wasserstein_screen
from selinf_ot._table import wasserstein_table

__version__ = "0.4.0"

__all__ = [
    "ConfidenceInterval",
    "InputError",
    "NaiveResult",
    "NotApplicableError",
    "SelinfWarning",
    "SolverError",
    "WassersteinResult",
    "datasets",
    "plot_table",
    "to_scanpy",
    "wasserstein_2samp",
    "wasserstein_screen",
    "wasserstein_table",
    "wasserstein_test",
]
