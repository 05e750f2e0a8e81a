"""Power, and any solved number, with one assumption at a time moved to a plausible other value."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from trialspec.core.diagnostics import SpecError
from trialspec.core.quantities import DOMAINS
from trialspec.dsl.trial import Trial
from trialspec.planning.batch import targeted_power
from trialspec.planning.result import PowerResult
from trialspec.planning.solve.unknown import solve
from trialspec.planning.standard import Standard, revise, standard

# A pilot study seldom pins a correlation or a variance down to within a factor of two.
_FACTORS = {
    **dict.fromkeys(("icc", "between-subcluster icc", "within-subcluster icc"), (0.5, 2)),
    **dict.fromkeys(("cluster", "cluster-period", "block treatment", "attrition"), (0.5, 2)),
    **dict.fromkeys(("between-cluster cv", "cv"), (0.75, 1.25)),
    **dict.fromkeys(("cac", "iac", "decay"), (0.75,)),
    **dict.fromkeys(("cluster r2", "subcluster r2", "person r2"), (0.75,)),
    "block icc": (0.5,),
    "sd": (0.9, 1.1),
    **dict.fromkeys(("residual", "risk", "rate"), (0.8, 1.2)),
    "size": (0.8,),
}
_SMALLER_EFFECT = 0.8


class Alternative(NamedTuple):
    key: str
    planned: float
    value: float
    # Of the weakest test that must reach the target, in the trial as planned.
    power: float
    # What `?` would be, if it has a solution.
    needed: float | None


def _matters(trial: Standard, key: str) -> bool:
    """Whether the trial rests on this number. Of `cac 1` and `decay 1`, one stands for both."""
    numbers = trial.numbers
    if key not in numbers or not numbers[key].value:
        return False
    if key in ("cac", "iac", "decay") and trial.layout.periods == 1:
        return False
    if key == "cac":
        return trial.layout.clustered and (numbers["cac"].value < 1 or numbers["decay"].value == 1)
    return key != "decay" or numbers["decay"].value < 1


def _values(trial: Standard) -> Iterator[tuple[str, float]]:
    for key, factors in _FACTORS.items():
        for value in (
            factor * trial.numbers[key].value for factor in factors if _matters(trial, key)
        ):
            if key == "size":
                yield key, max(1, round(value))
            elif DOMAINS[key].holds(value):
                yield key, float(f"{value:.3g}")
    if (number := trial.numbers.get("effect")) and not trial.analysis.margin:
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
    for key, value in _values(planned):
        before = planned.numbers[key].value
        if value == before or (trial.question and key == trial.question.quantity):
            continue
        if not math.isnan(power := targeted_power(revise(planned, {key: value}))):
            needed = _needed(revise(asked, {key: value})) if trial.question else None
            found.append(Alternative(key, before, value, power, needed))
    return found
