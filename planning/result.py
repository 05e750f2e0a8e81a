"""The answer for one trial."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from trialspec.backends.result import Decision, Record, TestResult
from trialspec.compiler.ir.model import Model
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution
from trialspec.dsl.trial import Trial

_OF_ONE_TEST = ("power", "ncp", "ndf", "ddf", "effect", "standard_error", "alpha", "half_width")
_NO_POWER: dict[str, Any] = dict.fromkeys(("power", "ncp", "effect"))
_OF_AN_EFFECT = *_NO_POWER, "true_effect", "effect_if_received", "allocations"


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
    # `power`, or `half-width` if that is the only target. Then `target` is the half-width.
    target_of: str = "power"
    # As `power_below`, where the target has a half-width.
    half_width_below: float | None = None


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
    # With several outcomes: the one whose rates these are, and every outcome's own simulation.
    name: str = ""
    outcomes: list["Simulation"] = field(default_factory=list)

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
class Size(Record):
    """How much of the trial is recruited. For a share of the information, whole clusters give it."""

    clusters: float
    people: float
    observations: float
    # Those that have passed. For a share of the information, the first by whose end it is reached.
    periods: float
    # For such a share: the people who give it if every cluster recruits the same part of its own.
    people_if_all_recruit: float | None


@dataclass(frozen=True)
class Look(Record):
    # As a share of the final information.
    information: float
    # As z, and as the p-value with the sides of the trial's test.
    bound: float
    nominal_alpha: float
    # The chance of ending here: with a significant result, at all, and at all under the null hypothesis.
    rejecting: float
    stopping: float
    stopping_under_null: float
    size: Size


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
    # Of the confidence interval; of the widest, with several conditions. For a ratio it is a factor.
    half_width: float | None = None
    # With interim looks. `power` is then the chance of rejecting at any; the last is the final analysis.
    looks: list[Look] = field(default_factory=list)
    power_without_looks: float | None = None
    expected_size: Size | None = None
    expected_size_under_null: Size | None = None
    # With several outcomes. `power` is then the whole trial's, and what is of one test is `of_outcome`'s.
    outcomes: list["OutcomeResult"] = field(default_factory=list)
    of_outcome: str | None = None
    rule: str | None = None
    # With a joint rule: that of the outcomes, and those of their estimates as in `Decision`.
    between_outcomes: float | None = None
    correlations_of_estimates: list[float] = field(default_factory=list)
    # For a study: each outcome by itself and without looks, and what the rule made of those.
    parts: tuple["PowerResult", ...] = field(default=(), repr=False, compare=False)
    decision: Decision | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return Record.to_dict(
            self if self.has_power else replace(self, **self.unknown_without_an_effect)
        )

    @property
    def unknown_without_an_effect(self) -> dict[str, Any]:
        """The fields that are then published as None. Within, they are those of an effect of 0."""
        if self.has_power:
            return {}
        further = {"contrasts": self.contrasts, "comparisons": self.comparisons}
        tests = {name: [replace(t, **_NO_POWER) for t in own] for name, own in further.items()}
        return dict.fromkeys(_OF_AN_EFFECT) | tests

    @property
    def has_power(self) -> bool:
        """Not without an effect, which a trial that is sized by precision need not state."""
        return self.trial.truth.is_stated

    @property
    def each_outcome(self) -> list["PowerResult"]:
        return [*self.outcomes] or [self]

    @property
    def primaries(self) -> list["PowerResult"]:
        return [each for each in self.each_outcome if not each.trial.outcome.is_secondary] or [self]

    @property
    def deciding(self) -> "PowerResult":
        """The outcome that `of_outcome` names, or the only one."""
        return next((each for each in self.outcomes if each.name == self.of_outcome), self)

    @property
    def without_looks(self) -> "PowerResult":
        """Of one outcome."""
        return replace(self.parts[0], solved=self.solved) if self.looks else self

    @property
    def figure(self) -> float:
        """What the trial is judged by: the targeted power, or else the half-width."""
        return (self.half_width or 0.0) if self.trial.is_for_precision else self.targeted.power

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
        return 0 if self.outcomes or not self.has_power else weakest_test(self.trial, self.powers)

    @property
    def targeted(self) -> Self:
        """As if that test were the main and only one."""
        return self.of_test(self.weakest)

    @property
    def widest(self) -> Self:
        """As if the test with the widest interval were the main and only one."""
        if self.outcomes or not self.further_tests or self.trial.interval_tests == (0,):
            return self
        widths = [0.0, *(test.half_width or 0.0 for test in self.further_tests)]
        return self.of_test(max(self.trial.interval_tests, key=lambda n: round(widths[n], 10)))

    @property
    def described(self) -> Self:
        """The test that the words are about: the targeted one, or without an effect the widest."""
        return self.targeted if self.has_power else self.widest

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


@dataclass(frozen=True, kw_only=True)
class OutcomeResult(PowerResult):
    """One of several outcomes, by itself."""

    name: str
    primary: bool
