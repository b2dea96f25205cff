"""A record as built-in values and arrays, which name no class of this package, and back.

Pickles and R objects hold these. A change to the fields of a record, of any findings or of a named
tuple in them needs a new `FORMAT`, and a step here that brings older states up to it.
"""

import dataclasses
import functools
import math
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.method import Method
from selinf_ot._methods.record import Record
from selinf_ot._ot.costs import METRICS

FORMAT = 3


def to_state(record: Record) -> dict[str, Any]:
    """What is stored."""
    named = record._asdict() | {"metric": record.metric.name}
    named["notes"] = tuple(map(str, record.notes))  # without their flags
    labels = {name: named.pop(name) for name in ("levels", "features", "left_out")}
    return {"format": FORMAT, **labels, **{name: _plain(part) for name, part in named.items()}}


def from_state(state: dict[str, Any], methods: Mapping[str, type[Method]]) -> Record:
    """The inverse, for this or any earlier format."""
    fields = dict(state)
    version = fields.pop("format")
    if version > FORMAT or fields["method"] not in methods:
        raise InputError("This result was saved by a newer selinf_ot. Upgrade to open it.")
    for step in (_to_format_2, _to_format_3)[version - 1 :]:
        fields = step(fields)
    fields["metric"] = METRICS[fields["metric"]]
    fields["nobs"] = tuple(map(int, fields["nobs"]))  # R holds large counts as doubles
    fields["findings"] = _rebuilt(methods[fields["method"]].findings, fields["findings"])
    return _rebuilt(Record, fields)


def _plain(value: Any) -> Any:
    if not (dataclasses.is_dataclass(value) or hasattr(value, "_fields")):
        return value
    kind: Any = type(value)
    return {name: _plain(getattr(value, name)) for name in _fields(kind)}


def _rebuilt(annotation: Any, value: Any) -> Any:
    """A dict becomes whichever of the annotated classes has such fields."""
    if not isinstance(value, dict):
        return value
    kinds = typing.get_args(annotation) or [annotation]
    kind = next(kind for kind in kinds if value.keys() <= _fields(kind).keys())
    return kind(**{name: _rebuilt(_fields(kind)[name], part) for name, part in value.items()})


@functools.cache
def _fields(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind).items()
    return {name: hint for name, hint in hints if typing.get_origin(hint) is not typing.ClassVar}


def _to_format_2(old: dict[str, Any]) -> dict[str, Any]:
    absent = dict.fromkeys(["nudge", "mass", "null", "clusters"])
    return old | absent | {"weighted": False, "sizes": old["nobs"]}


def _to_format_3(old: dict[str, Any]) -> dict[str, Any]:
    """Format 2 had one flat record, with every method's fields."""

    def taken(names: str) -> dict[str, Any]:
        return {name: old[name] for name in names.split()}

    if "radius" in (old["pivot"] or ()):
        rule = {name: np.array([value], float) for name, value in old["pivot"].items()}
        terms = {"centres": rule.pop("centre")[None], "radii": rule.pop("radius")[None]}
        law = {"dfn": rule.pop("dfn"), "dfd": rule.pop("dfd")}
        zero, infinity = np.zeros(1), np.full(1, math.inf)
        ellipsoid = terms | law | {"fixed": zero, "chance": zero}
        unseen = {"step": zero, "off": zero, "units": zero}
        added = {"ellipsoid": ellipsoid, "unseen": unseen, "floor": -infinity, "ceiling": infinity}
        old = old | {"pivot": {"rule": rule | added}}
    selective = taken("pivot naive direction contributions noise_source")
    findings = {
        "conditional": selective | taken("conditioning dithered nudge"),
        "randomized": selective | {"draws": old["repeats"]},
        "permutation": taken("enumerated null") | {"splits": old["repeats"]},
        "population": {"bounds": old["pivot"]},
    }
    design = {"cluster_counts": old["clusters"], "clusters": None, "counts": None}
    if old["mass"] is not None and not old["weighted"]:
        design["counts"] = np.rint(old["mass"] * np.repeat(old["nobs"], old["sizes"])).astype(int)
    common = "method metric alternative null_value levels features left_out nobs solver notes"
    return taken(f"{common} distance pvalue") | {
        "rows": taken("points sizes mass weighted") | design,
        "plan": None if old["flow"] is None else taken("rows cols flow"),
        "findings": findings[old["method"]],
    }
