"""Numbers and labels as a summary or a plot writes them."""

import math
import re


def number(value: float, stderr: float = math.inf, digits: int = 4) -> str:
    """A few significant digits, and more if it takes more to see a standard error."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    if 0 < stderr < abs(value):
        digits = min(max(digits, int(math.log10(abs(value) / stderr)) + digits - 1), 10)
    if 1000 <= abs(value) < 1e7:
        return f"{value:.{max(0, digits - 1 - int(math.log10(abs(value))))}f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def pvalue_text(pvalue: float) -> str:
    """A p-value, which is never shown as 0."""
    if pvalue < 1e-300:
        return "<1e-300"
    return f"{pvalue:.4f}" if pvalue >= 1e-3 else f"{pvalue:.2e}"


def percent(alpha: float) -> str:
    """The confidence level."""
    return f"{100 * (1 - alpha):.12g}%"


def one_line(text: object) -> str:
    """Spell out control characters, which could break a table or a font, or restyle a terminal."""
    unprintable = r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]"
    return re.sub(unprintable, lambda match: ascii(match[0])[1:-1], str(text))


def short(label: object, most: int = 40) -> str:
    """A label that fits. Its middle is cut, as long names often differ only at the end."""
    text, tail = one_line(label), (most - 3) // 3
    return text if len(text) <= most else f"{text[: most - 3 - tail]}...{text[-tail:]}"


def feature_name(name: object, most: int = 40) -> str:
    """A feature's label; an array's columns have only numbers."""
    return f"feature {name}" if isinstance(name, int) else short(name, most)
