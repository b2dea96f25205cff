"""Condition on what was selected, so that the statistic is a truncated normal."""

import dataclasses
import math

from selinf_ot._methods.conditional import selection
from selinf_ot._methods.direction import Selective
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Fit, Record
from selinf_ot._model.options import Options, check_choice
from selinf_ot._model.samples import Samples

_LONG = 5  # times the naive length


@dataclasses.dataclass(frozen=True, kw_only=True)
class Conditional(Selective):
    """Duy and Takeuchi's method, with their event or the wider one on the direction."""

    conditioning: str = "direction"
    ties: str = "dither"

    name = "conditional"
    shared = (*Selective.shared, "resolution")
    solves_once = True
    chosen = "The data choose how the two groups' rows are matched. The target is that matching's"

    def checked(self, options: Options) -> "Conditional":
        check_choice("conditioning", self.conditioning, ("direction", "coupling"))
        check_choice("ties", self.ties, ("dither", "raise"))
        return self

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        search = selection.Search(options, solver, self.conditioning == "coupling")
        fit = selection.fit(samples, search, may_dither=self.ties == "dither")
        return fit._replace(conditioning=self.conditioning)

    @classmethod
    def label(cls, record: Record) -> str:
        return f"conditional ({record.conditioning})"

    @classmethod
    def advice(cls, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        assert record.naive is not None
        low, high = record.naive._replace(statistic=0.0).interval(alpha)
        ratio = (interval[1] - interval[0]) / (high - low) if high > low else math.inf
        if ratio <= _LONG:
            return []
        times = f"{ratio:,.0f}" if ratio < 1e9 else f"{ratio:.0e}"
        return [
            f"The interval is {times} times the naive length.",
            "The paper's event fixes the whole matching, which leaves the statistic little room "
            'to vary; conditioning="direction" is usually much shorter.'
            if record.conditioning == "coupling"
            else "A small change in the data would change the matching's signs, as happens when "
            "the groups overlap in any feature.",
            'For such data, plan on method="randomized". Choosing a method after seeing its '
            "result voids the guarantee.",
        ]

    @classmethod
    def truncated(cls, record: Record) -> Pivot | None:
        return record.pivot


METHOD = Conditional
