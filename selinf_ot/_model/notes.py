"""Remarks on a result, some of which are also warnings.

A plain string tells what was done, and never warns. A `Note` casts doubt on the inference, and its
flag says when the user is warned of it as well. A stored result keeps the text alone.
"""

import enum
from collections.abc import Iterable


class Warns(enum.Enum):
    """When a note is also a warning. A table gives each warning once."""

    ALWAYS = enum.auto()  # from a single call, and from a table in which any row has it
    IN_TABLES = enum.auto()  # from such a table only, as a single call's summary shows it
    IF_IN_EVERY_ROW = enum.auto()  # from a table in which all rows have it


class Note(str):
    """The text of a note, with its flag."""

    warns: Warns

    def __new__(cls, text: str, warns: Warns = Warns.IF_IN_EVERY_ROW) -> "Note":
        note = super().__new__(cls, text)
        note.warns = warns
        return note


def flagged(notes: Iterable[str]) -> tuple[Note, ...]:
    """Those notes that can warn."""
    return tuple(note for note in notes if isinstance(note, Note))
