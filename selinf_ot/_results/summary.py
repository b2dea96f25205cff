"""A statsmodels summary in which the user's labels stay text, in every format."""

import csv
import html
import io
import math
import re
import textwrap
import unicodedata
from collections.abc import Callable
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from selinf_ot._methods.record import Record
from selinf_ot._model.samples import KNOWN, NOISE_DATA, POOLED_NOISE_DATA, SAMPLES
from selinf_ot._results.formats import number, pvalue_text

_WIDTH = 78
_LABEL_WIDTH = 12
_MOST_FEATURES = 12

_NOISE_SOURCES = {
    KNOWN: "known",
    SAMPLES: "estimated from the samples",
    NOISE_DATA: "estimated from noise_data",
    POOLED_NOISE_DATA: "pooled from noise_data",
}

_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # or it would be read as an argument of the line break before it
        "]": "{]}",
        '"': "''",
    }
)


class _Table(SimpleTable):  # type: ignore[misc]
    """One of `Summary.tables`. It holds the text as it is, and escapes it for each format."""

    def __init__(self, *parts: Any, title: str = "") -> None:
        super().__init__(*parts, title=title)
        self._parts = parts

    def _escaped(self, escape: Callable[[str], str]) -> Any:
        body, *margins = self._parts
        parts = [[list(map(escape, row)) for row in body], *(list(map(escape, m)) for m in margins)]
        return SimpleTable(*parts, title=self.title)

    def as_html(self, **formats: Any) -> str:
        return self._escaped(html.escape).as_html(**formats)

    def as_latex_tabular(self, center: bool = True, **formats: Any) -> str:
        table = self._escaped(lambda cell: cell.translate(_LATEX))
        return table.as_latex_tabular(center, **{**formats, "replacements": {}})

    def as_csv(self, **formats: Any) -> str:
        # The table of estimates, which has margins, holds only numbers and our own words.
        if len(self._parts) > 1:
            return super().as_csv(**formats)
        return _csv([[self.title], *([_inert(cell) for cell in row] for row in self._parts[0])])


class WassersteinSummary(Summary):  # type: ignore[misc]
    """Its formats are written here, because statsmodels' own do not escape text."""

    def __init__(self, record: Record, alpha: float) -> None:
        super().__init__()
        method, pivot = record.findings, record.findings.inference
        self._title = f"Wasserstein distance: {method.title}"
        self._facts = [[label, _one_line(value)] for label, value in _facts(record)]
        self._estimates = _estimates(record, alpha)
        notes = list(record.notes)
        if pivot and (advice := method.advice(record, pivot.interval(alpha), alpha)):
            notes.append(" ".join(advice))
        paragraphs = [*method.explanation(record), *(f"Note. {note}" for note in notes)]
        self._paragraphs = [_one_line(paragraph) for paragraph in paragraphs]
        header, *body = self._estimates
        self.tables = [
            _Table(self._facts, title=self._title),
            _Table([row[1:] for row in body], header[1:], [row[0] for row in body]),
        ]
        self.extra_txt = None  # `add_extra_txt` puts the caller's own remarks here

    def __repr__(self) -> str:
        return self.as_text()

    def _remarks(self) -> list[str]:
        return [*self._paragraphs, *(self.extra_txt or "").splitlines()]

    def as_text(self) -> str:
        """Plain text, at most 80 columns wide."""
        lines = [self._title.center(_WIDTH).rstrip(), "=" * _WIDTH]
        for label, value in self._facts:
            lines += _wrap(value, label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH)
        header, *body = _aligned(self._estimates)
        lines += ["=" * _WIDTH, header, "-" * _WIDTH, *body, "=" * _WIDTH]
        for paragraph in self._remarks():
            lines += _wrap(paragraph, "", "  ")
        return "\n".join(lines)

    def as_html(self) -> str:
        """An HTML fragment."""

        def row(cells: list[str], tag: str, align: str) -> str:
            first, *rest = map(html.escape, cells)
            others = (f'<{tag} style="text-align:{align}">{cell}</{tag}>' for cell in rest)
            return f'<tr><th style="text-align:left">{first}</th>{"".join(others)}</tr>'

        header, *body = self._estimates
        table = '<table class="simpletable" style="border-spacing:0.8em 0.2em;margin-bottom:1em">'
        # The classes keep a notebook from typesetting a label's dollar signs as maths.
        parts = [
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">',
            f"{table}<caption>{self._title}</caption>",
            *(row(fact, "td", "left") for fact in self._facts),
            f"</table>{table}{row(header, 'th', 'right')}",
            *(row(cells, "td", "right") for cells in body),
            "</table>",
            *(f"<p>{html.escape(paragraph)}</p>" for paragraph in self._remarks()),
            "</div>",
        ]
        return "\n".join(parts).replace("$", "<span>$</span>")

    def as_latex(self) -> str:
        """A LaTeX fragment, which needs no package."""

        def tabular(columns: str, *blocks: list[list[str]]) -> list[str]:
            lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
            for block in blocks:
                lines += [
                    " & ".join(c.translate(_LATEX) for c in cells) + r" \\" for cells in block
                ]
                lines.append(r"\hline")
            return [*lines, r"\end{tabular}", ""]

        header, *body = self._estimates
        parts = [
            r"\begin{center}",
            rf"\textbf{{{self._title}}}" + "\n",
            *tabular(r"lp{0.7\linewidth}", self._facts),
            *tabular("l" + "r" * (len(header) - 1), [header], body),
            r"\end{center}",
            *("\n" + paragraph.translate(_LATEX) for paragraph in self._remarks()),
        ]
        return "\n".join(parts)

    def as_csv(self) -> str:
        """CSV. Text that a spreadsheet would run as a formula starts with an apostrophe."""
        text = [[self._title], *self._facts], [[paragraph] for paragraph in self._remarks()]
        before, after = ([[_inert(cell) for cell in cells] for cells in part] for part in text)
        return _csv([*before, *self._estimates, *after])

    def _repr_html_(self) -> str:
        return self.as_html()

    def _repr_latex_(self) -> str:
        return self.as_latex()


def _facts(record: Record) -> list[tuple[str, str]]:
    names = ", ".join(map(str, record.features[:_MOST_FEATURES]))
    if len(record.features) > _MOST_FEATURES:
        names += f" and {len(record.features) - _MOST_FEATURES:,} more"
    groups = (f"{level} (n = {n:,})" for level, n in zip(record.levels, record.nobs, strict=True))
    stderr = record.findings.inference.stderr if record.findings.inference else float("inf")
    source = record.findings.member("noise_source")
    return [
        ("Groups:", " vs ".join(groups)),
        ("Features:", names),
        ("Distance:", f"{number(record.distance, stderr)} ({record.metric.name} cost)"),
        ("Method:", record.label),
        ("Noise:", _NOISE_SOURCES[source]) if source else ("Design:", _design(record)),
        ("Guarantee:", record.findings.guarantee),
        ("Solver:", record.solver),
    ]


def _design(record: Record) -> str:
    text = "independent rows"
    if record.rows.cluster_counts:
        in_x, in_y, total = record.rows.cluster_counts
        shared = in_x + in_y - total
        text = f"{in_x:,} vs {in_y:,} clusters" + f", {shared:,} of them in both groups" * (
            shared > 0
        )
        if total == in_x == in_y:
            paired = sum(record.nobs) == 2 * total
            text = f"{total:,} pairs" if paired else f"{total:,} clusters, each in both groups"
    return f"{text}, with sampling weights" if record.rows.weighted else text


def _estimates(record: Record, alpha: float) -> list[list[str]]:
    if record.findings.inference is None:
        numbers = number(record.distance), pvalue_text(record.pvalue)
        return [["", "statistic", "p-value"], [record.method, *numbers]]
    rows = [["", "statistic", "std err", "p-value", f"[{alpha / 2:.6g}", f"{1 - alpha / 2:.13g}]"]]
    for name, pivot in (
        (record.method, record.findings.inference),
        ("naive", record.findings.member("naive")),
    ):
        if pivot is None:
            continue
        values = pivot.statistic, *pivot.interval(alpha)
        statistic, low, high = (number(value, pivot.stderr) for value in values)
        pvalue = pvalue_text(pivot.pvalue(record.null_value, record.alternative))
        rows.append([name, statistic, number(pivot.stderr), pvalue, low, high])
    return (
        [row[:2] + row[3:] for row in rows]
        if math.isnan(record.findings.inference.stderr)
        else rows
    )


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = max(1, (_WIDTH - sum(widths)) // (len(widths) - 1))
    tails = [
        "".join(cell.rjust(width + gap) for cell, width in zip(row[1:], widths[1:], strict=True))
        for row in rows
    ]
    return [row[0].ljust(_WIDTH - len(tail)) + tail for row, tail in zip(rows, tails, strict=True)]


def _wrap(text: str, first: str, later: str) -> list[str]:
    # A wide character takes two columns, so a line that has some is wrapped earlier.
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    width = _WIDTH - min(wide, (_WIDTH - len(first)) // 2)
    return textwrap.wrap(
        text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    ) or [first.rstrip()]


def _one_line(text: str) -> str:
    """Spell out control characters, which could break a table or restyle a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", lambda match: ascii(match[0])[1:-1], text)


def _csv(rows: list[list[str]]) -> str:
    output = io.StringIO()
    # Quoting every field protects it where the spreadsheet splits at semicolons.
    csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(rows)
    return output.getvalue()


def _inert(cell: str) -> str:
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
