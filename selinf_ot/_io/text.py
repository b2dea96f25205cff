"""All that is guessed about a misread file. It words errors, and never changes a value."""

import re
from collections.abc import Hashable, Sequence

LOOKS_NUMERIC = re.compile(r"[<>≤≥=$€£(\s]*[-+\u2212]?[\d.,'\s]*\d([eE][-+]?\d+)?[%$€£)\s]*")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ADVICE = {
    r".*\d[\s']\d{3}.*": 'Drop the mark between thousands, or read the file with `thousands=" "`.',
    r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?": "If the comma separates thousands, read the file with "
    '`thousands=","`; if it is the decimal mark, with `decimal=","`.',
    r"[-+]?[\d.]*,\d+": 'It seems to have a decimal comma: read the file with `decimal=","`.',
    r"[<>≤≥].*": "A detection limit cannot be modelled: replace it, or make it missing.",
    r"\W*|#.*|(?i:n\W?[ad]\W?|nan|null|none|missing)": "If it marks a gap, add it to `na_values`.",
    _PLAIN.pattern: "The numbers are stored as text: convert them with `pd.to_numeric`.",
}


def text_advice(texts: Sequence[str]) -> tuple[str, str]:
    """The entry that most likely kept a column from being read as numbers, and the remedy."""
    text = next((text for text in texts if not _PLAIN.fullmatch(text.strip())), texts[0])
    fitting = (advice for form, advice in _ADVICE.items() if re.fullmatch(form, text.strip()))
    return text, next(fitting, "Convert it to numbers, or leave it out.")


def header_advice(names: Sequence[Hashable]) -> str:
    """A sentence on column names that look misread, or nothing."""
    if len(names) == 1 and (mark := re.search(r"[;\t,|]", str(names[0]))):
        return f" If that holds several names, read the file with `sep={mark[0]!r}`."
    if len(names) == 1 or any(str(name).startswith("Unnamed: ") for name in names):
        return " If a title was read as the header, read the file with `skiprows`."
    return ""
