"""Figures that are known to break their claim, as (study, setting, column).

They are still measured and printed, and docs/calibration.md lists each.
"""

KNOWN_MISSES = {
    ("one_feature", "Normal, 5% moved by 20 sd, n = 20", "Coverage"),
    ("equivalence", "Normal, 5% moved by 20 sd, n = 20", "Rejected"),
}
