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
from trialspec.core.choices import Course, LayoutKind, Rule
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
from trialspec.planning.solve.goals import solved_at, too_wide, with_figures_below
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


def _pools(trial: Trial) -> bool:
    """Whether one effect is fitted to a changing one."""
    stated = trial.analysis.estimand
    return bool(stated and stated.course is Course.CONSTANT and trial.truth.changes)


def _may_be_biased(trial: Trial) -> bool:
    return bool(trial.truth.trend or trial.truth.means or _pools(trial))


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
    def _deciding(self) -> list[Batch]:
        """The outcomes whose power must reach the target."""
        is_joint = self.trial.rule.is_joint
        return [each for each in self.batch.outcomes if is_joint or each.trial.needs_power]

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
        elif biased := [each for each in self._deciding if _may_be_biased(each.trial)]:
            rows = np.flatnonzero(self._at_the_solution(_null_holds, biased))
            power[rows] = self.search.power(rows, self._least[rows])
        return np.where(power >= self.targets, power, np.nan)

    def _at_the_solution(self, holds: Callable[[Model], Mask], outcomes: list[Batch]) -> Mask:
        """For any of these outcomes; or, where one success is enough, for all that decide."""
        found, solved = np.zeros(len(self.targets), int), np.flatnonzero(~np.isnan(self._least))
        for each in outcomes:
            for chunk, model in each.models(subset({**self.others, UNKNOWN: self._least}, solved)):
                found[solved[chunk]] += holds(model)
        return found >= (len(self._deciding) if self.trial.rule is Rule.ANY else 1)

    @cached_property
    def _is_reversed(self) -> Mask:
        pooling = [each for each in self._deciding if _pools(each.trial)]
        return self._at_the_solution(has_the_wrong_sign, pooling)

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
            problem = (
                Problem.REJECTS_BY_POOLING
                if any(map(_pools, self.trial.primaries))
                else Problem.REJECTS_WITHOUT_EFFECT
            )
            return problem.at(span, share=share, quantity=quantity)
        ceiling, earlier = (power[index] for power in self._at_the_limit)
        at_most = {**others, UNKNOWN: self._multiple_up_to(self.most)[index : index + 1]}
        if np.isnan(ceiling) and (fault := self.batch.fault(at_most)):
            return fault
        none = "No size" if quantity == "size" else f"No number of {quantity}"
        if too_wide := self._too_wide(at_most):
            cause = f"{none} is enough for {too_wide}"
            return self._unreachable(cause, "Accept a wider interval", with_remedy=with_remedy)
        weakest = min(self._deciding, key=lambda each: each.power(at_most)[0]).trial
        target += (
            f' for "{weakest.outcome.name}"'
            if self.trial.outcomes and self.trial.rule is Rule.EACH
            else ""
        )
        over_alpha = ceiling - Scenarios(others).of(weakest.analysis.alpha)[0]
        is_null = (
            self.trial.rule is not Rule.ANY
            and _null_holds(lower(weakest, Scenarios(at_most))).all()
        )
        if weakest.analysis.margin and is_null:
            cause = f"{none} is enough for {target}: the true effect is at or beyond the margin"
            return Problem.UNREACHABLE.at(
                span, cause=cause, advice="Check the effect, the margin and its direction"
            )
        if over_alpha < 1e-9 and is_null:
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
        return self._unreachable(cause, "Aim at a larger effect", with_remedy=with_remedy)

    def _too_wide(self, at_most: Values) -> str:
        """A half-width that the largest count misses, if any."""
        most = f"{at_most[UNKNOWN][0]:,.0f}"
        return too_wide(self.batch, at_most, f"with the most that is possible, {most},")

    def _unreachable(self, cause: str, otherwise: str, *, with_remedy: bool) -> Diagnostic:
        quantity, span = self.question.quantity, self.question.span
        if quantity == "size":
            advice = (self._more_clusters() or otherwise) if with_remedy else "Add clusters"
        elif quantity == "subclusters":
            advice = "Add clusters"
        elif self.trial.layout.blocks and quantity != "blocks":
            advice = f"Add blocks, or {otherwise.lower()}"
        else:
            advice = otherwise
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
        if short := self._held_back(origin, index):
            cause = f"No {quantity} reaches {target}, as {short} by itself"
        elif targeted_weights(self.trial) and not weight_of_unknown(self.trial):
            cause = "The contrast that the target names is the same at every value of `?`"
            advice = "Write `?` for one of its effects, and give the others numbers"
        elif (share := self._false_power[index]) > 0:
            if quantity == "margin":
                cause = f"The trial has {target} to show superiority, so every margin is enough"
                advice = "State the margin"
            elif self.trial.rule is Rule.ANY:
                cause = f"The other outcomes reach {target} alone, so `?` has no smallest value"
                advice = "Give this effect a number, and `vary` it"
            elif len(self.trial.truth.effects) > 1 and not self.trial.truth.trend:
                cause = f"The other effects reach {target} alone, so `?` has no smallest value"
                advice = "Write `?` for every effect, or give this one a number"
                if self.trial.targeted != (0,):
                    advice = "Give this one a number and `vary` it, or name one test in `target`"
            else:
                return Problem.REJECTS_WITHOUT_EFFECT.at(span, share=share, quantity=quantity)
        return Problem.UNREACHABLE.at(span, cause=cause, advice=advice)

    def _held_back(self, values: Values, index: int) -> str:
        """An outcome without the `?` that misses the target, where all must reach it."""
        for each in self._deciding if self.trial.rule is not Rule.ANY else ():
            if not each.trial.question and (power := each.power(values)[0]) < self.targets[index]:
                return f'"{each.trial.outcome.name}" has only {power:.3f}'
        return ""

    def _more_clusters(self) -> str:
        """The fewest clusters with which some size is enough, and those for an ordinary size, if any."""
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
            return ""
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
    try:
        return _solve_for(trial, trial.question)
    except SpecError as error:
        # A warning of how a number was read may show the real cause.
        raise SpecError(*dict.fromkeys([*error.diagnostics, *trial.warnings])) from None


def _solve_for(trial: Trial, question: Question) -> tuple[Trial, Solved]:
    if question.quantity == "steps":
        solved = solve_for_steps(trial, question)
        return revise(trial, {UNKNOWN: solved.value}), solved
    unknown = Unknown(trial, question, {})
    value = float(unknown.values[0])
    if np.isnan(value):
        raise SpecError(unknown.why_unsolved(0, with_remedy=True))
    solved = solved_at(trial, question, plain_number(value))
    if unknown.is_count:
        step = float(unknown.step[0])
        solved = replace(solved, step=int(step))
        if value > step:
            solved = with_figures_below(solved, unknown.batch, {UNKNOWN: np.array([value - step])})
    elif unknown.rulers[1:] and (
        not trial.outcome.is_continuous
        or (unknown.rulers[0].origin.any() and targeted_weights(trial))
    ):
        decrease = float(unknown.along(unknown.rulers[1])[0])
        solved = replace(solved, opposite=decrease if decrease < value else None)
    return revise(trial, {UNKNOWN: value}), solved
