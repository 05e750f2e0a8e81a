"""A study: a model for each outcome, and the rule by which they decide it."""

from dataclasses import dataclass
from typing import NamedTuple

from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.faults import Faults
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.model import Model
from trialspec.core.choices import Boundary, Rule
from trialspec.core.source import Span


class Looks(NamedTuple):
    """Those before the final one: at shares of the information, or else after calendar periods."""

    boundary: Boundary
    shares: tuple[float, ...]
    periods: tuple[int, ...]
    futility: Array | None  # (B,)
    span: Span


class Member(NamedTuple):
    """One outcome."""

    name: str
    model: Model
    is_secondary: bool
    # The model's tests that must reach the target. Looks and joint chances have one.
    targeted: tuple[int, ...]
    has_effect: bool
    has_half_width: bool

    @property
    def test(self) -> Hypothesis:
        return self.model.hypotheses[self.targeted[0]]


@dataclass(frozen=True)
class Study:
    members: tuple[Member, ...]
    rule: Rule
    # Of each random effect of one primary outcome with the same one of another.
    correlation: Array  # (B,)
    # They are for the only primary outcome.
    looks: Looks | None

    @property
    def primaries(self) -> list[Member]:
        return [each for each in self.members if not each.is_secondary]

    @property
    def faults(self) -> Faults:
        """Those of the study as a whole go with its first primary outcome's."""
        return self.primaries[0].model.faults
