"""Power, and any solved number, with one assumption at a time moved to a plausible other value."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from trialspec.core.diagnostics import SpecError
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import Number, Trial
from trialspec.planning.batch import targeted_power
from trialspec.planning.result import PowerResult
from trialspec.planning.solve.unknown import solve
from trialspec.planning.standard import Standard, revise, standard

_SMALLER_EFFECT = 0.8


class Alternative(NamedTuple):
    key: str
    planned: float
    value: float
    # Of the weakest test that must reach the target, in the trial as planned.
    power: float
    # What `?` would be, if it has a solution.
    needed: float | None


def _numbers(written: Trial, planned: Standard) -> dict[str, Number]:
    """Those of the standard spelling, and those that it leaves as they were written."""
    restated = {*written.variance.numbers, written.outcome.mean_name, "size", "attrition", "effect"}
    kept = {key: n for key, n in written.numbers.items() if n.stated and key not in restated}
    return {**kept, **planned.numbers}


def _matters(trial: Standard, numbers: dict[str, Number], key: str) -> bool:
    """Whether the trial rests on this number. Of `cac 1` and `decay 1`, one stands for both."""
    if key not in numbers or not numbers[key].value:
        return False
    if QUANTITIES[key].is_over_time and trial.layout.periods == 1:
        return False
    if key == "cac":
        return trial.layout.clustered and (numbers["cac"].value < 1 or numbers["decay"].value == 1)
    return key != "decay" or numbers["decay"].value < 1


def _values(trial: Standard, numbers: dict[str, Number]) -> Iterator[tuple[str, float]]:
    for key, quantity in QUANTITIES.items():
        domain = QUANTITIES[trial.people.quantity].domain if key == "size" else quantity.domain
        for factor in quantity.plausible if _matters(trial, numbers, key) else ():
            value = factor * numbers[key].value
            if domain.whole:
                yield key, max(1, round(value))
            elif domain.holds(value):
                yield key, float(f"{value:.3g}")
    if (number := numbers.get("effect")) and not trial.analysis.margin:
        is_ratio = trial.truth.effects[0].measure.is_ratio
        smaller = number.value**_SMALLER_EFFECT if is_ratio else _SMALLER_EFFECT * number.value
        yield "effect", float(f"{smaller:.4g}")


def _needed(trial: Trial) -> float | None:
    try:
        solved = solve(trial)[1]
    except SpecError:
        return None
    return solved.value if solved else None


def alternatives(trial: Trial, result: PowerResult) -> list[Alternative]:
    """By the formula. `trial` is as written, with any `?`. Values that no trial could have are left out."""
    asked, planned, found = standard(trial), standard(result.trial), []
    numbers = _numbers(result.trial, planned)
    for key, value in _values(planned, numbers):
        before = numbers[key].value
        if value == before or (trial.question and key == trial.question.quantity):
            continue
        if not math.isnan(power := targeted_power(revise(planned, {key: value}))):
            needed = _needed(revise(asked, {key: value})) if trial.question else None
            found.append(Alternative(key, before, value, power, needed))
    return found
