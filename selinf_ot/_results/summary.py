"""A statsmodels summary in which the user's labels stay text, in every format."""

import csv
import functools
import html
import io
import textwrap
import unicodedata
from collections.abc import Callable
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from selinf_ot._methods.record import Record
from selinf_ot._results.formats import one_line, short
from selinf_ot._results.report import Report, estimates, facts, report

_TITLE = "Wasserstein distance between two groups"
_WIDTH = 78
_LABEL_WIDTH = 12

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

    def __init__(self, record: Record, alpha: float, told: Report | None = None) -> None:
        super().__init__()
        self._record, self._alpha, self._told = record, alpha, told
        self._facts = [[label, one_line(value)] for label, value in facts(record)]
        self._estimates = header, *body = estimates(record, alpha)
        self.tables = [
            _Table(self._facts, title=f"Wasserstein distance: {record.findings.title}"),
            _Table([row[1:] for row in body], header[1:], [row[0] for row in body]),
        ]
        self.extra_txt = None  # `add_extra_txt` puts the caller's own remarks here

    @functools.cached_property
    def _report(self) -> Report:
        return self._told or report(self._record, self._alpha)

    def __repr__(self) -> str:
        return self.as_text()

    def _remarks(self) -> list[str]:
        return [*self._report.paragraphs, *(self.extra_txt or "").splitlines()]

    def as_text(self) -> str:
        """Plain text, at most 80 columns wide."""
        lead, figures, _, caption, effects = self._report
        lines = [_TITLE.center(_WIDTH).rstrip(), "=" * _WIDTH]
        for paragraph in lead:
            lines += [*_wrap(paragraph, "", ""), "-" * _WIDTH]
        for label, value in figures:
            lines += _wrap(value, label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH)
        lines.append("-" * _WIDTH)
        for paragraph in self._remarks():
            lines += _wrap(paragraph, "", "  ")
        if effects:
            lines += ["-" * _WIDTH, caption, *_aligned(effects)]
        return "\n".join([*lines, "=" * _WIDTH])

    def as_html(self) -> str:
        """An HTML fragment."""

        def row(cells: list[str], tag: str, align: str) -> str:
            first, *rest = map(html.escape, cells)
            others = (f'<{tag} style="text-align:{align}">{cell}</{tag}>' for cell in rest)
            return f'<tr><th style="text-align:left">{first}</th>{"".join(others)}</tr>'

        lead, figures, _, caption, effects = self._report
        table = '<table class="simpletable" style="border-spacing:0.8em 0.2em;margin-bottom:1em">'
        # The classes keep a notebook from typesetting a label's dollar signs as maths.
        parts = [
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:48em">',
            *(f'<p style="font-weight:bold">{html.escape(paragraph)}</p>' for paragraph in lead),
            f"{table}<caption>{_TITLE}</caption>",
            *(row(figure, "td", "left") for figure in figures),
            "</table>",
            *(f"<p>{html.escape(paragraph)}</p>" for paragraph in self._remarks()),
        ]
        if effects:
            parts += [f"<p>{caption}</p>{table}", row(effects[0], "th", "right")]
            parts += [*(row(cells, "td", "right") for cells in effects[1:]), "</table>"]
        parts.append("</div>")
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

        lead, figures, _, caption, effects = self._report
        parts = [
            *(paragraph.translate(_LATEX) + "\n" for paragraph in lead),
            r"\begin{center}",
            rf"\textbf{{{_TITLE}}}" + "\n",
            *tabular(r"lp{0.7\linewidth}", figures),
            r"\end{center}",
            *("\n" + paragraph.translate(_LATEX) for paragraph in self._remarks()),
        ]
        if effects:
            parts += ["\n" + caption, r"\begin{center}"]
            parts += [*tabular("lrrrrr", effects[:1], effects[1:]), r"\end{center}"]
        return "\n".join(parts)

    def as_csv(self) -> str:
        """The two `tables`, then the words. What a spreadsheet would run gets an apostrophe."""
        words = [[paragraph] for paragraph in (*self._report.lead, *self._remarks())]
        text = [[self.tables[0].title], *self._facts], words + self._report.effects
        before, after = ([[_inert(cell) for cell in cells] for cells in part] for part in text)
        return _csv([*before, *self._estimates, *after])

    def _repr_html_(self) -> str:
        return self.as_html()

    def _repr_latex_(self) -> str:
        return self.as_latex()


def _aligned(rows: list[list[str]]) -> list[str]:
    """The first column takes the room that is left, and cuts its names if that is too little."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = max(2, (_WIDTH - sum(widths)) // (len(widths) - 1))
    room = max(7, _WIDTH - sum(width + gap for width in widths[1:]))
    lines = []
    for name, *cells in rows:
        name = short(name, max(7, room - min(_wide(name), room // 2)))
        tail = "".join(c.rjust(width + gap) for c, width in zip(cells, widths[1:], strict=True))
        lines.append(name.ljust(room - _wide(name)) + tail)
    return lines


def _wide(text: str) -> int:
    """The number of characters that take two columns."""
    return sum(unicodedata.east_asian_width(character) in "WF" for character in text)


def _wrap(text: str, first: str, later: str) -> list[str]:
    width = _WIDTH - min(_wide(text), (_WIDTH - len(first)) // 2)
    return textwrap.wrap(
        text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    ) or [first.rstrip()]


def _csv(rows: list[list[str]]) -> str:
    output = io.StringIO()
    # Quoting every field protects it where the spreadsheet splits at semicolons.
    csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(rows)
    return output.getvalue()


def _inert(cell: str) -> str:
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
