"""The value that `?` was solved for."""

from collections.abc import Callable

import numpy as np

from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Aim, Measure
from trialspec.core.messages import counted, listing
from trialspec.dsl.trial import UNKNOWN, Number, Trial, is_count
from trialspec.planning.result import PowerResult, Solved
from trialspec.planning.solve.effect_scale import (
    direction_sought,
    targeted_weights,
    unknown_measure,
)
from trialspec.planning.solve.unknown import each_sequence
from trialspec.reports.numbers import number, probability
from trialspec.reports.words import goal, outcome
from trialspec.reports.words.analysis import targeted_tests
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import quoted, units
from trialspec.reports.words.names import name_of
from trialspec.reports.words.people import as_written, per_unit, size_range
from trialspec.reports.words.take_up import in_whom


def _is_level(trial: Trial, quantity: str) -> bool:
    """Whether `?` is the value under the intervention, and not an effect."""
    return quantity == "effect" and unknown_measure(trial) is Measure.TO


def value_of(trial: Trial, quantity: str, value: float, digits: int = 4) -> str:
    """With its unit."""
    if _is_level(trial, quantity):
        return outcome.level(trial, value, digits)
    if is_count(quantity):
        return number(value)
    margin = trial.analysis.margin
    measure = margin.measure if margin and quantity == "margin" else unknown_measure(trial)
    return outcome.amount(trial, measure, value, digits)


def extreme(result: PowerResult, solved: Solved) -> str:
    """In what sense it is the last value that is enough."""
    trial = result.trial
    if solved.quantity == "margin":
        return "the tightest"
    if targeted_weights(trial):
        return "the limit"
    if result.hypothesis == Aim.NON_INFERIORITY:
        return "the least favourable value"
    measure = unknown_measure(trial)
    origin = "control's" if measure is Measure.TO else "1" if measure.is_ratio else ""
    # Of two answers the increase comes first, though the decrease may be nearer.
    sought = direction_sought(trial) if solved.opposite is None else 1
    way = {1: "increase", -1: "decrease"}.get(sought)
    is_equivalence = result.hypothesis == Aim.EQUIVALENCE
    if origin and not way:
        return f"the farthest from {origin}" if is_equivalence else f"the nearest to {origin}"
    end = "the largest" if is_equivalence else "the smallest"
    return f"{end} {way}" if way else end


def _in_a_ratio(trial: Trial, quantity: str) -> bool:
    """Whether some arm has a multiple of the `?`, which is then no count of anything."""
    return quantity == trial.layout.unit and any(s.units.formula for s in trial.layout.sequences)


def _value_at(value: float) -> Callable[[Number], float]:
    """What a number is when `?` has this value, which need not be the solution."""
    scenario = Scenarios({UNKNOWN: np.array([float(value)])})
    return lambda each: float(scenario.of(each)[0])


def as_a_column(trial: Trial, quantity: str) -> str:
    """What the figures of `in_a_column` are."""
    return (
        f"{trial.layout.noun.many} in all"
        if _in_a_ratio(trial, quantity)
        else name_of(trial, quantity)
    )


def in_a_column(trial: Trial, quantity: str, value: float) -> str:
    if _in_a_ratio(trial, quantity):
        return number(trial.layout.at(_value_at(value)).units)
    return value_of(trial, quantity, value)


def _count(trial: Trial, quantity: str, value: float) -> str:
    layout, nouns = trial.layout, trial.layout.nouns
    if quantity == "steps":
        return counted(value, "step")
    if _in_a_ratio(trial, quantity):
        there = trial.layout.at(_value_at(value))
        pairs = zip(there.sequences, layout.sequences, strict=True)
        moved = (each for each, written in pairs if UNKNOWN in written.units.keys)
        return listing(f"{units(there, there.total(s))} in {quoted(s.name)}" for s in moved)
    if quantity == "blocks":
        return nouns.block.counted(value)
    if quantity == "subclusters":
        return f"{nouns.subcluster.counted(value)} per {nouns.cluster.one}"
    is_size = quantity == "size"
    text = f"{nouns.person.counted(value)} {as_written(trial)}" if is_size else units(layout, value)
    if is_size and (
        shares := [*map(_value_at(value), (n for n in trial.people.shares if UNKNOWN in n.keys))]
    ):
        text += f" ({size_range(shares)} {per_unit(trial)})"
    return text + where_counted(trial, quantity)


def where_counted(trial: Trial, quantity: str) -> str:
    """It follows the clusters, people or size that `?` stands for: " in each arm"."""
    if quantity not in ("clusters", "people", "size"):
        return ""
    if _in_a_ratio(trial, quantity):
        return ", as the value of ?"
    layout, is_size, text = trial.layout, quantity == "size", ""
    numbers = (
        trial.people.sizes if is_size else tuple(sequence.units for sequence in layout.sequences)
    )
    unknown = [
        s
        for s, n in zip(layout.sequences, numbers, strict=True)
        if not isinstance(n, tuple) and UNKNOWN in n.keys
    ]
    if not is_size and (unknown[0].per_block or unknown[0].per_batch):
        text += f" per {layout.nouns.block.one if unknown[0].per_block else 'batch'}"
    if len(unknown) < len(numbers):
        return f"{text} in {'each of ' if unknown[1:] else ''}{listing(quoted(s.name) for s in unknown)}"
    return text if is_size else f"{text} {each_sequence(trial)}"


def as_answer(trial: Trial, quantity: str, value: float) -> str:
    """Any value of `?`, with what it is of."""
    if is_count(quantity):
        return _count(trial, quantity, value)
    return f"{value_of(trial, quantity, value)} for the {name_of(trial, quantity)}"


def answer(trial: Trial, solved: Solved, digits: int = 4) -> str:
    """What was asked for, in the trial's nouns."""
    if is_count(solved.quantity):
        return _count(trial, solved.quantity, solved.value)
    name = outcome.with_article(name_of(trial, solved.quantity))
    whom = in_whom(trial) * (solved.quantity == "effect")
    if trial.outcomes:
        whom += f" for {listing(quoted(e.outcome.name) for e in trial.primaries if e.has_its_own_unknown)}"
    return f"{name} of {value_of(trial, solved.quantity, solved.value, digits)}{whom}"


def solution(result: PowerResult, solved: Solved, *, as_percent: bool = False) -> str:
    """The answer, and why no other will do."""
    text = sentence(
        f"{answer(result.trial, solved)}, {_why(result, solved, as_percent=as_percent)}"
    )
    reach = _within_error(result.trial, solved)
    return f"{text} Within Monte Carlo error it could be {reach}." if reach else text


def _within_error(trial: Trial, solved: Solved) -> str:
    """The values that a simulation leaves possible, or nothing if there is one."""
    if solved.interval is None or solved.interval[0] == solved.interval[1]:
        return ""
    low, high = solved.interval
    first, last = (in_a_column(trial, solved.quantity, each or 0) for each in (low, high))
    what = f" {as_a_column(trial, solved.quantity)}" if is_count(solved.quantity) else ""
    return f"{first} or more{what}" if high is None else f"from {first} to {last}{what}"


def _why(result: PowerResult, solved: Solved, *, as_percent: bool) -> str:
    trial = result.trial
    about = "about " if result.simulation and not is_count(solved.quantity) else ""
    target = about + goal.goal(trial, as_percent=as_percent)
    if about and not as_percent:
        target = target.replace("about power ", "power about ")
    # Beside a half-width, the goal already says that it is for every comparison.
    is_said = trial.half_width and trial.interval_tests[1:] and not trial.outcomes
    if not (trial.is_for_precision or is_said) and (tests := targeted_tests(result)):
        target += f" for {tests}"
    elif result.ndf > 1 and not (trial.half_width or trial.outcomes):
        target += " for the joint test"
    if not is_count(solved.quantity):
        text = f"{extreme(result, solved)} that gives {target}"
        if solved.opposite is None:
            return text
        return f"{text} (or {value_of(trial, solved.quantity, solved.opposite)}, in the other direction)"
    text = f"the fewest that give {target}"
    if solved.power_below is None and solved.half_width_below is None:
        has_no_test = solved.value > solved.step and not result.simulation
        if has_no_test and trial.interim:
            return f"{text}; with fewer, a look or the final test cannot be made"
        return (
            f"{text}; with fewer there is no test" if has_no_test and trial.is_one_model else text
        )
    if trial.outcomes and any(each.half_width for each in trial.primaries):
        return text
    figures = []
    if solved.power_below is not None:
        figures.append(probability(solved.power_below, solved.target, as_percent=as_percent))
    if solved.half_width_below is not None:
        figures.append(goal.width(trial, solved.half_width_below))
    is_one_of_several = trial.targeted[1:] or (trial.primaries[1:] and not trial.rule.is_joint)
    below = listing(figures) + " for the weakest" * bool(is_one_of_several)
    fewer = number(solved.value - solved.step)
    if _in_a_ratio(trial, solved.quantity):
        fewer = "the next smaller trial in that ratio"
        fewer += " that shares out equally" if solved.step > 1 else ""
    elif solved.quantity == "size" and solved.step > 1:
        fewer += ", the next that shares out into whole sizes,"
    return f"{text}; {fewer} would give {below}"
