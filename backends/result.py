"""What every backend answers with."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from trialspec.core.diagnostics import Diagnostic


def plain_number(value: float) -> float:
    """A count as an int, so that it prints as one."""
    whole = abs(value) < 2**53 and value == int(value)
    return int(value) if whole else float(value)


def _as_json(value: object) -> object:
    if isinstance(value, Record | Diagnostic):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _as_json(entry) for key, entry in value.items()}
    return [_as_json(entry) for entry in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Record:
    """A result whose fields are the names of its JSON, except those left out of its repr."""

    def to_dict(self) -> dict[str, Any]:
        return {f.name: _as_json(getattr(self, f.name)) for f in fields(self) if f.repr}

    def __getitem__(self, name: str) -> Any:
        return self.to_dict()[name]


@dataclass(frozen=True)
class TestResult(Record):
    """The power of one hypothesis."""

    name: str
    power: float
    ncp: float
    ndf: int
    # None stands for infinite.
    ddf: float | None
    # L beta on the link scale and its unadjusted standard error; None for a joint test.
    effect: float | None
    standard_error: float | None
    # Its own level, which Bonferroni's rule may have lowered. A backend leaves it out.
    alpha: float | None = None
    # Of its confidence interval. A backend gives it on the link scale, and a result as a factor for a ratio.
    half_width: float | None = None


def degrees_or_none(ddf: float) -> float | None:
    """Degrees of freedom that differ from a whole number by rounding alone are that number."""
    if math.isinf(ddf):
        return None
    return round(ddf) if abs(ddf - round(ddf)) < 1e-9 * ddf else float(ddf)


class LookResult(NamedTuple):
    information: float
    bound: float
    # The chance of ending here with a significant result, of ending here at all, and that with no effect.
    rejecting: float
    stopping: float
    stopping_under_null: float


class Decision(NamedTuple):
    """A backend's answer for a study with looks, or with a joint rule."""

    power: float
    looks: tuple[LookResult, ...] = ()
    # Of the estimates of each pair of primary outcomes, in the order of `itertools.combinations`.
    correlations: tuple[float, ...] = ()


@dataclass(frozen=True)
class Computation:
    """A backend's answer: the main test and then the contrasts."""

    tests: list[TestResult]
    software: str
    warnings: list[Diagnostic] = field(default_factory=list)
    # For R: whether its rows were `people` or their `means`.
    route: str | None = None
