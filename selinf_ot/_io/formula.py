"""Which columns to use: keywords, or ``a + b ~ group | stratum``, which is never evaluated."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar

from selinf_ot._errors import InputError, show
from selinf_ot._io.containers import refuse_path
from selinf_ot._io.transforms import DOMAINS, Transform

Item = TypeVar("Item")

# The combining marks let a name with a decomposed accent through.
_TOKEN = re.compile(r"`(?P<quoted>[^`]+)`|(?P<bare>[\w.\u0300-\u036f]+)|(?P<symbol>\S)")
_NAME, _END = "name", "end"
_CONTEXT = 60  # characters shown on each side of a mistake


class Formula(NamedTuple):
    """The names in a formula."""

    features: list[str | Transform] | None  # None for "."
    excluded: list[str]
    group: Any  # a name or a Grouper
    strata: Sequence[Any]  # a tuple may be one name


class _Token(NamedTuple):
    kind: str  # _NAME, _END or the symbol itself
    text: str
    place: int


def split_call(given: Sequence[Any]) -> tuple[Any, str | None]:
    """The data and any formula. They come in either order, so that ``df.pipe`` can pass both."""
    given = [value for value in given if value is not None]
    formulas = [value for value in given if isinstance(value, str)]
    frames = [value for value in given if not isinstance(value, str)]
    if not frames:
        for text in (text for text in formulas if "~" not in text[1:]):
            refuse_path(text)
    if len(frames) != 1 or len(formulas) > 1:
        raise InputError(
            'Give one data frame or matrix, with either a formula such as "a + b ~ g" or `group` '
            "and `features`. To compare two arrays, use `wasserstein_2samp(x, y)`."
        )
    return frames[0], formulas[0] if formulas else None


def read_names(text: str | None, group: Any, features: Any, by: Any) -> Formula:
    """The names of the columns to use, from a formula's text or from the keywords."""
    strata = [] if by is None else by if isinstance(by, list | tuple) else [by]
    if text is None:
        if group is None:
            raise InputError(
                "Say which column holds the groups, with `group` or with a formula such as "
                '"a + b ~ g".'
            )
        return Formula(features, [], group, strata)
    if group is not None or features is not None:
        raise InputError(
            f"{show(text)} is read as a formula, which names the group and the features "
            "itself. Give either a formula, or `group` and `features` as keywords."
        )
    formula = parse_formula(text)
    if formula.strata and strata:
        raise InputError('The strata are given twice. Use "|" in the formula or `by`, not both.')
    return formula._replace(strata=formula.strata or strata)


def parse_formula(text: str) -> Formula:
    """Split a formula into its names, or point at its first mistake."""
    parser = _Parser(text)
    features, excluded = parser.left_side()
    parser.expect("~", 'Expected "~", as in "a + b ~ group"')
    group = parser.expect(_NAME, "Expected the name of the column that holds the groups")
    if parser.at("+"):
        parser.fail('Only one column can hold the groups. Put strata after "|": "a ~ g | site"')
    strata = parser.several(parser.name, "+") if parser.accept("|") else []
    parser.expect(_END, "Expected the end of the formula")
    return Formula(features, excluded, group, strata)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [_Token(_END, "", len(text))]
        for match in reversed(list(_TOKEN.finditer(text))):
            word = match["quoted"] or match[0]
            is_symbol = match["symbol"] or match[0] == "."
            self._tokens.append(_Token(word if is_symbol else _NAME, word, match.start()))

    def left_side(self) -> tuple[list[str | Transform] | None, list[str]]:
        if self.accept("."):
            return None, self.several(self.name, "-") if self.accept("-") else []
        if [token.text for token in self._tokens[-2:]] == ["(", "cbind"]:
            del self._tokens[-2:]
            features = self.several(self.feature, ",")
            self.expect(")", 'Expected "," or ")"')
            return features, []
        return self.several(self.feature, "+"), []

    def several(self, read: Callable[[], Item], separator: str) -> list[Item]:
        items = [read()]
        while self.accept(separator):
            items.append(read())
        return items

    def name(self) -> str:
        return self.expect(_NAME, "Expected a column's name")

    def feature(self) -> str | Transform:
        name = self.name()
        function = re.sub(r"^(np|numpy)\.", "", name)
        if function not in DOMAINS or not self.accept("("):
            return name
        column = self.name()
        self.expect(")", 'Expected ")"')
        return Transform(function, column)

    def at(self, kind: str) -> bool:
        return self._tokens[-1].kind == kind

    def accept(self, kind: str) -> bool:
        return self.at(kind) and bool(self._tokens.pop())

    def expect(self, kind: str, problem: str) -> str:
        if self.at(kind):
            return self._tokens.pop().text
        if self.at("`"):
            problem = "This backtick is not closed, or encloses no name"
        elif self._tokens[-1].kind not in (_END, "~", "|", "+", ".", ","):
            problem += (
                f". A formula holds only names, and on the left {', '.join(DOMAINS)} of a name: "
                "compute any other column first, and put backticks around a name with spaces or "
                "symbols"
            )
        self.fail(problem)

    def fail(self, problem: str) -> NoReturn:
        place = self._tokens[-1].place
        start, end = max(place - _CONTEXT, 0), place + _CONTEXT
        before, after = "..." * (start > 0), "..." * (end < len(self._text))
        line = before + re.sub(r"\s", " ", self._text[start:end]) + after
        pointer = " " * (len(before) + place - start) + "^"
        if "~" not in self._text:
            problem += f". If {show(self._text)} is the column of groups, give it as `group=`"
        raise InputError(f"The formula cannot be read. {problem}.\n    {line}\n    {pointer}")
