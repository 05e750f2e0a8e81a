"""What is tested."""

from dataclasses import dataclass
from enum import Enum

from trialspec.compiler.arrays import Array
from trialspec.core.source import Span


class Sides(Enum):
    TWO = "two-sided"
    ONE = "one-sided"
    # Two one-sided tests, which must both reject.
    BOTH = "equivalence"


class Purpose(Enum):
    MAIN = "main test"
    CONTRAST = "contrast"
    # One of several conditions against control.
    COMPARISON = "comparison"


@dataclass(frozen=True)
class Hypothesis:
    name: str
    purpose: Purpose
    L: Array
    sides: Sides
    alpha: Array  # (B,)
    # The value of L beta under the null hypothesis.
    null: Array  # (B,)
    span: Span
    # With a margin: the side of `null` that the test is to show, 1 or -1.
    side: int | None = None
    # For equivalence `null` is the upper limit, and this is the lower.
    lower: Array | None = None
    # The tests among which Bonferroni's rule has divided alpha.
    shared_by: int = 1

    @property
    def tail(self) -> Array:
        """The alpha of one side."""
        return self.alpha / 2 if self.sides is Sides.TWO else self.alpha
