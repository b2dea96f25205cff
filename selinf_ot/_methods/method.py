"""What a method has to provide. Nothing outside this package asks which method it has."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._methods.record import Fit, Record
from selinf_ot._model.options import FOR_EVERY_METHOD, Options, check_count
from selinf_ot._model.samples import Samples
from selinf_ot._ot.solve import choose_solver
from selinf_ot._typing import Floats, Ints


class Screen(NamedTuple):
    """A table's numbers for those features of a batch that need no note of their own."""

    features: Ints
    distance: Floats
    statistic: Floats
    stderr: Floats
    pvalue: Floats
    conf_low: Floats
    conf_high: Floats


class Target(NamedTuple):
    """What an interval is for, in a few words."""

    name: str
    axis_label: str
    statistic: str = "distance"  # what estimates it


POPULATIONS = Target("distance between the populations", "Distance between the populations")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A subclass's fields are its own options. Its class methods word a stored result."""

    name: ClassVar[str]
    shared: ClassVar[tuple[str, ...]] = ()  # the fields of `Options` that it also takes
    metrics: ClassVar[tuple[str, ...]] = ("cityblock", "sqeuclidean")
    solves_once: ClassVar[bool] = False
    title: ClassVar[str]
    target: ClassVar[Target] = Target("", "")
    axis_label: ClassVar[str] = ""  # for a table
    repeat: ClassVar[str] = "resample"  # what `Record.repeats` counts

    @classmethod
    def takes(cls, option: str) -> bool:
        """Whether the option means anything to this method."""
        return option in (*FOR_EVERY_METHOD, *cls.shared, *cls.__dataclass_fields__)

    def checked(self, options: Options) -> "Method":
        """The method with its options validated, alone and beside the shared ones."""
        return self

    def keeps_counts(self, samples: Samples) -> bool:
        """Whether `fit` takes `freq_weights` as they are. If not, it gets each row repeated."""
        return False

    def solver(self, samples: Samples, options: Options, one_of_many: bool) -> str:
        """The solver to use. A problem that is too large is refused here."""
        (n, d), m = samples.x.values.shape, len(samples.y.values)
        return choose_solver(options.solver, n, m, d, repeated=one_of_many or not self.solves_once)

    @abstractmethod
    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        """The findings on clean samples in canonical order."""

    def screen(self, samples: Samples, options: Options, alpha: float) -> Screen | None:
        """Test each feature of uncleaned samples, if that is quicker than one at a time."""
        return None

    @classmethod
    def restore(cls, fields: dict[str, Any]) -> Inference:
        """A stored result's `pivot`, from its fields."""
        return Pivot(**fields)

    @classmethod
    def target_for(cls, conditioning: str) -> Target:
        """The target under a result's `conditioning`."""
        return cls.target

    @classmethod
    def label(cls, record: Record) -> str:
        """The method's name, with its main setting."""
        count = f" ({record.repeats:,} {cls.repeat}{'s' * (record.repeats > 1)})"
        return cls.name + (count if record.repeats else "")

    @classmethod
    @abstractmethod
    def guarantee(cls, record: Record) -> str:
        """Whether the stated level is "exact", "conservative" or "approximate"."""

    @classmethod
    @abstractmethod
    def explanation(cls, record: Record) -> list[str]:
        """The summary's paragraphs on what was estimated and how far to trust it."""

    @classmethod
    def advice(cls, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        """Sentences on an interval at one level, of which a table shows the first."""
        return []

    @classmethod
    def least_pvalue(cls, record: Record) -> float:
        """A floor under the p-value that a table should warn of; 0 if there is none."""
        return 0.0

    @classmethod
    def truncated(cls, record: Record) -> Pivot | None:
        """The statistic's truncated normal law, if the method conditions on an event."""
        return None


def hypothesis(record: Record, target: str = "target") -> str:
    """The null hypothesis about a number, and its alternative."""
    sign = {"greater": ">", "less": "<", "two-sided": "!="}[record.alternative]
    null = f"{record.null_value:.10g}"
    sides = "two-sided" if sign == "!=" else "one-sided; the interval is two-sided"
    return f"H0: {target} = {null}, against {target} {sign} {null} ({sides})."


def check_resamples(value: object) -> int:
    """Validate `n_resamples`. A result keeps a number or two for each."""
    return check_count("n_resamples", value, 10**7)
