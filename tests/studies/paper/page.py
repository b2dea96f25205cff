"""Write the generated parts of the page on the paper, which lie between marker comments."""

import math
import re
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from tests.studies.common import markdown
from tests.studies.paper import figures
from tests.studies.paper.claims import Claim
from tests.studies.paper.estimates import is_invalid, keys_of
from tests.studies.paper.trials import CONDITIONAL, METHODS

FOLDER = "docs/measurements"
PAGE = "reproduction.md"


class Report(NamedTuple):
    """An experiment's part of the page. `alt` describes the figure, and `text` follows it.

    `table` holds the figure's numbers, and is saved beside the trials.
    """

    claims: list[Claim]
    figure: Figure
    alt: str
    text: str
    table: str


def number(value):
    """Three significant digits, with no exponent."""
    decimals = 2 - math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def caption(rates=None, medians=None):
    """From how many trials a figure comes, and how precise it is."""
    errors = []
    if rates is not None:
        errors.append(f"{rates['error'].max():.3f} for a rate")
    if medians is not None:
        errors.append(f"{(medians['error'] / medians['value']).max():.0%} of a median")
    count = (medians if rates is None else rates)["count"].min()
    return f"Each point is from {count:,} trials; standard errors reach {' and '.join(errors)}."


def rate_table(rates, nominal, *, lengths=None, guaranteed=True):
    """Rates, with the median `lengths` in brackets.

    `guaranteed` marks the rates that ought to keep to `nominal`. Those that break it are in bold.
    """
    cells = rates["value"].map("{:.3f}".format)
    cells = cells.mask(is_invalid(rates, nominal) & guaranteed, "**" + cells + "**")
    if lengths is not None:
        cells += " (" + lengths["value"].map(number) + ")"
    return by_method(rates, cells)


def median_table(medians):
    return by_method(medians, medians["value"].map(number))


def by_method(estimates, cells):
    """A table with a row for each setting and a column for each method."""
    keys, present = keys_of(estimates), list(pd.unique(estimates["method"]))
    columns = [name for name in METHODS if name in present]
    columns += [name for name in present if name not in METHODS]
    rows = []
    for labels, own in estimates.assign(cell=cells).groupby(keys, sort=False):
        found = dict(zip(own["method"], own["cell"], strict=True))
        rows.append([*labels, *(found.get(name, "") for name in columns)])
    return markdown([*keys, *columns], rows)


def update(docs, name, headings, report):
    """Replace one experiment's figure, section and verdicts. The others stay as they are.

    `headings` takes each experiment's name to the heading of its section, in the page's order.
    """
    image = f"figures/{name}.png"
    figures.save(report.figure, docs / image)
    text = (docs / PAGE).read_text(encoding="utf-8")
    text = _with_block(text, name, f"![{report.alt}]({image})\n\n{report.text}")

    links = {key: f"[{own}](#{own.lower().replace(' ', '-')})" for key, own in headings.items()}
    old = [line[2:-2].split(" | ") for line in _find(text, "claims")[1].strip().splitlines()[2:]]
    new = [
        [links[name], claim.text, *(claim.verdicts.get(method, "") for method in CONDITIONAL)]
        for claim in report.claims
    ]
    rows = [row for row in old if row[0] != links[name]] + new
    rows.sort(key=lambda row: list(links.values()).index(row[0]))
    table = markdown(["Experiment", "The paper's claim", *CONDITIONAL], rows)
    (docs / PAGE).write_text(_with_block(text, "claims", table), encoding="utf-8")


def _find(text, block):
    match = re.search(f"<!-- begin {block} -->(.*?)<!-- end {block} -->", text, re.DOTALL)
    if match is None:
        raise ValueError(f"{PAGE} has lost its `begin {block}` and `end {block}` comments.")
    return match


def _with_block(text, block, content):
    start, end = _find(text, block).span(1)
    return f"{text[:start]}\n\n{content}\n\n{text[end:]}"
