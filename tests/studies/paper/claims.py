"""Fixed rules that turn estimates into a verdict on a claim."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from tests.studies.paper.estimates import is_invalid, values_of
from tests.studies.paper.methods import DEFAULT, PAPER

HELD, PARTLY, FAILED, UNTESTED = "Held", "Partly", "Did not hold", "Not tested"

Setting = tuple[object, ...]


class Claim(NamedTuple):
    """One of the paper's claims, judged with the paper's event and with the default."""

    text: str
    paper: str
    default: str


def judge(text: str, rule: Callable[[str], str]) -> Claim:
    """Apply a rule, which takes a method's name, to both conditional methods."""
    return Claim(text, rule(PAPER), rule(DEFAULT))


def verdict(outcomes: Iterable[bool], evidence: str) -> str:
    """Whether every check passed, some did, or none did."""
    passed = list(outcomes)
    word = HELD if all(passed) else PARTLY if any(passed) else FAILED
    return f"**{word}**: {evidence}"


def keeps_rate(text: str, rates: pd.DataFrame, nominal: float) -> Claim:
    """That no setting's rate is beyond its chance bound on the unsafe side."""

    def rule(method: str) -> str:
        own = values_of(rates, method)
        valid = ~is_invalid(rates, nominal)[own.index]
        evidence = f"{own.min():.3f} to {own.max():.3f}"
        if not valid.all():
            evidence += f", invalid in {(~valid).sum()} of {len(valid)} settings"
        return verdict(valid, evidence)

    return judge(text, rule)


def is_shorter(text: str, lengths: pd.DataFrame, pairs: list[tuple[Setting, Setting]]) -> Claim:
    """That the median length in the first setting of each pair is below that in the second."""
    table = lengths.set_index(list(lengths.columns[: lengths.columns.get_loc("value")]))
    table = table.sort_index()

    def rule(method: str) -> str:
        first, second = (
            table.loc[[(*setting, method) for setting in side]].reset_index()
            for side in zip(*pairs, strict=True)
        )
        gaps = second["value"] - first["value"]
        errors = (first["error"] ** 2 + second["error"] ** 2) ** 0.5
        evidence = f"{(gaps > 0).sum()} of {len(gaps)} comparisons"
        if close := (gaps.abs() < 2 * errors).sum():
            evidence += f" ({close} too close to call)"
        return verdict(gaps > 0, evidence)

    return judge(text, rule)
