"""Confidence intervals and p-values for the Wasserstein distance, by selective inference."""

from selinf_ot._errors import InputError, NotApplicableError, SelinfWarning, SolverError

__all__ = ["InputError", "NotApplicableError", "SelinfWarning", "SolverError"]
