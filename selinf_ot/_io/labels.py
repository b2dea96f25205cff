"""The groups and the strata: their levels, and the rows that belong to each."""

import copy
import numbers
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable, is_list_like
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._errors import InputError, counted, listing, show, suggestion
from selinf_ot._io.columns import Columns
from selinf_ot._io.containers import listed
from selinf_ot._io.periods import is_time, within_span
from selinf_ot._typing import Ints

UNLABELLED = -1
_FEWEST_IDS = 10
_INVISIBLE = str.maketrans("", "", "\0\u00ad\u200b\u200e\u200f\u2060\ufeff")
_SEPARATOR = "\x01"


class Labels(NamedTuple):
    """The levels that occur in a column, in order, and each row's place among them."""

    name: Hashable
    levels: list[Any]
    codes: Ints
    is_categorical: bool = False

    def are_times(self) -> bool:
        """Whether the levels are dates, periods or durations."""
        return all(map(is_time, self.levels))

    def sorts_itself(self) -> bool:
        """Whether the order is that of the levels' own values, as numbers or as times."""
        are_numbers = all(isinstance(level, numbers.Number) for level in self.levels)
        return not self.is_categorical and (are_numbers or self.are_times())

    @property
    def has_order(self) -> bool:
        """Whether the order means something. That of plain text is only alphabetical."""
        return self.is_categorical or self.sorts_itself()

    def _named(self, level: Any, argument: str) -> list[int]:
        """The place of a level that the caller named, or those of the times in a named span."""
        if is_hashable(level) and level is not pd.NA and level in self.levels:
            return [self.levels.index(level)]
        if is_hashable(level) and level is not pd.NA and (codes := within_span(self.levels, level)):
            return codes
        raise InputError(
            f"`{argument}` names {show(level)}, but column {show(self.name)} has no such rows. "
            f"Its levels are {listing(self.levels)}.{suggestion(level, self.levels)}"
            + self.lost_labels()
        )

    def lost_labels(self) -> str:
        """A sentence on the rows that have no label, or nothing."""
        if not (count := int((self.codes == UNLABELLED).sum())):
            return ""
        return (
            f" The label in {show(self.name)} is missing for {counted(count, 'row')}: merged "
            'cells, and labels such as "None" and "NA", are read from a file as missing.'
        )

    def id_hint(self) -> str:
        """A sentence if most levels have only a row or two, or nothing."""
        sizes = np.bincount(self.codes[self.codes != UNLABELLED])
        if len(sizes) < _FEWEST_IDS or np.median(sizes) > 2:
            return ""
        return (
            f" With {len(sizes):,} levels in {counted(int(sizes.sum()), 'row')}, column "
            f"{show(self.name)} looks like an id or a measurement. Name the column that holds "
            "the groups instead."
        )

    def codes_of(self, levels: Any, argument: str) -> list[int]:
        """The places of one level, or of each in a list."""
        is_level = isinstance(levels, tuple) and is_hashable(levels) and levels in set(self.levels)
        if is_level or not is_list_like(levels):
            return self._named(levels, argument)
        places = {level: code for code, level in enumerate(self.levels)}
        codes = []
        for level in listed(levels):
            is_known = is_hashable(level) and level in places
            codes += [places[level]] if is_known else self._named(level, argument)
        return codes

    def choose(self, levels: Any, *, alone: bool = False) -> list[int]:
        """The places of the caller's `levels`, or of all levels. With `alone`, one will do."""
        if levels is None:
            chosen = list(range(len(self.levels)))
        elif isinstance(levels, set | frozenset) or not is_list_like(levels):
            raise InputError(f"`levels` must be a list of levels, in order, not {show(levels)}.")
        else:
            chosen = self.codes_of(listed(levels), "levels")
            if len(set(chosen)) < max(len(chosen), 1 if alone else 2):
                least = "one level" if alone else "two levels"
                raise InputError(f"`levels` must name at least {least}, each of them once.")
        # To name two look-alikes, such as genotypes AA and Aa, is to say that they differ.
        if levels is None or len({_folded(self.levels[code]) for code in chosen}) == len(chosen):
            self.check_distinct(chosen, "If they really differ, name both in `levels`.")
        if len(self.levels) < 2:
            found = f"only the level {show(self.levels[0])}" if chosen else "no labels"
            raise InputError(
                f"Column {show(self.name)} has {found}, and a comparison needs two levels. "
                "Check `group`, and any filter applied to the rows." + self.lost_labels()
            )
        return chosen

    def check_spelling(self, others: Iterable[Any], source: str) -> None:
        """Refuse labels from another table that are probably these levels, typed another way."""
        known, spellings = set(self.levels), {_folded(level): level for level in self.levels}
        for other in others:
            if other not in known and _folded(other) in spellings:
                raise InputError(
                    f"In column {show(self.name)}, {source} has the label {show(other)} where "
                    f"the data have {show(spellings[_folded(other)])}. Spell them alike."
                )

    def check_distinct(self, codes: Iterable[int], otherwise: str) -> None:
        """Refuse levels that are probably one level typed in two ways."""
        spellings: dict[str, list[Any]] = {}
        for level in self.levels:
            spellings.setdefault(_folded(level), []).append(level)
        if len(spellings) == len(self.levels):
            return
        for code in codes:
            alike = spellings[_folded(self.levels[code])]
            if len(alike) > 1:
                raise InputError(
                    f"Column {show(self.name)} has the labels {listing(alike)}, which differ "
                    "only by case, spacing or encoding. If they are one level, spell them alike, "
                    f'as with `.str.normalize("NFKC").str.strip().str.lower()`. {otherwise}'
                )


def read_labels(column: "pd.Series[Any]") -> Labels:
    """Levels follow a categorical's order, else sorted order. A blank label is missing."""
    try:
        codes, uniques = factorized(column)
    except (TypeError, NotImplementedError, OverflowError):
        raise InputError(
            f"Column {show(column.name)} holds lists or the like. Give each row a single label."
        ) from None
    found = [level.item() if isinstance(level, np.generic) else level for level in uniques.tolist()]
    kept = [code for code, level in enumerate(found) if is_label(level)]
    if is_categorical := isinstance(column.dtype, pd.CategoricalDtype):
        ranks = column.cat.codes[codes >= 0].unique()  # in order of appearance, like the codes
        kept.sort(key=lambda code: int(ranks[code]))
    else:
        try:
            kept.sort(key=lambda code: found[code])
        except TypeError:
            kept.sort(key=lambda code: str(found[code]))
    places = np.full(len(found) + 1, UNLABELLED)  # the last is for pandas' code -1
    places[kept] = np.arange(len(kept))
    return Labels(column.name, [found[code] for code in kept], places[codes], is_categorical)


def factorized(column: "pd.Series[Any]") -> tuple[Ints, Any]:
    """As `pd.factorize`, but with text compared in full."""
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return pd.factorize(column)
    # If every value is a Python string, pandas 2.2 compares them only up to the first NUL.
    codes, uniques = pd.factorize(np.append(column.to_numpy(object), np.array([None])))
    return codes[:-1], uniques


def is_label(level: object) -> bool:
    """Whether a value that `pd.factorize` kept is neither blank nor missing."""
    if isinstance(level, str | bytes):
        return bool(level.strip() if level.isascii() else _folded(level))
    return level is not pd.NA and level == level


def _folded(level: object) -> str:
    return _tidied(level).casefold()


def _tidied(level: object) -> str:
    if isinstance(level, float) and level.is_integer():
        level = int(level)
    level = level.decode("latin-1") if isinstance(level, bytes) else level
    return " ".join(unicodedata.normalize("NFKC", str(level)).translate(_INVISIBLE).split())


def check_ids(ids: list[Any], codes: Ints, groups: Any) -> None:
    """Refuse cluster ids that are probably one id typed in two ways.

    `codes` are the rows' places among the distinct `ids`, and `groups` their groups' labels.
    """
    text = _joined(ids)
    # In generated keys, such as base 64, nearly any small letter may come before a capital.
    generated = len(set(re.findall("[a-z](?=[A-Z])", text[:100_000]))) >= 20
    keys = (text if generated else text.casefold()).split(_SEPARATOR)
    if len(set(keys)) == len(keys):
        return
    sides = pd.Series(factorized(pd.Series(groups))[0]).groupby(codes).nunique()
    spellings = pd.DataFrame({"key": keys, "typed": text.split(_SEPARATOR)}, dtype=object)
    # Two cases of an id are taken as meant if each links the groups on its own.
    unlinked = sides.reindex(spellings.index) < 2
    odd = spellings.duplicated() | (spellings.duplicated("key", keep=False) & unlinked)
    for key in spellings["key"][odd]:
        alike = [label for label, own in zip(ids, keys, strict=True) if own == key]
        raise InputError(
            f"`cluster` has the labels {listing(alike)}, which differ only by case, spacing, "
            "encoding or type. If they are one cluster, spell them alike. If they really differ, "
            "number the clusters instead."
        )


def _joined(ids: Sequence[Any]) -> str:
    """Every id tidied, in one text, which is far quicker than taking them one at a time."""
    kinds = set(map(type, ids))
    if kinds == {str} and (text := _SEPARATOR.join(ids)).count(_SEPARATOR) == len(ids) - 1:
        return (
            _tidied(text)
            .replace(f" {_SEPARATOR}", _SEPARATOR)
            .replace(f"{_SEPARATOR} ", _SEPARATOR)
        )
    texts = [_tidied(label).replace(_SEPARATOR, r"\x01") for label in ids]
    if str in kinds and kinds & {int, float}:  # "007" was read as a number in one file
        texts = [re.sub(r"^0*(\d+)(\.0*)?$", r"\1", text) for text in texts]
    return _SEPARATOR.join(texts)


class Strata(NamedTuple):
    """The strata that occur, and each row's place among them."""

    keys: pd.DataFrame  # a row for each stratum
    codes: Ints

    def rows(self) -> list[Ints]:
        """The rows of each stratum."""
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, np.searchsorted(self.codes[order], range(len(self.keys))))[1:]


def strata_by(columns: Columns, by: list[Hashable]) -> Strata:
    """The strata of the named columns. With no names, all rows form one."""
    if not by:
        return Strata(pd.DataFrame(index=[0]), np.zeros(len(columns.frame), dtype=np.int64))
    series = [columns.one(name, "by") for name in by]
    if len({column.name for column in series}) < len(series):
        raise InputError("A column is named twice among the strata. Name each one once.")
    each = np.column_stack([_codes(column) for column in series])
    labelled = np.flatnonzero((each != UNLABELLED).all(axis=1))
    _, first, inverse = np.unique(each[labelled], axis=0, return_index=True, return_inverse=True)
    codes = np.full(len(each), UNLABELLED)
    codes[labelled] = inverse.ravel()
    keys = [column.iloc[labelled[first]].reset_index(drop=True) for column in series]
    names = pd.Index([column.name for column in series], tupleize_cols=False)
    return Strata(pd.concat(keys, axis=1, ignore_index=True).set_axis(names, axis=1), codes)


def split_groupby(grouped: "DataFrameGroupBy[Any, Any]") -> tuple[Columns, Strata]:
    """The frame behind a GroupBy, with its rows in the caller's order, and its strata."""
    try:
        indexed = _regrouped(grouped)
        sizes, selected = indexed.size(), grouped.head(0).columns
        numbers = indexed.ngroup().to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"The GroupBy fails ({error}). Give the frame, with `by`.") from error
    index = sizes[sizes > 0].index
    names = [name for name in index.names if name is not None]
    if len(set(names)) < len(names):
        raise InputError("Two keys of the GroupBy have one name. Rename one of them.")
    keys = index.to_frame(index=False)
    for _, column in keys.items():
        _codes(column)
    codes = np.full(len(numbers), UNLABELLED)
    codes[numbers >= 0] = np.unique(numbers[numbers >= 0], return_inverse=True)[1]
    frame, reordered = indexed.obj.loc[:, indexed.obj.columns.isin(selected)], False
    # A lone pd.Grouper sorts the frame, and arrays follow the rows as they were. pandas has no
    # public record of that order. Without its private one, arrays are refused.
    if isinstance(indexed.keys, pd.Grouper) and indexed.keys.sort:
        order = getattr(getattr(indexed, "_grouper", None), "indexer", None)
        if order is None:
            reordered = getattr(indexed.keys, "_indexer_deprecated", True) is not None
        else:
            frame, codes = frame.iloc[np.argsort(order)], codes[np.argsort(order)]
    return Columns(frame, reordered=reordered), Strata(keys, codes)


def _regrouped(grouped: Any) -> Any:
    """The same groups, with the keys as the index: a key's name could clash with the sizes'."""
    if not isinstance(grouped.keys, list) or not any(map(_sorts_alone, grouped.keys)):
        indexed = copy.copy(grouped)
        indexed.as_index = True
        return indexed
    keys = [_plain_key(key, grouped.obj) if _sorts_alone(key) else key for key in grouped.keys]
    return grouped.obj.groupby(keys, sort=grouped.sort, dropna=grouped.dropna, observed=True)


def _plain_key(grouper: Any, frame: pd.DataFrame) -> Any:
    if grouper.key is not None:
        return grouper.key
    return frame.index if grouper.level is None else frame.index.get_level_values(grouper.level)


def _sorts_alone(key: Any) -> bool:
    """Whether pandas, given this key in a list, would sort its values but not their rows."""
    return isinstance(key, pd.Grouper) and key.sort and key.freq is None


def _codes(column: "pd.Series[Any]") -> Ints:
    labels = read_labels(column)
    labels.check_distinct(range(len(labels.levels)), "If they really differ, rename them.")
    return labels.codes
