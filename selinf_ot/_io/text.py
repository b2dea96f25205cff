"""All that is guessed about a misread file. It words errors, and never changes a value."""

import re
from collections.abc import Hashable, Sequence

from selinf_ot._errors import show

LOOKS_NUMERIC = re.compile(r"[<>≤≥=$€£(\s]*[-+\u2212]?[\d.,'\s]*\d([eE][-+]?\d+)?[%$€£)\s]*")
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")


def text_advice(texts: Sequence[str], categorical: bool) -> tuple[str, str]:
    """The entry that most likely kept a column from being read as numbers, and the remedy."""
    odd = (text for text in texts if not _PLAIN.fullmatch(text.strip()))
    # One point that cannot separate thousands shows that they all mark decimals.
    points = [text for text in texts if "." in text]
    decimals = (text for text in points if not _GROUPED.fullmatch(text.strip()))
    text = next(odd, next(decimals, (points or texts)[0]))
    remedy = _remedy(text.strip(), categorical)
    if categorical and LOOKS_NUMERIC.fullmatch(text):
        remedy += " Convert the labels, not their codes."
    return text, remedy


def _remedy(text: str, categorical: bool) -> str:
    comma = '`decimal=","`'
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        remove = f"remove each {show(mark)} before converting"
        if mark.isascii():
            remove = f'read the file with `thousands="{mark}"`'
        otherwise = f" If it marks decimals, read the file with {comma}." if mark == "," else ""
        if mark == ".":
            otherwise = " Convert the text as it is only if the point marks decimals."
        if grouped[3] and grouped[3][0] == ",":
            otherwise = f" The decimal comma needs {comma} too."
        return f"If {show(mark)} stands between thousands, {remove}.{otherwise}"
    if _PLAIN.fullmatch(text):
        return "The numbers are text: convert them with `pd.to_numeric`."
    if re.fullmatch(r"[-+]?\d*,\d+", text):
        return f"It seems to have a decimal comma: read the file with {comma}."
    if text.startswith(("<", ">", "≤", "≥")):
        return "A detection limit cannot be modelled: replace it, or make it missing."
    if re.fullmatch(r"(?i)[-\u2013\u2014?.*]*|#.*|n\W?[ad]\W?|nan|null|none|missing", text):
        return "If it marks a gap, read the file with `na_values`."
    if categorical:
        return "Categories count by rank only if they are ordered. Order them, or leave it out."
    return "Convert it to numbers, or leave it out."


def header_advice(names: Sequence[Hashable]) -> str:
    """A sentence on column names that look misread, or nothing."""
    if len(names) == 1 and (mark := re.search(r"[;\t,|]", str(names[0]))):
        return f" If that is several names, read the file with `sep={mark[0]!r}`."
    if len(names) == 1 or any(map(is_unnamed, names)):
        return " If a title was read as the header, read the file with `skiprows`."
    return ""


def is_unnamed(name: Hashable) -> bool:
    """Whether pandas made this name up for a column that had none in its file."""
    return str(name).startswith("Unnamed: ")
