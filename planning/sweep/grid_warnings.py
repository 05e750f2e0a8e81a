"""The warnings of a grid. Each scenario is a trial, and has those of `power`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from trialspec.core.choices import Measure
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, listing
from trialspec.core.quantities import REPLACES
from trialspec.dsl.checks.decisions.several import with_owners
from trialspec.dsl.trial import UNKNOWN, Axis, Trial
from trialspec.planning.answer import answer
from trialspec.planning.simulate.self_check import checked
from trialspec.planning.standard import revise

Scenario = Mapping[str, float]
# The correlations over time whose autocorrelations each ICC enters.
_OF_SUBCLUSTERS = ("within-subcluster between-period icc", "within-person icc")
_TIED = {
    "icc": ("between-period icc", "within-person icc"),
    "within-subcluster icc": _OF_SUBCLUSTERS,
    "between-subcluster icc": ("between-subcluster between-period icc", *_OF_SUBCLUSTERS),
}
# A decay lowers what is stated in place of these: it is part of the levels below it too.
_DECAYED = {
    "decay": {"cac", "subcluster cac", "iac"},
    "subcluster decay": {"subcluster cac", "iac"},
    "person decay": {"iac"},
}


def first_of_each_kind(scenarios: Iterable[tuple[Scenario, list[Diagnostic]]]) -> list[Diagnostic]:
    """Each names its scenario."""
    found: dict[str, Diagnostic] = {}
    for numbers, warnings in scenarios:
        where = listing(f"`{key} {value:.6g}`" for key, value in numbers.items())
        for each in warnings:
            found.setdefault(each.code, replace(each, cause=f"At {where}: {each.cause}"))
    return [*found.values()]


def _nearest(trial: Trial, axis: Axis) -> float:
    number = trial.numbers.get(axis.key)
    written = (
        number.value if number else trial.revisions.get(UNKNOWN, axis.values[len(axis.values) // 2])
    )
    return min(axis.values, key=lambda value: abs(value - written))


def _looked_at(trial: Trial, *, check: bool) -> Iterator[tuple[Scenario, list[Diagnostic]]]:
    ways = (
        lambda axis: _nearest(trial, axis),
        lambda axis: min(axis.values),
        lambda axis: max(axis.values),
    )
    for values in dict.fromkeys(tuple(map(way, trial.axes)) for way in ways):
        numbers = {axis.key: value for axis, value in zip(trial.axes, values, strict=True)}
        try:
            result = answer(revise(trial, numbers))
        except SpecError:
            # The sweep gives the reason in that row.
            continue
        yield numbers, (checked(result) if check else result).diagnostics


def _with_autocorrelations(stated: list[str]) -> tuple[str, str]:
    """In words: these correlations, and the autocorrelations that they stand for."""
    implied = [each for name in stated for each in REPLACES[name]]
    return listing(f"`{name}`" for name in stated), listing(f"`{name}`" for name in implied)


def held_as_written(trial: Trial) -> Iterator[Diagnostic]:
    """A sweep holds the other numbers as they were written, and those can tie two assumptions."""
    if trial.outcomes:
        owners = (trial.with_its_axes(each) for each in trial.each_outcome)
        yield from with_owners({own.outcome.name: [*held_as_written(own)] for own in owners})
        return
    mean, effects = trial.outcome.mean_name, trial.truth.effects
    is_level = not effects or any(each.measure is Measure.TO for each in effects)
    mean_sizes = trial.people.cv.inputs[1:]
    for axis in trial.axes:
        if any(axis.key in size.rests_on for size in mean_sizes):
            words = {"held": "the sizes' `sd`", "moved": "their `cv`"}
            yield Caution.HELD_IN_A_SWEEP.at(axis.span, key=axis.key, form="`cv`", **words)
        decayed = _DECAYED.get(axis.key, set())
        if lowered := [n for n in REPLACES if n in trial.numbers and decayed & {*REPLACES[n]}]:
            given, held = _with_autocorrelations(lowered)
            yield Caution.DECAY_IN_A_SWEEP.at(axis.span, key=axis.key, stated=given, held=held)
        if (
            axis.key == mean
            and is_level
            and not (trial.question and trial.question.quantity == "effect")
        ):
            words = {"held": f"the {mean} under the intervention", "moved": "the effect"}
            yield Caution.HELD_IN_A_SWEEP.at(
                axis.span, key=mean, form="it as a difference or a ratio", **words
            )
        elif stated := [name for name in _TIED.get(axis.key, ()) if name in trial.numbers]:
            held, moved = _with_autocorrelations(stated)
            yield Caution.HELD_IN_A_SWEEP.at(
                axis.span, key=axis.key, held=held, moved=moved, form=moved
            )


def sweep_warnings(trial: Trial, *, check: bool = True) -> list[Diagnostic]:
    """Those of the scenario nearest to the trial as written, and of the lowest and the highest."""
    return [*held_as_written(trial), *first_of_each_kind(_looked_at(trial, check=check))]
