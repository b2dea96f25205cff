"""R's names for Python's arguments and columns, and messages reworded to use them."""

import re

ARGUMENTS = {
    "alpha": "conf.level",
    "missing": "na.action",
    "null_value": "null.value",
    "rng": "seed",
}
COLUMNS = {  # broom's
    "stderr": "std.error",
    "pvalue": "p.value",
    "pvalue_adj": "adj.p.value",
    "conf_low": "conf.low",
    "conf_high": "conf.high",
}
ALTERNATIVES = {"two-sided": "two.sided"}
ADJUSTMENTS = {"BH": "fdr_bh", "fdr": "fdr_bh", "BY": "fdr_by", "hochberg": "simes-hochberg"}

_PHRASES = {
    ", or a NumPy Generator": "",
    "a data frame or a dict of columns": "a data frame",
    "plain arrays": "matrices without column names",
    "two arrays": "two vectors or matrices",
    'read the file with `thousands=","`': 'remove it with `as.numeric(gsub(",", "", x))`',
    'with `decimal=","`': 'with `dec = ","`',
    "if it is the decimal mark, with": "if it is the decimal mark, read the file with",
    ', or read the file with `thousands=" "`': ", then convert with `as.numeric`",
}
_CODE = {
    **ARGUMENTS,
    **COLUMNS,
    "True": "TRUE",
    "False": "FALSE",
    "None": "NULL",
    'missing="drop"': "na.action = na.omit",
    'missing="raise"': "na.action = na.fail",
    'alternative="two-sided"': 'alternative = "two.sided"',
    'decimal=","': 'dec = ","',
    "alpha=0.05": "conf.level = 0.95",
    "levels=": "levels",
    "pd.to_numeric": "as.numeric",
    "na_values": "na.strings",
    "skiprows": "skip",
    "index_col=0": "row.names = 1",
    '.str.normalize("NFKC").str.strip().str.lower()': "tolower(trimws(x))",
}
_WORDS = {"nan": "NA", "inf": "Inf", "True": "TRUE", "False": "FALSE"}
_PART = re.compile(
    "|".join(
        [
            f"(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})",
            # The user's own text is quoted, and is matched only so that it is passed over.
            r"""(?<!\w)'(?:[^'\\]|\\.)*'(?!\w)|(?<![\w=])"[^"]*"(?!\w)""",
            r"`(?P<code>[^`]+)`",
            r"shape \((?P<length>\d+),\)",
            r"\((?P<rows>\d+), (?P<columns>\d+)\)",
            r"(?:(?<=not )|(?<=holds )|(?<=holds -)|(?<=not -))(?P<word>nan|inf|True|False)\b",
            r"(?<=not )\[(?P<items>[^]]*)\]",
        ]
    )
)


def in_r(message: str) -> str:
    """A message or note, with R's argument names, values and remedies."""
    return _PART.sub(_reworded, message)


def _reworded(match: re.Match[str]) -> str:
    if match["phrase"]:
        return _PHRASES[match["phrase"]]
    if code := match["code"]:
        return "`" + _CODE.get(code, re.sub(r"^(\w+)=", r"\1 = ", code)) + "`"
    if match["length"]:
        return f"length {match['length']}"
    if match["rows"]:
        return f"{match['rows']} by {match['columns']}"
    if match["items"] is not None:
        return f"c({match['items']})"
    return _WORDS.get(match["word"], match[0])
