"""R's names for Python's arguments, choices and columns."""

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
