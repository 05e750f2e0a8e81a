"""A checked specification. Every number in it keeps its place in the source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from trialspec.core.choices import (
    Aim,
    Boundary,
    Convention,
    Course,
    DfRule,
    Dropout,
    LayoutKind,
    Measure,
    OutcomeKind,
    Rule,
    Sampling,
    Sandwich,
    Time,
)
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.nouns import Noun, Nouns
from trialspec.core.source import Span
from trialspec.dsl.inputs import files_of
from trialspec.dsl.parsing.parser import Program
from trialspec.dsl.tables.account import Reading

# The key of every number that was written as `?`.
UNKNOWN = "?"
# The key of `People.allocation`.
ALLOCATION = "allocation"
# A key that makes that allocation the trial's own, where its sizes are in random order.
ALLOCATED = "allocated"
# A key that replaces the analysis: 1 averages an effect for each exposure time, and 0 fits one.
BY_EXPOSURE = "by exposure"
# A key that leaves out the interim looks.
WITHOUT_LOOKS = "without looks"
# In place of the number of the last follow-up or exposure time.
LAST = 0


@dataclass(frozen=True, slots=True)
class Number:
    """One number. `vary` and `?` replace it through any of its `keys`, the most specific first."""

    value: float
    span: Span
    keys: tuple[str, ...] = ()
    stated: bool = True
    # For a number that follows from others, and must follow them through a sweep.
    formula: Callable[..., Any] | None = None
    inputs: tuple["Number", ...] = ()

    @classmethod
    def derived(
        cls, formula: Callable[..., Any], span: Span, *inputs: "Number", keys: tuple[str, ...] = ()
    ) -> "Number":
        return cls(formula(*(each.value for each in inputs)), span, keys, True, formula, inputs)

    @property
    def rests_on(self) -> set[str]:
        """Every key that moves it."""
        return {*self.keys}.union(*(each.rests_on for each in self.inputs))


class Cell(NamedTuple):
    """What a sequence receives in one period: a condition (0 is control), and how much of it."""

    condition: int
    dose: float


CONTROL = Cell(0, 0.0)


@dataclass(frozen=True)
class Sequence:
    """An arm, a step or a sequence: a condition for each period, or None where not observed."""

    name: str
    units: Number
    cells: tuple[Cell | None, ...]
    span: Span
    # Each cluster's row in a design file, whose equal rows need not be together.
    rows: tuple[int, ...] = ()
    # Whether `units` is for each block or each batch, and not for the whole trial.
    per_block: bool = False
    per_batch: bool = False


def exposures(cells: tuple[Cell | None, ...], *, with_gap: bool = False) -> list[int]:
    """For each period, the periods since its condition was first observed, from 1; 0 if not exposed.

    `with_gap` counts from the last observation under the condition before, as a slope does.
    """
    counts, start, current = [], 0, 0
    previous: int | None = None
    for period, cell in enumerate(cells):
        if cell and cell.condition != current:
            start = previous + 1 if with_gap and previous is not None else period
            current = cell.condition
        previous = period if cell else previous
        counts.append(period - start + 1 if cell and current else 0)
    return counts


@dataclass(frozen=True)
class Blocks:
    # None for matched pairs, of which there are as many as one arm has clusters.
    count: Number | None
    span: Span


@dataclass(frozen=True)
class Batches:
    count: int
    # The periods from the start of one to the start of the next.
    interval: int
    span: Span
    # False when the interval is not stated, and changes nothing.
    is_timed: bool


@dataclass(frozen=True)
class Subclusters:
    count: Number
    new_each_period: bool


class Length(NamedTuple):
    """A stretch of real time."""

    amount: float
    unit: Noun

    def __str__(self) -> str:
        return self.unit.counted(self.amount)


class Place(NamedTuple):
    """Where a cluster is. Each counts from 0."""

    sequence: int
    batch: int
    block: int


@dataclass(frozen=True)
class Layout:
    kind: LayoutKind
    clustered: bool
    conditions: tuple[str, ...]
    sequences: tuple[Sequence, ...]
    span: Span
    # The counts of the `periods` statement, defaults included.
    timing: Mapping[str, int] = field(default_factory=dict)
    blocks: Blocks | None = None
    batches: Batches | None = None
    subclusters: Subclusters | None = None
    nouns: Nouns = field(default_factory=Nouns)
    # Of one period.
    length: Length | None = None

    @property
    def periods(self) -> int:
        """Of one batch."""
        return len(self.sequences[0].cells)

    @property
    def starts(self) -> list[int]:
        """The calendar period in which each batch starts, from 0."""
        return (
            [n * self.batches.interval for n in range(self.batches.count)] if self.batches else [0]
        )

    @property
    def duration(self) -> int:
        """The periods of the whole trial."""
        return self.starts[-1] + self.periods

    @property
    def block_count(self) -> float:
        if self.blocks is None:
            return 1
        return (self.blocks.count or self.sequences[0].units).value

    def total(self, sequence: Sequence) -> float:
        """Its clusters or people, in all blocks and batches."""
        blocks = self.block_count if sequence.per_block else 1
        return sequence.units.value * blocks * (len(self.starts) if sequence.per_batch else 1)

    def at(self, value_of: Callable[[Number], float]) -> "Layout":
        """With other values for its counts and its blocks."""

        def fixed(number: Number) -> Number:
            return Number(value_of(number), number.span)

        blocks = self.blocks
        return replace(
            self,
            blocks=blocks and replace(blocks, count=blocks.count and fixed(blocks.count)),
            sequences=tuple(replace(each, units=fixed(each.units)) for each in self.sequences),
        )

    @property
    def units(self) -> int:
        """The clusters or people that are randomized."""
        return int(sum(map(self.total, self.sequences)))

    @property
    def is_crossover(self) -> bool:
        """Whether some change of condition is made in both directions, or any goes back to control."""
        orders = ([cell.condition for cell in s.cells if cell] for s in self.sequences)
        changes = {(a, b) for order in orders for a, b in pairwise(order) if a != b}
        return any(b == 0 or (b, a) in changes for a, b in changes)

    @property
    def unit(self) -> str:
        return "clusters" if self.clustered else "people"

    @property
    def noun(self) -> Noun:
        """Of what is randomized."""
        return self.nouns.cluster if self.clustered else self.nouns.person

    @property
    def observed_periods(self) -> list[int]:
        """On the calendar."""
        own = [t for t in range(self.periods) if any(s.cells[t] for s in self.sequences)]
        return sorted({start + t for start in self.starts for t in own})

    def cluster_numbers(self) -> list[list[int]]:
        """For each sequence, its clusters' places in the layout's order, from 0.

        That order goes batch by batch.
        """
        counts = [int(self.total(sequence)) // len(self.starts) for sequence in self.sequences]
        firsts, in_batch = [0, *accumulate(counts)], sum(counts)
        return [
            [
                batch * in_batch + place
                for batch in range(len(self.starts))
                for place in sequence.rows or range(first, first + count)
            ]
            for sequence, first, count in zip(self.sequences, firsts, counts, strict=False)
        ]

    def cluster_places(self) -> list[Place]:
        """In the layout's order. Each sequence's clusters of a batch fill the blocks in turn."""
        found, blocks = {}, int(self.block_count)
        for index, numbers in enumerate(self.cluster_numbers()):
            in_batch = len(numbers) // len(self.starts)
            for n, number in enumerate(numbers):
                batch, turn = divmod(n, in_batch)
                found[number] = Place(index, batch, turn * blocks // in_batch)
        return [found[number] for number in sorted(found)]


# For each cluster of a sequence: one size, or one for each period.
SizeTable = tuple[tuple[int, ...], ...]


class Basis(NamedTuple):
    """What a written size counts."""

    # The people of the `trial`, or of one `arm`, `cluster` or `subcluster`.
    scope: str
    # Whether it is a sum over the observed periods.
    over_periods: bool = False
    # For a rate of recruitment: the time that it is for, and one period as a share of that.
    time: Noun | None = None
    period: Fraction = Fraction(1)


@dataclass(frozen=True)
class People:
    sampling: Sampling
    churn: Number
    sizes: tuple[Number | SizeTable, ...]
    cv: Number
    span: Span
    # Whether one list gives every cluster a size that it could have in any sequence.
    can_be_reordered: bool = False
    in_random_order: bool = False
    # 0 for the listed order, or else the number of a random allocation.
    allocation: int = 0
    # Where sizes are written for more than one cell, each is derived from the written number and
    # the cells that share it.
    basis: Basis | None = None

    @property
    def quantity(self) -> str:
        """Whose domain other values of the written size are taken from."""
        return "recruitment" if self.basis and self.basis.time else "size"

    @property
    def shares(self) -> list[Number]:
        """The sizes, if they have a basis."""
        return [size for size in self.sizes if self.basis and isinstance(size, Number)]

    @property
    def is_listed(self) -> bool:
        """Whether any sequence has a size for each of its clusters."""
        return not all(isinstance(size, Number) for size in self.sizes)

    @property
    def followed(self) -> bool:
        """Whether anyone is measured more than once."""
        return self.sampling is not Sampling.CROSS_SECTIONAL


@dataclass(frozen=True)
class Attrition:
    form: Dropout
    # One share, or one for each period.
    shares: tuple[Number, ...]
    # The time that it was written for, where the share for a period is derived from that.
    time: Noun | None = None


@dataclass(frozen=True)
class Losses:
    """For each sequence, the people and the share of clusters that it loses."""

    people: tuple[Attrition | None, ...] = ()
    clusters: tuple[Number | None, ...] = ()

    def __bool__(self) -> bool:
        return any(self.people) or any(self.clusters)


@dataclass(frozen=True)
class PersonTime:
    """One person's time at risk in one period, and the time that a rate is for."""

    length: Number
    unit: str
    rate_per: float
    rate_unit: str


@dataclass(frozen=True)
class Outcome:
    kind: OutcomeKind
    link: str
    control: Number
    span: Span
    # `mean`, `risk` or `rate`.
    mean_name: str
    # False when the link follows from the form of the effect.
    link_is_stated: bool = False
    person_time: PersonTime | None = None
    # `dispersion factor` or `negative binomial`, if one is given.
    dispersion: Mapping[str, Number] = field(default_factory=dict)
    name: str = ""
    unit: str = ""
    is_secondary: bool = False

    @property
    def is_continuous(self) -> bool:
        return self.kind is OutcomeKind.CONTINUOUS


@dataclass(frozen=True)
class Effect:
    measure: Measure
    values: tuple[Number, ...]
    by_exposure: bool
    span: Span
    # For a `?`: 1 if it is sought upwards, -1 if downwards, and 0 if either will do.
    direction: int = 0
    # Whether it was stated as a share of the value under control, as `25% reduction` is.
    is_relative: bool = False
    # Whether its value is added in each period.
    is_slope: bool = False

    @property
    def course(self) -> Course:
        if self.by_exposure:
            return Course.BY_EXPOSURE
        return Course.SLOPE if self.is_slope else Course.CONSTANT

    @property
    def is_gradual(self) -> bool:
        """Whether one number fails to describe it. A list of one value is not gradual."""
        return len(self.values) > 1 or self.is_slope


class TakeUp(NamedTuple):
    """The shares of people who get the intervention, under it and under control."""

    share: Number
    contamination: Number
    # For survival, to compare: a mixture's hazard is then its events over its time at risk.
    by_time_at_risk: bool = False

    @property
    def numbers(self) -> tuple[Number, Number]:
        return self.share, self.contamination

    @property
    def dilutes(self) -> bool:
        return self.share.value < 1 or self.contamination.value > 0


@dataclass(frozen=True)
class Truth:
    """The alternative hypothesis: an effect for each condition but control, or means."""

    effects: tuple[Effect, ...]
    means: tuple[tuple[Number, ...], ...]
    trend: tuple[Number, ...]
    span: Span
    # The effects are in those who get the intervention. None beside means.
    take_up: TakeUp | None = None

    @property
    def is_stated(self) -> bool:
        """A trial that is sized by precision alone needs no effect, and is lowered with one of 0."""
        return not self.effects or self.effects[0].values[0].stated

    @property
    def is_diluted(self) -> bool:
        return bool(self.take_up and self.take_up.dilutes)

    @property
    def changes(self) -> bool:
        """Whether a stated effect depends on the time since its condition began."""
        return any(effect.course is not Course.CONSTANT for effect in self.effects)


@dataclass(frozen=True)
class Variance:
    """The numbers of `correlation` or `components` and the outcome's spread, by their names."""

    by_components: bool
    numbers: Mapping[str, Number]
    # For each sequence, the `sd` and `icc` that it has of its own.
    own: tuple[Mapping[str, Number], ...]
    span: Span

    @property
    def by_cv(self) -> bool:
        """Whether clusters vary by a share of their mean, on top of each person's own variance."""
        return "between-cluster cv" in self.numbers

    @property
    def has_own_iccs(self) -> bool:
        return any("icc" in own for own in self.own)

    @property
    def iccs(self) -> list[float]:
        """One for each sequence."""
        return [{**self.numbers, **own}["icc"].value for own in self.own]


def unclustered_arms(people: People, variance: Variance) -> list[bool]:
    """Which arms hold independent people, in a trial whose other arms hold clusters."""
    independent = [
        (isinstance(size, Number) and size.value == 1) or ("icc" in own and own["icc"].value == 0)
        for size, own in zip(people.sizes, variance.own, strict=False)
    ]
    return [False] * len(independent) if all(independent) else independent


@dataclass(frozen=True)
class Margin:
    aim: Aim
    # As written. A difference may be written without its sign.
    value: Number
    measure: Measure
    # 1 if higher is better, and -1 if lower is.
    better: int
    # False where nothing says so, because it makes no difference.
    has_direction: bool


class Estimand(NamedTuple):
    """The effects that are fitted. If they are by exposure, the average of a range is tested."""

    course: Course
    span: Span
    first: int = 1
    last: int = LAST
    # Whether those count the observed follow-ups of arms, and not exposure times.
    of_follow_ups: bool = False


@dataclass(frozen=True)
class Analysis:
    alpha: Number
    one_sided: bool
    time: Time
    difference_in_differences: bool
    convention: Convention
    as_residual: bool
    df_rule: DfRule
    df: Number
    span: Span
    blocks_fixed: bool = False
    # Whether batches share the effects of calendar time.
    time_shared: bool = False
    margin: Margin | None = None
    # Whether `alpha` is that of a two-sided interval, so that each side has half.
    alpha_is_halved: bool = False
    working_independence: bool = False
    bonferroni: bool = False
    # None unless it is stated.
    sandwich: Sandwich | None = None
    # None unless it is stated. Each effect is then fitted in the course that it truly has.
    estimand: Estimand | None = None
    # The primary outcomes among which `alpha` is divided.
    alpha_shared_by: int = 1

    @property
    def alpha_divisor(self) -> int:
        return self.alpha_shared_by * (2 if self.alpha_is_halved else 1)


class HalfWidth(NamedTuple):
    """The most that the confidence interval may have. On a ratio's link it is a factor."""

    value: Number
    is_in_sds: bool


class Interim(NamedTuple):
    """The looks before the final one: at shares of the information, or else after periods."""

    boundary: Boundary
    shares: tuple[float, ...]
    periods: tuple[int, ...]
    futility: Number | None
    # Of the item that places them.
    span: Span


class Joint(NamedTuple):
    """What holds between the primary outcomes of a trial that has several outcomes."""

    rule: Rule
    correlation: Number
    span: Span


@dataclass(frozen=True)
class Covariates:
    # By the items' names, such as `person r2`.
    r2: Mapping[str, Number] = field(default_factory=dict)
    # How many are of clusters.
    count: int = 0
    span: Span | None = None

    @property
    def correlations(self) -> dict[str, Number]:
        """Those that were written in place of an r2, by their names."""
        return {r.keys[-1]: r for r2 in self.r2.values() for r in r2.inputs}


@dataclass(frozen=True)
class Contrast:
    name: str
    # One weight for each condition, control first. They sum to zero.
    weights: tuple[float, ...]
    span: Span


@dataclass(frozen=True)
class Axis:
    """One `vary` statement."""

    key: str
    quantity: str
    values: tuple[float, ...]
    span: Span


class Citation(NamedTuple):
    """One `source` statement."""

    quantity: str
    # The arm or condition, if the number is its own.
    whose: str
    # None unless it is one number that can be quoted by itself.
    number: Number | None
    text: str
    span: Span


@dataclass(frozen=True)
class Question:
    """The quantity that `?` stands for."""

    quantity: str
    span: Span


class Reported(NamedTuple):
    """The `reported` statement."""

    # `power`, or the quantity of the `?`.
    quantity: str
    value: float
    # Half of the last digit that was written. A count is exact.
    rounding: float
    figure: Span
    span: Span
    # `clusters` or `people`, if the value is the trial's total of those and not the `?` itself.
    total_of: str = ""
    # Whether a power is said to be `at least` the value.
    is_bound: bool = False


def own_key(key: str, outcome: str) -> str:
    """In a trial of several outcomes, the key that moves a number for that outcome alone."""
    return f"{key} of {outcome}"


def is_count(quantity: str) -> bool:
    """Whether a `?` for it is a whole number."""
    return quantity not in ("effect", "margin")


@dataclass(frozen=True, repr=False)
class Trial:
    title: str
    layout: Layout
    people: People
    losses: Losses
    outcome: Outcome
    truth: Truth
    variance: Variance
    covariates: Covariates
    analysis: Analysis
    contrasts: tuple[Contrast, ...]
    target: Number
    # The tests that must reach it. They count from the main one, through the contrasts, to each
    # condition against control.
    targeted: tuple[int, ...]
    question: Question | None
    axes: tuple[Axis, ...]
    warnings: tuple[Diagnostic, ...]
    program: Program
    # Numbers that replace the written ones, by key: a solved `?`, or one scenario of a sweep.
    revisions: Mapping[str, float]
    # The numbers that can vary, by key.
    numbers: Mapping[str, Number]
    # How each table was read.
    tables: tuple[Reading, ...] = ()
    sources: tuple[Citation, ...] = ()
    reported: Reported | None = None
    half_width: HalfWidth | None = None
    interim: Interim | None = None
    # These two are for a file with several outcomes. Each is a trial by itself, and the fields
    # above are those of one primary outcome, but for `axes`, `numbers`, `warnings` and `program`.
    outcomes: tuple["Trial", ...] = ()
    joint: Joint | None = None

    @property
    def each_outcome(self) -> list["Trial"]:
        """With this trial's layout and people, which a plan may have resized."""
        shared: dict[str, Any] = {"layout": self.layout, "people": self.people}
        return [replace(each, **shared) for each in self.outcomes] or [self]

    @property
    def primaries(self) -> list["Trial"]:
        """A secondary outcome that is taken by itself is its own."""
        return [each for each in self.each_outcome if not each.outcome.is_secondary] or [self]

    @property
    def rule(self) -> Rule:
        return self.joint.rule if self.joint and self.outcomes else Rule.EACH

    @property
    def is_one_model(self) -> bool:
        """Whether it has one outcome and no looks."""
        return not (self.outcomes or self.interim)

    @property
    def is_plain(self) -> bool:
        """Whether it is planned for one test at its end: no other outcome, looks or half-width."""
        return self.is_one_model and self.half_width is None

    @property
    def needs_power(self) -> bool:
        """Of its own outcome. A half-width replaces the target power, unless that is stated too."""
        return self.truth.is_stated and (self.target.stated or self.half_width is None)

    @property
    def is_for_precision(self) -> bool:
        """Whether every target is a half-width."""
        return not (self.rule.is_joint or any(each.needs_power for each in self.primaries))

    @property
    def has_both_targets(self) -> bool:
        """Whether its own outcome must reach a half-width as well as a power."""
        return self.half_width is not None and not self.is_for_precision

    @property
    def has_its_own_unknown(self) -> bool:
        """Whether its effect or its margin is, or was, `?`."""
        margins = [self.analysis.margin.value] if self.analysis.margin else []
        return any(
            UNKNOWN in n.keys for n in (*margins, *(e.values[0] for e in self.truth.effects))
        )

    @property
    def interval_tests(self) -> tuple[int, ...]:
        """Those whose intervals count. A joint test has none, and stands for the comparisons with control."""
        treated, first = len(self.layout.conditions) - 1, 1 + len(self.contrasts)
        is_joint = self.targeted == (0,) and treated > 1
        return tuple(range(first, first + treated)) if is_joint else self.targeted

    @property
    def without_looks(self) -> "Trial":
        if self.interim is None:
            return self
        return replace(self, interim=None, revisions={**self.revisions, WITHOUT_LOOKS: 1})

    def outcome_of(self, number: Number) -> "Trial":
        """The outcome that has this number as its own. For any other, the first will do."""
        key = number.keys[-1] if number.keys else ""
        owners = (each for each in self.outcomes if own_key(key, each.outcome.name) in number.keys)
        return next(owners, self.each_outcome[0])

    def with_its_axes(self, outcome: "Trial") -> "Trial":
        """One of its outcomes, with each `vary` that moves a number of that one, by its plain key."""
        own = own_key("", outcome.outcome.name)
        axes = (replace(axis, key=axis.key.removesuffix(own)) for axis in self.axes)
        return replace(outcome, axes=tuple(axis for axis in axes if axis.key in outcome.numbers))

    def led_by(self, outcome: "Trial") -> "Trial":
        """The same trial of several outcomes, with the fields of this one of them."""
        whole = "axes", "numbers", "warnings", "program", "reported", "question", "outcomes"
        return replace(outcome, **{name: getattr(self, name) for name in whole})

    def fitted_course(self, condition: int) -> Course:
        if self.analysis.estimand:
            return self.analysis.estimand.course
        return self.truth.effects[condition - 1].course if self.truth.effects else Course.CONSTANT

    @property
    def unclustered_arms(self) -> list[bool]:
        return unclustered_arms(self.people, self.variance)

    @property
    def single_people(self) -> list[bool]:
        """For each arm, whether its `clusters` are single people beside another arm's real ones."""
        pairs = zip(self.unclustered_arms, self.people.sizes, strict=True)
        return [alone and isinstance(size, Number) and size.value == 1 for alone, size in pairs]

    @property
    def lists_its_clusters(self) -> bool:
        """By their sizes, or as the rows of a design file. Their number then cannot change."""
        return self.people.is_listed or bool(self.layout.sequences[0].rows)

    @property
    def files(self) -> list[Path]:
        """Its own file, and the tables that it reads."""
        return files_of(self.program.source)

    def __repr__(self) -> str:
        return f"<Trial {self.title or self.program.source.name!r}>"
