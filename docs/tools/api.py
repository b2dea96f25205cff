"""Write docs/api.md from the public docstrings: ``python docs/tools/api.py``.

The page is committed, so that it can be read in the repository. A test checks that it is current.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import selinf_ot

PAGE = Path(__file__).resolve().parents[1] / "api.md"
PARTS = {
    "Comparing groups": [
        "wasserstein_test",
        "wasserstein_2samp",
        "wasserstein_table",
        "wasserstein_screen",
    ],
    "Results": ["WassersteinResult", "ConfidenceInterval", "NaiveResult"],
    "Tables and screens": ["plot_table", "to_scanpy"],
    "Example data": ["datasets"],
    "Errors and warnings": ["InputError", "NotApplicableError", "SolverError", "SelinfWarning"],
}
INTRODUCTION = """\
<!-- Written by docs/tools/api.py. Edit the docstrings, and then run that. -->

# API reference

These are all the public names of `selinf_ot`, with the same text that Python's `help()` shows.
Everything else in the package is private. The [R package](r.md) has its own help pages.
"""
# The sections of a NumPy docstring whose entries are a heading line and an indented description.
LISTS = {"Parameters", "Other Parameters", "Returns", "Raises", "Warns", "See Also", "Attributes"}


def page() -> str:
    """The whole page, as Markdown."""
    contents = [
        f"- {part}: " + ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        for part, names in PARTS.items()
    ]
    blocks = [INTRODUCTION.strip(), "\n".join(contents)]
    for part, names in PARTS.items():
        blocks.append(f"## {part}")
        for name in names:
            blocks += [f"### {name}", *_describe(name, getattr(selinf_ot, name))]
    return "\n\n".join(blocks) + "\n"


def _describe(name: str, public: Any) -> Iterator[str]:
    """The Markdown blocks for a function, or for a class or module and its members."""
    if inspect.isfunction(public):
        yield _signature(name, public)
    yield from _docstring(public)
    if inspect.isfunction(public):
        return
    if fields := getattr(public, "_fields", None):
        yield f"It is a named tuple of {', '.join(f'`{field}`' for field in fields)}."
    members = {key: member for key, member in vars(public).items() if not key.startswith("_")}
    properties = [
        f"| `{key}` | {_one_line(member.__doc__ or '')} |"
        for key, member in members.items()
        if isinstance(member, property)
    ]
    if properties:
        yield "\n".join(["| Attribute | Meaning |", "| --- | --- |", *properties])
    for key, member in members.items():
        if inspect.isfunction(member):
            yield f"#### {name}.{key}"
            yield from _describe(key, member)


def _signature(name: str, function: Callable[..., Any]) -> str:
    """The call with its defaults. The types are left to the docstring, which says them in words."""
    parts: list[str] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        if parameter.name != "self":
            parts.append(str(parameter.replace(annotation=parameter.empty)))
    lines = textwrap.wrap(f"{name}({', '.join(parts)})", 96, subsequent_indent="    ")
    return "\n".join(["```text", *lines, "```"])


def _docstring(public: Any) -> Iterator[str]:
    """The Markdown blocks for a docstring in NumPy's format."""
    text = (inspect.getdoc(public) or "").replace("``", "`")
    opening, *sections = re.split(r"^(.+)\n-{3,}\n", text, flags=re.MULTILINE)
    yield opening.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        if title in LISTS:
            entries = re.findall(r"^(\S.*)((?:\n(?: +.*)?)*)", body.strip(), re.MULTILINE)
            yield "\n".join(_entry(heading, description) for heading, description in entries)
        elif title == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        else:
            yield body.strip()


def _entry(heading: str, description: str) -> str:
    """One item of a list, from "names : type" and what is indented below that."""
    names, _, kind = heading.partition(" : ")
    item = "- " + ", ".join(f"`{name}`" for name in names.split(", "))
    if kind and description.strip():
        item += f" ({kind})"
    opening, *choices = re.split(r"^ +- ", description, flags=re.MULTILINE)
    if said := _one_line(opening) or ("" if choices else kind):
        item += f": {said}"
    return "\n".join([item, *(f"    - {_one_line(choice)}" for choice in choices)])


def _one_line(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
