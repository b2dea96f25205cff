"""Numbers as a summary or a plot writes them."""

import math


def number(value: float, stderr: float = math.inf) -> str:
    """Four significant digits, and more if it takes more to see a standard error."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    digits = 4
    if stderr < abs(value):
        digits = min(max(4, int(math.log10(abs(value) / stderr)) + 3), 10)
    if 1000 <= abs(value) < 1e7:
        return f"{value:.{max(0, digits - 1 - int(math.log10(abs(value))))}f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def pvalue_text(pvalue: float) -> str:
    """A p-value, which is never shown as 0."""
    if pvalue < 1e-300:
        return "<1e-300"
    return f"{pvalue:.4f}" if pvalue >= 1e-3 else f"{pvalue:.2e}"
