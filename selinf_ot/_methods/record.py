"""What a result knows: a small common record, and the findings that its method defines."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._model.ordering import Order
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._typing import Floats, Ints


class Target(NamedTuple):
    """What an interval is for, in a few words."""

    name: str
    axis_label: str
    statistic: str = "distance"  # what estimates it


POPULATIONS = Target("distance between the populations", "Distance between the populations")


class Score(NamedTuple):
    """A p-value as the upper tail of the root of an F law or, with no `dfn`, a t law's lower."""

    observed: float
    dfn: float | None
    dfd: float


@dataclasses.dataclass(frozen=True, kw_only=True)
class Findings(ABC):
    """A method's own part of a result, and the words for it.

    A subclass's fields are what is stored: numbers, text, arrays, and named tuples of those.
    """

    title: ClassVar[str]
    estimate_label: ClassVar[str] = "Target:"  # in a summary, if the estimate is not the distance
    averages_slices: ClassVar[bool] = False  # whether the distance is that, and no plan's cost

    @property
    def inference(self) -> Inference | None:
        """What gives the interval; None for a bare test."""
        return None

    @property
    def target(self) -> Target:
        """What the interval is for."""
        return POPULATIONS

    @property
    @abstractmethod
    def guarantee(self) -> str:
        """Whether the stated level is "exact", "conservative" or "approximate"."""

    @property
    def setting(self) -> str:
        """The method's main setting, to follow its name."""
        return ""

    @property
    def parameter(self) -> dict[str, float]:
        """The figure that R prints beside the statistic."""
        return {"df": self.inference.df} if self.inference else {}

    def member(self, name: str) -> Any:
        """A part of the result that only some methods have, such as `naive`; else None."""
        return getattr(self, name, None)

    def reordered(self, order: Order) -> "Findings":
        """The same, with any arrays over rows or features put in the caller's order."""
        return self

    def hypothesis(self, record: "Record") -> str:
        """The null hypothesis, in a few words."""
        noun = "distance" if self.target == POPULATIONS else "target"
        sign = {"greater": "<=", "less": ">=", "two-sided": "="}[record.alternative]
        return f"{noun} {sign} {record.null_value:.10g}"

    @abstractmethod
    def explanation(self, record: "Record") -> list[str]:
        """The summary's paragraphs on what was estimated and how far to trust it."""

    def advice(self, record: "Record", interval: tuple[float, float], alpha: float) -> list[str]:
        """Sentences on an interval at one level, of which a table shows the first."""
        return []

    def least_pvalue(self, record: "Record") -> float:
        """A floor under the p-value that a table should warn of; 0 if there is none."""
        return 0.0

    def truncated(self, record: "Record") -> Pivot | None:
        """The statistic's truncated normal law, if the method conditions on an event."""
        return None

    def score(self, record: "Record") -> Score | None:
        """What gives the p-value in place of that law, if anything does."""
        return None


class Rows(NamedTuple):
    """The rows that were used, x before y, and how they were sampled."""

    points: Floats  # after `scale`
    sizes: tuple[int, int]  # which with counts are fewer than `nobs`
    mass: Floats | None  # of each row, unless all of a group's are equal
    weighted: bool
    cluster_counts: tuple[int, int, int] | None  # how many have rows in x, in y, and in either
    clusters: Ints | None  # each row's, which formats 1 and 2 did not keep
    counts: Ints | None

    @classmethod
    def of(cls, samples: Samples, order: Order) -> "Rows":
        """From samples in canonical order."""
        groups, masses = order.pair(samples.x, samples.y), samples.masses()
        mass = None if masses is None else np.concatenate([a / a.sum() for a in masses])
        clusters, counts, tally = samples.joined("clusters"), samples.joined("counts"), None
        if clusters is not None:
            of_x, of_y = (len(np.unique(np.asarray(group.clusters))) for group in groups)
            tally = of_x, of_y, len(np.unique(clusters))
        return cls(
            points=order.values(samples.pooled()),
            sizes=(len(groups[0].values), len(groups[1].values)),
            mass=None if mass is None else order.rows(mass),
            weighted=samples.x.weights is not None,
            cluster_counts=tally,
            clusters=None if clusters is None else order.rows(clusters),
            counts=None if counts is None else order.rows(counts),
        )


class Cells(NamedTuple):
    """The cells of a plan's basis."""

    rows: Ints
    cols: Ints
    flow: Ints | Floats  # adds up to the product of `Rows.sizes`

    @classmethod
    def of(cls, plan: Plan, order: Order) -> "Cells":
        """From a plan between samples in canonical order."""
        rows, cols = order.pair(order.x_rows.take(plan.rows), order.y_rows.take(plan.cols))
        return cls(rows, cols, plan.flow)


class Record(NamedTuple):
    """The facts behind any result, in the caller's order."""

    method: str
    metric: Metric
    alternative: str
    null_value: float
    levels: tuple[Any, Any]
    features: tuple[Hashable, ...]
    left_out: tuple[Hashable, ...]  # features that were asked for, but are constant
    nobs: tuple[int, int]
    solver: str
    notes: tuple[str, ...]
    distance: float
    pvalue: float
    rows: Rows
    plan: Cells | None  # None if the method kept none
    findings: Findings

    @property
    def statistic(self) -> float:
        """The estimate of the target."""
        return self.findings.inference.statistic if self.findings.inference else self.distance

    @property
    def tests_for_any(self) -> bool:
        """Whether the p-value is against no difference, as it is by default."""
        return self.null_value == 0 and self.alternative == "greater"

    @property
    def label(self) -> str:
        """The method's name, with its main setting."""
        return f"{self.method} ({self.findings.setting})" if self.findings.setting else self.method
