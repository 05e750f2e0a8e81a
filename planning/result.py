"""The answer for one trial."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from trialspec.backends.result import Record, TestResult
from trialspec.compiler.ir.model import Model
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution
from trialspec.dsl.trial import Trial

_OF_ONE_TEST = ("power", "ncp", "ndf", "ddf", "effect", "standard_error", "alpha")


def weakest_test(trial: Trial, powers: list[float]) -> int:
    """Of those that must reach the target. Of equals the first, whatever rounding says."""
    return min(trial.targeted, key=lambda index: round(powers[index], 10))


def true_effects(model: Model) -> dict[str, Any]:
    """The fields of a result that hold them. A joint test has none."""
    (row, *others), received = model.main_test.L, model.means.received
    if others:
        return {}
    return {
        "true_effect": float(row @ model.true_coefficients[0]),
        "effect_if_received": float(row @ received.stated[0]) if received else None,
    }


@dataclass(frozen=True)
class Solved(Record):
    """The value of `?`."""

    quantity: str
    value: float
    target: float
    # For a count: the power with one fewer, or None if no test is possible there.
    power_below: float | None = None
    # For the effect on a risk or rate: the value in the other direction, if one is enough.
    opposite: float | None = None
    # The next smaller count is this much less, as blocks and batches take equal shares.
    step: int = 1
    # By simulation: the values that Monte Carlo error leaves possible. None is no upper end.
    interval: tuple[float, float | None] | None = None


@dataclass(frozen=True)
class Simulation(Record):
    """The rates are among the fits that succeeded; the intervals are Wilson's."""

    power: float
    power_interval: tuple[float, float]
    type_one_error: float
    type_one_error_interval: tuple[float, float]
    calculated_power: float
    alpha: float
    df_rule: str
    replicates: int
    failed: int
    # Fits with a variance estimated at zero. They are tested like any other.
    boundary: int
    seed: int
    backend: str
    software: str
    solved: Solved | None
    warnings: list[str]
    # How each simulated trial was fitted.
    analysis: str = ""
    # The test whose rates these are: the main one, unless the target names another.
    test: str = ""

    @property
    def fitted(self) -> int:
        return self.replicates - self.failed


@dataclass(frozen=True)
class Check(Record):
    """A short simulation beside the calculated power."""

    power: float
    power_interval: tuple[float, float]
    type_one_error: float
    type_one_error_interval: tuple[float, float]
    replicates: int
    failed: int
    seed: int
    # Whether the difference is enough for a warning.
    differs: bool
    # Whether, short of that, the trials are too few to rule out a difference that matters.
    inconclusive: bool
    # The fitted trials that the type I error rests on.
    null_replicates: int = 0
    # As in `Simulation`.
    test: str = ""

    @property
    def fitted(self) -> int:
        return self.replicates - self.failed

    @property
    def mostly_failed(self) -> bool:
        """The few that could be fitted are then no fair sample, so their rates are not shown."""
        return self.failed > self.fitted

    def covers(self, power: float) -> bool:
        low, high = self.power_interval
        return low <= power <= high


@dataclass(frozen=True)
class Allocations(Record):
    """The targeted test's power over random allocations of the listed sizes."""

    count: int
    mean: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class ZTest(Record):
    """What the same model gives with a z test."""

    # Of the targeted test, at our value of any `?`.
    power: float
    # Its own value of `?`, if that is another.
    solved: float | None


@dataclass(frozen=True)
class PowerResult(Record):
    title: str
    power: float
    ncp: float
    ndf: int
    ddf: float | None
    df_rule: str
    alpha: float
    one_sided: bool
    # `superiority`, `non-inferiority` or `equivalence`. A margin is signed, in the effect's form.
    hypothesis: str
    margin: float | None
    better: str | None
    # Of the two-sided interval that the test amounts to.
    confidence_level: float
    effect: float | None
    standard_error: float | None
    clusters: float
    people: float
    observations: float
    # The same three after the expected losses.
    analysed_clusters: float
    analysed_people: float
    analysed_observations: float
    # Among those analysed. The time is in the unit of `person-time`.
    expected_events: float | None
    person_time: float | None
    periods: int
    # 0 where the trial has none.
    blocks: int
    subclusters: int
    # For binary and count outcomes: marginal or conditional, and the variance convention.
    outcome_model: str
    link: str
    variance_convention: str | None
    variance_function: str | None
    components: dict[str, float]
    backend: str
    software: str
    route: str | None
    solved: Solved | None
    contrasts: list[TestResult]
    # With several conditions: each one against control.
    comparisons: list[TestResult]
    warnings: list[str]
    diagnostics: list[Diagnostic]
    model: Model = field(repr=False, compare=False)
    # With any `?` solved.
    trial: Trial = field(repr=False, compare=False)
    # With `in random order`. All but the powers are then those of a typical allocation.
    allocations: Allocations | None = None
    # `formula` or `simulation`. By simulation, `ncp`, `ddf` and `standard_error` stay the formula's.
    method: str = "formula"
    simulation: Simulation | None = None
    check: Check | None = None
    unchecked_because: str | None = None
    # None unless it differs from ours by over 0.01, or by a cluster.
    z_test: ZTest | None = None
    # Both are as `effect`, which is what the analysis estimates on average. That is by intention to
    # treat; the second is in those who get the intervention, and None without take-up or contamination.
    true_effect: float | None = None
    effect_if_received: float | None = None

    @property
    def further_tests(self) -> list[TestResult]:
        """In the order of the model's hypotheses, after the main one."""
        return [*self.contrasts, *self.comparisons]

    @property
    def powers(self) -> list[float]:
        """Of every test, numbered as in `Trial.targeted`."""
        return [self.power, *(test.power for test in self.further_tests)]

    @property
    def weakest(self) -> int:
        """The test that decides whether the target is reached."""
        return weakest_test(self.trial, self.powers)

    @property
    def targeted(self) -> Self:
        """As if that test were the main and only one."""
        return self.of_test(self.weakest)

    def of_test(self, index: int) -> Self:
        if not index:
            return self
        test = self.further_tests[index - 1]
        figures = {name: getattr(test, name) for name in _OF_ONE_TEST}
        return replace(
            self,
            **figures,
            **true_effects(self.model.testing(index)),
            confidence_level=1 - figures["alpha"],
            contrasts=[],
            comparisons=[],
            model=self.model.testing(index),
            trial=replace(self.trial, targeted=(0,)),
        )

    def warns_of(self, caution: Caution) -> bool:
        return any(each.code == caution.code for each in self.diagnostics)

    def warned(self, *warnings: Diagnostic) -> Self:
        diagnostics = [*self.diagnostics, *warnings]
        return replace(
            self, diagnostics=diagnostics, warnings=[each.message for each in diagnostics]
        )
