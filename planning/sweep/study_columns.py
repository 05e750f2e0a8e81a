"""The columns of a sweep, where a trial has several outcomes, interim looks or a half-width."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.dsl.trial import Trial
from trialspec.planning.batch import Batch, Values
from trialspec.planning.precision import share_of_allowed
from trialspec.planning.result import PowerResult

POWER, HALF_WIDTH = "power", "half_width"


class Figure(NamedTuple):
    kind: str
    # The outcome's place and name. The whole trial has neither.
    place: int | None = None
    outcome: str = ""

    @property
    def name(self) -> str:
        return f"{self.kind}: {self.outcome}" if self.outcome else self.kind

    def of_scenarios(self, whole: Batch, outcomes: Sequence[Batch], values: Values) -> Array:
        batch = whole if self.place is None else outcomes[self.place]
        return batch.power(values) if self.kind == POWER else batch.half_width(values)

    def of_a_result(self, whole: PowerResult) -> float:
        result = whole if self.place is None else whole.outcomes[self.place]
        return result.targeted.power if self.kind == POWER else result.half_width or 0.0


def figures_of(trial: Trial) -> list[Figure]:
    """A power is that of the weakest targeted test."""
    has_power = not trial.is_for_precision if trial.outcomes else trial.truth.is_stated
    found = [Figure(POWER)] * has_power
    if not trial.outcomes:
        return found + [Figure(HALF_WIDTH)] * bool(trial.half_width)
    for place, each in enumerate(trial.outcomes):
        kinds = [POWER] * each.truth.is_stated + [HALF_WIDTH] * bool(each.half_width)
        found += [Figure(kind, place, each.outcome.name) for kind in kinds]
    return found


def deciding_column(trial: Trial) -> str:
    if not trial.is_for_precision:
        return POWER
    return Figure(HALF_WIDTH, outcome=trial.outcome.name if trial.outcomes else "").name


def led_by_the_widest(trial: Trial, columns: Mapping[str, Array]) -> Trial:
    """Of several half-widths, a plot shows the one that gets furthest above its target."""
    if not (trial.outcomes and trial.is_for_precision) or trial.question:
        return trial
    choices = [trial.led_by(each) for each in trial.primaries if each.half_width]
    return max(
        choices,
        key=lambda each: share_of_allowed(each, float(np.nanmax(columns[deciding_column(each)]))),
    )
