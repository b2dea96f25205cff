"""What a result says about itself: its target, its guarantee and its warnings."""

import math

from selinf_ot._inputs.samples import KNOWN, NO_MODEL, NOISE_DATA, POOLED_NOISE_DATA, SAMPLES
from selinf_ot._results.record import Record, length_ratio

_LONG = 5  # times the naive length

NOISE_SOURCES = {
    KNOWN: "known",
    SAMPLES: "estimated from the samples",
    NOISE_DATA: "estimated from noise_data",
    POOLED_NOISE_DATA: "pooled from noise_data",
    NO_MODEL: "no model",
}


def number(value: float, stderr: float = math.inf) -> str:
    """Four significant digits, and more if it takes more to see a standard error."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    digits = 4
    if stderr < abs(value):
        digits = min(max(4, int(math.log10(abs(value) / stderr)) + 3), 10)
    if 1000 <= abs(value) < 1e7:
        return f"{value:.{max(0, digits - 1 - int(math.log10(abs(value))))}f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def pvalue_text(pvalue: float) -> str:
    """A p-value, which is never shown as 0."""
    if pvalue < 1e-300:
        return "<1e-300"
    return f"{pvalue:.4f}" if pvalue >= 1e-3 else f"{pvalue:.2e}"


def method_text(record: Record) -> str:
    """The method, with its main setting."""
    if record.method == "conditional":
        return f"conditional ({record.conditioning})"
    unit = "draw" if record.method == "randomized" else "split"
    return f"{record.method} ({record.repeats:,} {unit}{'s' if record.repeats > 1 else ''})"


def hypothesis_text(record: Record) -> str:
    """The null hypothesis and its alternative."""
    if record.method == "permutation":
        return "H0: both samples come from one distribution."
    sign = {"greater": ">", "less": "<", "two-sided": "!="}[record.alternative]
    null = f"{record.null_value:.10g}"
    sides = "two-sided" if sign == "!=" else "one-sided; the interval is two-sided"
    return f"H0: target = {null}, against target {sign} {null} ({sides})."


def explanation(record: Record) -> list[str]:
    """Paragraphs on what was estimated and how far to trust it."""
    if record.method == "permutation":
        return [
            f"Hypothesis. {hypothesis_text(record)} The statistic is the distance itself. "
            "Noise inflates it, and this test gives no interval.",
            "Guarantee. Exact, if the rows are exchangeable under H0. " + _splits(record),
        ]
    return [
        _target(record),
        f"Hypothesis. {hypothesis_text(record)}",
        _guarantee(record),
        "The naive row ignores that the matching was chosen from these data, so it can be far "
        "too confident. It is shown only for contrast.",
    ]


def length_note(
    record: Record, interval: tuple[float, float], alpha: float, *, brief: bool = False
) -> list[str]:
    """A paragraph on why the interval is long, if it is."""
    ratio = length_ratio(record, interval, alpha)
    if ratio <= _LONG:
        return []
    times = f"{ratio:,.0f}" if ratio < 1e9 else f"{ratio:.0e}"
    opening = f"The interval is {times} times the naive length."
    if brief:
        return [opening]
    cause = (
        "The paper's event fixes the whole matching, which leaves the statistic little room to "
        'vary; conditioning="direction" is usually much shorter.'
        if record.conditioning == "coupling"
        else "A small change in the data would change the matching's signs, as happens when "
        "the groups overlap in any feature."
    )
    return [
        f'{opening} {cause} For such data, plan on method="randomized". Choosing a method '
        "after seeing its result voids the guarantee."
    ]


def _splits(record: Record) -> str:
    if record.enumerated:
        return "Every split of the pooled rows was tried."
    return (
        "The splits were drawn at random, so the p-value has Monte Carlo error and cannot be "
        f"below {1 / (1 + record.repeats):.2g}."
    )


def _target(record: Record) -> str:
    chosen = (
        "The data choose how the two groups' rows are matched. The target is that matching's"
        if record.method == "conditional"
        else "Rows are matched on noisier copies of the data. The target is those matchings' mean"
    )
    text = (
        f"Target. {chosen} cost on the noise-free values, with each gap counted in the "
        "direction that was observed. It can be negative, and it is not the distance between "
        "two populations. If a group's rows share one mean, it is a weighted sum of the mean "
        'differences, and ignores spread (method="permutation" does not).'
    )
    if record.method == "randomized":
        text += " Noise inflates the observed distance, so the interval need not contain it."
    if record.metric == "sqeuclidean":
        text += " The distance is in squared units; the target adds up unsquared gaps."
    return text


def _guarantee(record: Record) -> str:
    if record.guarantee == "exact":
        return "Guarantee. Exact at any sample size, if the noise is Gaussian and as given."
    if record.guarantee == "conservative":
        return (
            "Guarantee. Conservative at any sample size, if the noise is Gaussian and as "
            "given. The interval covers the target at least as often as stated."
        )
    reasons = []
    if record.noise_source != KNOWN and record.pivot:
        reasons.append(f"the noise was estimated (t calibration, {record.pivot.df:.1f} df)")
    if record.dithered:
        reasons.append("ties were dithered")
    assumed = "independent rows and Gaussian noise"
    if record.noise_source == SAMPLES:
        assumed = "that a group's rows are independent and Gaussian about one mean"
    elif record.noise_source == KNOWN:
        assumed = "that the noise is Gaussian and as given"
    return f"Guarantee. Approximate, because {' and '.join(reasons)}. It assumes {assumed}."
