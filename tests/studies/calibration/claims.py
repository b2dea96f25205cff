"""Cells of a table that carry a claim."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.studies.calibration.trials import FALSE_ALARM, consistent
from tests.studies.common import rate

COVERAGE, LEVEL = 0.93, 0.06  # what an approximate 95% interval, and 5% test, must keep to


class Judged(NamedTuple):
    text: str
    met: bool  # by the figure as it was measured
    holds: bool  # allowing for the simulation's error


def check(text, holds):
    """A figure with no allowance for error."""
    return Judged(text, bool(holds), bool(holds))


def exactly(events, claim):
    return check(rate(events), consistent(events, claim, claim))


def at_least(events, claim=COVERAGE):
    return Judged(rate(events), np.mean(events) >= claim, consistent(events, least=claim))


def at_most(events, claim=LEVEL):
    return Judged(rate(events), np.mean(events) <= claim, consistent(events, most=claim))


def keeps_up(events, rivals, slack=0.0):
    """That a rate is at most `slack` below a rival's on the same draws."""
    lead = events.astype(float) - rivals + slack
    allowance = stats.norm.isf(FALSE_ALARM) * lead.std() / np.sqrt(len(lead))
    return Judged(rate(events), lead.mean() > -1e-12, lead.mean() + allowance > -1e-12)


def median(ratios):
    value = np.median(ratios)
    return f"{value:.2f}" if value < 10 else f"{value:,.0f}"


def median_at_most(ratios, claim):
    return at_least(ratios <= claim, 0.5)._replace(text=median(ratios))
