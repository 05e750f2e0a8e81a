"""Solve for `?`, or say why no value is enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from trialspec.backends.result import plain_number
from trialspec.compiler.arrays import Array, Mask
from trialspec.compiler.cautions import has_the_wrong_sign, is_beyond_margin
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.compiler.scenarios import Scenarios
from trialspec.core import limits
from trialspec.core.choices import Course, LayoutKind
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem, counted, decimals_of
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import UNKNOWN, Layout, Number, Question, Trial, is_count
from trialspec.planning.batch import Batch, Values, subset
from trialspec.planning.result import Solved
from trialspec.planning.solve import totals
from trialspec.planning.solve.effect_scale import (
    Ruler,
    direction_sought,
    rulers,
    targeted_weights,
    weight_of_unknown,
)
from trialspec.planning.solve.search import Search
from trialspec.planning.solve.solve_steps import solve_for_steps
from trialspec.planning.standard import revise

EACH = {"arms": "in each arm", "steps": "at each step", "sequences": "in each sequence"}
# Power has met its ceiling when the last tenfold increase made less than this share of its gain.
_LEVELLED_OFF = 0.01
_ORDINARY_SIZE = 20


def each_sequence(trial: Trial) -> str:
    return EACH[trial.layout.kind]


def count_step(layout: Layout, scenarios: Scenarios, key: str) -> Array:
    """What the counts that have this key must be a multiple of, to share out equally."""
    moved = [sequence for sequence in layout.sequences if key in sequence.units.keys]
    step: Array = np.ones(1)
    if layout.blocks and layout.blocks.count and not all(s.per_block for s in moved):
        step = scenarios.of(layout.blocks.count)
    return step if all(s.per_batch for s in moved) else step * len(layout.starts)


def most_clusters(layout: Layout, key: str) -> int:
    """The largest value of the numbers with this key that keeps within the limit."""

    def total(value: int) -> float:
        scenario = Scenarios({key: np.array([float(value)])})
        trial = layout.at(lambda number: scenario.of(number)[0])
        return sum(map(trial.total, trial.sequences))

    return max(1, int((limits.CLUSTERS - total(0)) // (total(1) - total(0))))


def _null_holds(model: Model) -> Mask:
    if model.assumptions.margin:
        return is_beyond_margin(model)
    effects = model.true_coefficients @ model.main_test.L.T
    null: Mask = (np.abs(effects) <= 1e-7 * np.abs(model.means.remainder).max()).all(axis=1)
    return null


class Unknown:
    """The `?` of a trial, in each of the scenarios that `others` spans."""

    def __init__(self, trial: Trial, question: Question, others: Values) -> None:
        self.trial, self.question, self.others = trial, question, others
        scenarios = Scenarios(others)
        self.targets = np.broadcast_to(scenarios.of(trial.target), scenarios.count)
        self.batch = Batch(trial, {**others, UNKNOWN: np.ones(1)})
        self.search = Search(self.batch, UNKNOWN, others, self.targets)

    @property
    def is_count(self) -> bool:
        return is_count(self.question.quantity)

    @property
    def _pools(self) -> bool:
        """Whether one effect is fitted to a changing one."""
        stated = self.trial.analysis.estimand
        return bool(stated and stated.course is Course.CONSTANT and self.trial.truth.changes)

    @cached_property
    def rulers(self) -> list[Ruler]:
        return rulers(self.trial, Scenarios(self.others), self.question.quantity)

    @property
    def step(self) -> Array:
        scenarios = Scenarios(self.others)
        step = count_step(self.trial.layout, scenarios, UNKNOWN)
        return np.broadcast_to(step * totals.step(self.trial.people, scenarios), len(self.targets))

    @cached_property
    def most(self) -> Array:
        fed = totals.most_count(self.trial.people, self.others)
        return np.broadcast_to(np.minimum(self._limit, fed), len(self.targets))

    @property
    def _limit(self) -> int:
        quantity, layout = self.question.quantity, self.trial.layout
        if layout.clustered and quantity in ("clusters", "blocks"):
            return most_clusters(layout, UNKNOWN)
        if quantity == "size" and (basis := self.trial.people.basis):
            return max(1, int(limits.SIZE / max(1.0, float(basis.period))))
        return int(QUANTITIES[quantity].domain.limit)

    def along(self, ruler: Ruler) -> Array:
        """NaN where no distance is enough, and where none is needed."""
        return np.where(
            self._power_at_origin(ruler) >= self.targets,
            np.nan,
            self.search.least_effect(ruler.value),
        )

    def _power_at_origin(self, ruler: Ruler) -> Array:
        every = np.arange(len(self.targets))
        return self.search.power(every, ruler.value(every, np.zeros(len(every))))

    @cached_property
    def _least(self) -> Array:
        if self.is_count:
            return self.search.least_count(self.most, self.step)
        first, *others = self.rulers
        found = self.along(first)
        return (
            np.where(np.isnan(found), self.along(others[0]), found)
            if others and np.isnan(found).any()
            else found
        )

    @cached_property
    def _false_power(self) -> Array:
        """How often the test rejects, where that reaches the target with no effect; else NaN."""
        power = np.full(len(self.targets), np.nan)
        if not self.is_count:
            power = self._power_at_origin(self.rulers[0])
        elif self.trial.truth.trend or self.trial.truth.means or self._pools:
            rows = np.flatnonzero(self._at_the_solution(_null_holds))
            power[rows] = self.search.power(rows, self._least[rows])
        return np.where(power >= self.targets, power, np.nan)

    def _at_the_solution(self, holds: Callable[[Model], Mask]) -> Mask:
        found, solved = np.zeros(len(self.targets), bool), np.flatnonzero(~np.isnan(self._least))
        for chunk, model in self.batch.models(
            subset({**self.others, UNKNOWN: self._least}, solved)
        ):
            found[solved[chunk]] = holds(model)
        return found

    @cached_property
    def _is_reversed(self) -> Mask:
        if not self._pools:
            return np.zeros(len(self.targets), bool)
        return self._at_the_solution(has_the_wrong_sign)

    @cached_property
    def values(self) -> Array:
        """NaN where there is no solution. An effect that may go either way is an increase, if it can be."""
        return np.where(np.isnan(self._false_power) & ~self._is_reversed, self._least, np.nan)

    @cached_property
    def _at_the_limit(self) -> tuple[Array, Array]:
        """For the unsolved scenarios: the power at the largest count, and at a tenth of it."""
        unsolved = np.flatnonzero(np.isnan(self.values))
        powers = np.full((2, len(self.values)), np.nan)
        for power, count in zip(powers, (self.most, self.most // 10), strict=True):
            power[unsolved] = self.search.power(unsolved, self._multiple_up_to(count)[unsolved])
        return powers[0], powers[1]

    def _multiple_up_to(self, count: Array) -> Array:
        multiple: Array = np.maximum(count // self.step, 1) * self.step
        return multiple

    def why_unsolved(self, index: int, *, with_remedy: bool = False) -> Diagnostic:
        quantity, span = self.question.quantity, self.question.span
        target = f"power {self.targets[index]:.10g}"
        others = subset(self.others, slice(index, index + 1))
        if self._is_reversed[index]:
            return Problem.WRONG_SIGN.at(span)
        if not self.is_count:
            return self._why_no_distance(index, others, target)
        if (share := self._false_power[index]) > 0:
            problem = Problem.REJECTS_BY_POOLING if self._pools else Problem.REJECTS_WITHOUT_EFFECT
            return problem.at(span, share=share, quantity=quantity)
        ceiling, earlier = (power[index] for power in self._at_the_limit)
        at_most = {**others, UNKNOWN: self._multiple_up_to(self.most)[index : index + 1]}
        if np.isnan(ceiling) and (fault := self.batch.fault(at_most)):
            return fault
        none = "No size" if quantity == "size" else f"No number of {quantity}"
        over_alpha = ceiling - Scenarios(others).of(self.trial.analysis.alpha)[0]
        if self.trial.analysis.margin and _null_holds(lower(self.trial, Scenarios(at_most))).all():
            cause = f"{none} is enough for {target}: the true effect is at or beyond the margin"
            return Problem.UNREACHABLE.at(
                span, cause=cause, advice="Check the effect, the margin and its direction"
            )
        if over_alpha < 1e-9 and _null_holds(lower(self.trial, Scenarios(at_most))).all():
            cause = f"{none} is enough for {target}: the effect is 0, so power stays at alpha"
            return Problem.UNREACHABLE.at(span, cause=cause, advice="State an effect that is not 0")
        best = f"{ceiling:.{decimals_of(ceiling, self.targets[index])}f}"
        if self.most[index] < self._limit:
            cause = f"{none} is enough for {target}: the most that the total can fill give {best}"
            return Problem.UNREACHABLE.at(span, cause=cause, advice="Raise the total in `size`")
        if ceiling - earlier < _LEVELLED_OFF * over_alpha:
            cause = f"{none} is enough for {target}: power levels off at a ceiling of {best}"
        else:
            limit = f"up to the limit of {self._limit:,}"
            cause = f"{none} {limit} is enough for {target}: it gives {best}"
        if quantity == "size":
            advice = self._more_clusters() if with_remedy else "Add clusters"
        elif quantity == "subclusters":
            advice = "Add clusters"
        elif self.trial.layout.blocks and quantity != "blocks":
            advice = "Add blocks, or aim at a larger effect"
        else:
            advice = "Aim at a larger effect"
        if shared := self._asked_of_all():
            advice = self._ask_of_all(shared, advice, with_value=with_remedy)
        return Problem.UNREACHABLE.at(span, cause=cause, advice=advice)

    def _asked_of_all(self) -> Trial | None:
        """The trial with its `?` in the arms that have a number too. None if there are none."""
        trial, unknown = self.trial, Number(np.nan, self.question.span, (UNKNOWN,))
        layout, sizes = trial.layout, trial.people.sizes
        if self.question.quantity == layout.unit:
            sequences = tuple(
                s if UNKNOWN in s.units.keys else replace(s, units=unknown)
                for s in layout.sequences
            )
            is_some = any(s.units is unknown for s in sequences)
            return replace(trial, layout=replace(layout, sequences=sequences)) if is_some else None
        if self.question.quantity != "size" or any(trial.unclustered_arms):
            return None
        if all(isinstance(size, Number) and UNKNOWN in size.keys for size in sizes):
            return None
        return replace(trial, people=replace(trial.people, sizes=(unknown,) * len(sizes)))

    def _ask_of_all(self, shared: Trial, otherwise: str, *, with_value: bool) -> str:
        layout = shared.layout
        what = "arm" if layout.kind is LayoutKind.ARMS else "sequence"
        where = f"both {what}s" if len(layout.sequences) == 2 else f"every {what}"
        advice = f"Write `?` for the {self.question.quantity} in {where}"
        if not with_value or shared.people.is_listed:
            return advice
        value = Unknown(shared, self.question, {}).values[0]
        if np.isnan(value):
            return f"{advice}, though that alone is not enough. {otherwise}"
        return f"{advice}: it is then {value:,.0f}"

    def _why_no_distance(self, index: int, others: Values, target: str) -> Diagnostic:
        quantity, span = self.question.quantity, self.question.span
        origin = {**others, UNKNOWN: self.rulers[0].value(np.array([index]), np.zeros(1))}
        sought = {1: "increase", -1: "decrease"}.get(direction_sought(self.trial), quantity)
        cause, advice = f"No possible {sought} reaches {target}", f"Add {self.trial.layout.unit}"
        if fault := self.batch.fault(origin):
            return fault
        if targeted_weights(self.trial) and not weight_of_unknown(self.trial):
            cause = "The contrast that the target names is the same at every value of `?`"
            advice = "Write `?` for one of its effects, and give the others numbers"
        elif (share := self._false_power[index]) > 0:
            if quantity == "margin":
                cause = f"The trial has {target} to show superiority, so every margin is enough"
                advice = "State the margin"
            elif len(self.trial.truth.effects) > 1 and not self.trial.truth.trend:
                cause = f"The other effects reach {target} alone, so `?` has no smallest value"
                advice = "Write `?` for every effect, or give this one a number"
                if self.trial.targeted != (0,):
                    advice = "Give this one a number and `vary` it, or name one test in `target`"
            else:
                return Problem.REJECTS_WITHOUT_EFFECT.at(span, share=share, quantity=quantity)
        return Problem.UNREACHABLE.at(span, cause=cause, advice=advice)

    def _more_clusters(self) -> str:
        """The fewest clusters with which some size is enough, and those for an ordinary size."""
        layout = self.trial.layout
        if layout.sequences[0].rows:
            return "Add clusters"
        alike = [replace(s, units=Number(1, s.span, ("clusters",))) for s in layout.sequences]
        people, each = self.trial.people, ""
        if people.basis:
            unknown = Number(math.nan, people.span, (UNKNOWN,))
            people = replace(people, sizes=(unknown,) * len(alike), basis=None)
            each = f" per {'subcluster' if layout.subclusters else 'cluster'}"
            each += " per period" if layout.periods > 1 else ""
        trial = replace(self.trial, layout=replace(layout, sequences=tuple(alike)), people=people)
        batch = Batch(trial, {UNKNOWN: np.ones(1)})
        step = count_step(trial.layout, Scenarios(), "clusters")
        sizes = {UNKNOWN: np.array([limits.SIZE, _ORDINARY_SIZE], float)}
        search = Search(batch, "clusters", sizes, self.targets.repeat(2))
        fewest, ordinary = search.least_count(most_clusters(trial.layout, "clusters"), step)
        if np.isnan(fewest):
            return "Aim at a larger effect"
        enough = Search(batch, UNKNOWN, {"clusters": np.array([fewest])}, self.targets)
        size = enough.least_count(limits.SIZE, np.ones(1))[0]
        advice = (
            f"Add clusters: at least {counted(fewest, 'cluster')} {each_sequence(trial)} would do, "
            f"with a size of {size:,.0f}{each}"
        )
        if size > _ORDINARY_SIZE and ordinary > fewest:
            advice += f"; or {ordinary:,.0f} with a size of {_ORDINARY_SIZE}"
        return advice


def solve(trial: Trial) -> tuple[Trial, Solved | None]:
    """The trial with its `?` replaced, and what replaced it."""
    if trial.question is None:
        return trial, None
    if trial.question.quantity == "steps":
        solved = solve_for_steps(trial, trial.question)
        return revise(trial, {UNKNOWN: solved.value}), solved
    unknown = Unknown(trial, trial.question, {})
    value = float(unknown.values[0])
    if np.isnan(value):
        raise SpecError(unknown.why_unsolved(0, with_remedy=True))
    solved = Solved(trial.question.quantity, plain_number(value), trial.target.value)
    if unknown.is_count:
        step = float(unknown.step[0])
        below = (
            unknown.batch.power({UNKNOWN: np.array([value - step])})[0] if value > step else np.nan
        )
        solved = replace(
            solved, step=int(step), power_below=None if np.isnan(below) else float(below)
        )
    elif unknown.rulers[1:] and (
        not trial.outcome.is_continuous
        or (unknown.rulers[0].origin.any() and targeted_weights(trial))
    ):
        decrease = float(unknown.along(unknown.rulers[1])[0])
        solved = replace(solved, opposite=decrease if decrease < value else None)
    return revise(trial, {UNKNOWN: value}), solved
