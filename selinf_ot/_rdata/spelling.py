"""R's words for Python's arguments, choices, columns and advice."""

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

# A pattern in one of the package's messages, and what R's users read in its place.
_PHRASES = {
    r'`missing="drop"`': "`na.action = na.omit`",
    **{f"`{python}`": f"`{r}`" for python, r in ARGUMENTS.items()},
    r"`alpha=0\.05`": "`conf.level = 0.95`",
    r"`levels=`": "`levels`",
    r"`(\w+)=\(of_x, of_y\)`": r"`\1 = list(of_x, of_y)`",
    r"\b(\w+)=True\b": r"\1 = TRUE",
    r'(?<= )(method|conditioning|versus)=("\w+")': r"\1 = \2",
    r"\bTrue\b": "TRUE",
    r"\bFalse\b": "FALSE",
    r"(?<=not )None\b": "NULL",
    r"\bnan\b|<NA>": "NA",
    r"\binf\b": "Inf",
    r"(?<=not )[\[(]([^\[\]()]*?),?[\])]": r"c(\1)",
    r"shape \(\)": "length 1",
    r"shape \((\d+),\)": r"length \1",
    r"\((\d+), (\d+)\)": r"\1 by \2",
    r", or a NumPy Generator| or a dict of columns, not \w+": "",
    r"two arrays": "two vectors or matrices",
    r"plain arrays": "matrices without column names",
    r"a list of levels": "a vector of levels",
    r"with pandas first, as with `pd.read_csv`": "first, as with `read.csv`",
    r"Convert the labels, not their codes": "A factor needs `as.numeric(as.character(x))`",
    r"`pd.to_datetime`": "`as.Date`",
    r'`(kind|versus)=("\w+")`': r"`\1 = \2`",
    r"make it a categorical": "make it a factor",
    r'`\.?astype\("category"\)`': "`factor()`",
    r"Timestamp\(('[^']*')\)": r"\1",
    r"`pd.to_numeric`": "`as.numeric`",
    r'read the file with `thousands="(.)"`': r"remove each '\1' before converting",
    r'`decimal=","`': '`dec = ","`',
    r"`na_values`": "`na.strings`",
    r"`sep=": "`sep = ",
    r"`skiprows`": "`skip`",
    r"`index_col=0`": "`row.names = 1`",
    r'"None" and "NA"': '"NA"',
    r"`\.str\.normalize[^`]*`": "`tolower(trimws(x))`",
}
# The user's own text, as `show` quotes it, whole or cut short.
_QUOTED = r"""(?<![\w=])(?:'(?:[^'\\]|\\.){0,58}'|"(?:[^"\\]|\\.){0,58}"|['"].{56}\.\.\.)"""


def in_r(message: str) -> str:
    """An error, a warning or a note in R's words. Quoted text is the user's, and is left alone."""

    def reworded(found: re.Match[str]) -> str:
        for pattern, phrase in _PHRASES.items():
            if match := re.compile(pattern).match(message, found.start()):
                return match.expand(phrase)
        return found[0]

    return re.sub("|".join([*_PHRASES, _QUOTED]), reworded, message)
