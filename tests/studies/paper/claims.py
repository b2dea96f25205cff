"""Fixed rules that turn estimates into a verdict on one of the paper's claims."""

from typing import NamedTuple

from tests.studies.paper.estimates import is_invalid, keys_of, values_of
from tests.studies.paper.trials import ALPHA, CONDITIONAL, PAPER


class Claim(NamedTuple):
    """A claim, and a verdict for each conditional method that it was tried on."""

    text: str
    verdicts: dict[str, str]


def judge(text, estimates, rule):
    """Apply a rule, which takes a method's name, to each conditional method in `estimates`."""
    present = set(estimates["method"])
    return Claim(text, {method: rule(method) for method in CONDITIONAL if method in present})


def general(text, outcomes, evidence):
    """A claim that is not about a conditional method, and so has one verdict."""
    return Claim(text, {PAPER: verdict(outcomes, evidence)})


def verdict(outcomes, evidence):
    """Whether every check passed, some did, or none did."""
    passed = list(outcomes)
    word = "Did not hold" if not any(passed) else "Held" if all(passed) else "Partly"
    return f"**{word}**: {evidence}"


def span(values):
    return f"{values.min():.3f} to {values.max():.3f}"


def keeps_rate(text, rates, nominal):
    """That no setting's rate is beyond its chance bound on the unsafe side."""

    def rule(method):
        own = values_of(rates, method)
        valid = ~is_invalid(rates, nominal)[own.index]
        evidence = span(own)
        if not valid.all():
            evidence += f", invalid in {(~valid).sum()} of {len(valid)} settings"
        return verdict(valid, evidence)

    return judge(text, rates, rule)


def is_shorter(text, lengths, pairs):
    """That the median length in the first setting of each pair is below that in the second."""
    table = lengths.set_index([*keys_of(lengths), "method"]).sort_index()

    def rule(method):
        first, second = (
            table.loc[[(*setting, method) for setting in side]].reset_index()
            for side in zip(*pairs, strict=True)
        )
        gaps = second["value"] - first["value"]
        errors = (first["error"] ** 2 + second["error"] ** 2) ** 0.5
        evidence = f"{(gaps > 0).sum()} of {len(gaps)}"
        if close := (gaps.abs() < 2 * errors).sum():
            evidence += f" ({close} too close to call)"
        return verdict(gaps > 0, evidence)

    return judge(text, lengths, rule)


def has_more_power(text, trials, keys, rival):
    """That a method rejects more often than `rival` wherever the two can be told apart.

    Both see the same samples, so a gap's standard error is that of the paired differences.
    """
    paired = trials.assign(
        trial=trials.groupby([*keys, "method"]).cumcount(),
        rejected=(trials["pvalue"] <= ALPHA).astype(float),
    ).pivot(index=[*keys, "trial"], columns="method", values="rejected")

    def rule(method):
        gaps = (paired[method] - paired[rival]).groupby(keys).agg(["mean", "sem"])
        higher = gaps.loc[gaps["mean"].abs() > 2 * gaps["sem"], "mean"] > 0
        return verdict(
            higher,
            f"more in {higher.sum()} of {len(gaps)}, less in {(~higher).sum()} "
            f"({len(gaps) - len(higher)} too close to call)",
        )

    return judge(text, trials, rule)
