"""Rewrite the generated parts of docs/reproduction.md, which lie between marker comments."""

import re
from pathlib import Path

from tests.studies.paper import figures, tables
from tests.studies.paper.experiment import Report
from tests.studies.paper.methods import DEFAULT, PAPER
from tests.studies.paper.records import Run

PAGE = "reproduction.md"


def update(docs: Path, name: str, order: list[str], report: Report, run: Run) -> None:
    """Replace one experiment's figure, section and rows. The others stay as they are."""
    image = f"figures/{name}.png"
    figures.save(report.figure, docs / image)
    text = (docs / PAGE).read_text(encoding="utf-8")
    text = _with_block(text, name, "\n\n".join([f"![{report.alt}]({image})", *report.tables]))
    header = ["Experiment", "The paper's claim", PAPER, DEFAULT]
    text = _with_rows(text, "claims", header, [[name, *claim] for claim in report.claims], order)
    header = ["Experiment", "Trials a setting", "CPU seconds", "Machine"]
    row = [name, f"{run.trials:,}", f"{run.cpu_seconds:.0f}", run.machine]
    text = _with_rows(text, "runs", header, [row], order)
    (docs / PAGE).write_text(text, encoding="utf-8")


def _find(text: str, block: str) -> re.Match[str]:
    match = re.search(f"<!-- begin {block} -->(.*?)<!-- end {block} -->", text, re.DOTALL)
    if match is None:
        raise ValueError(f"{PAGE} has lost its `begin {block}` and `end {block}` comments.")
    return match


def _with_block(text: str, block: str, content: str) -> str:
    start, end = _find(text, block).span(1)
    return f"{text[:start]}\n\n{content}\n\n{text[end:]}"


def _with_rows(
    text: str, block: str, header: list[str], rows: list[list[str]], order: list[str]
) -> str:
    """Replace one experiment's rows of a table whose first column names the experiment."""
    lines = _find(text, block)[1].strip().splitlines()[2:]
    old = [line[2:-2].split(" | ") for line in lines]
    merged = [row for row in old if row[0] != rows[0][0]] + rows
    merged.sort(key=lambda row: order.index(row[0]))
    return _with_block(text, block, tables.markdown(header, merged))
