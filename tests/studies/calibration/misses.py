"""Figures that are known to break their claim, as (study, setting, column).

They are still measured and printed, and docs/calibration.md or docs/real-data.md lists each.
"""

KNOWN_MISSES = set()
