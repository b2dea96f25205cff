"""What a method has to provide. Nothing outside this package asks which method it has."""

import dataclasses
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from selinf_ot._errors import InputError
from selinf_ot._methods.record import POPULATIONS, Findings, Target
from selinf_ot._model.options import FOR_EVERY_METHOD, Options, check_count
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import CITYBLOCK, Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.solve import choose_solver
from selinf_ot._typing import Floats, Ints


class Fit(NamedTuple):
    """What a method returns, for samples in canonical order."""

    findings: Findings
    pvalue: float
    plan: Plan | None  # of the data as given
    notes: tuple[str, ...]
    distance: float | None = None  # by default, the plan's cost
    solver: str | None = None  # in words; by default, the one that was asked for


class Batch(NamedTuple):
    """A table's numbers for those features of a batch that need no note of their own."""

    features: Ints
    distance: Floats
    statistic: Floats
    stderr: Floats
    pvalue: Floats
    conf_low: Floats
    conf_high: Floats


@dataclasses.dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A subclass's fields are its own options."""

    metric: Metric = CITYBLOCK

    name: ClassVar[str]
    findings: ClassVar[type[Findings]]
    shared: ClassVar[tuple[str, ...]] = ()  # the fields of `Options` that it also takes
    solves_once: ClassVar[bool] = False
    # Whether `fit` gets every feature, in the caller's order. If not, constant ones are left out.
    keeps_features: ClassVar[bool] = False
    metric_reason: ClassVar[str] = ""  # a sentence on why it refuses the costs that it does

    @classmethod
    def takes(cls, option: str) -> bool:
        """Whether the option means anything to this method."""
        return option in (*FOR_EVERY_METHOD, *cls.shared, *cls.__dataclass_fields__)

    @classmethod
    def takes_metric(cls, metric: Metric) -> bool:
        """Whether the method holds under this cost."""
        return metric.is_polynomial

    @property
    def target(self) -> Target:
        """That of its findings, for a table."""
        return POPULATIONS

    def checked(self, options: Options) -> "Method":
        """The method with its options validated, alone and beside the shared ones."""
        return self

    def for_table(self) -> "Method":
        """The method for one table's comparisons, which may share work but no result."""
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

    def fit_each(self, samples: Samples, options: Options, alpha: float) -> Batch | None:
        """Test each feature of uncleaned samples, if that is quicker than one at a time."""
        return None


def check_distance_null(options: Options) -> None:
    """Validate `null_value`, where the target is a distance."""
    if options.null_value < 0:
        raise InputError(
            "A distance cannot be below 0. To test for equivalence, give the margin as a "
            'positive `null_value`, with `alternative="less"`.'
        )


def check_resamples(value: object) -> int:
    """Validate `n_resamples`. A result keeps a number or two for each."""
    return check_count("n_resamples", value, 10**7)
