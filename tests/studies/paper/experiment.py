"""What every experiment provides."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from tests.studies.paper.claims import Claim
from tests.studies.paper.methods import Row


class Report(NamedTuple):
    """An experiment's part of the page. `alt` describes the figure."""

    claims: list[Claim]
    figure: Figure
    alt: str
    tables: list[str]


class Experiment(NamedTuple):
    """`run` takes the number of trials in each setting, and `report` takes its rows."""

    run: Callable[[int], Iterator[Row]]
    report: Callable[[pd.DataFrame], Report]
    trials: int
