"""The formula that a referee would reach for, on the trial as planned."""

from typing import NamedTuple

from trialspec.dsl.trial import Trial
from trialspec.planning.compare.asked import Asked
from trialspec.planning.compare.z_test import z_power
from trialspec.planning.formulas.catalogue import METHODS, Method
from trialspec.planning.formulas.design import Design
from trialspec.planning.result import PowerResult


class Usual(NamedTuple):
    # None where no formula applies. The figures are then those of our model with a z test.
    method: Method | None
    # Of the trial as planned. NaN if it has too few clusters for the formula.
    power: float
    design_effect: float | None
    # Its own value of any `?`.
    solved: float | None


def usual_formula(trial: Trial, result: PowerResult) -> Usual:
    """`trial` is as written, with any `?`."""
    design = Design(result.trial, result.model)
    method = next((each for each in METHODS if each.as_usual and not each.obstacle(design)), None)
    power, solved = method.power if method else z_power, None
    if trial.question and result.solved:
        solved = Asked(trial, trial.question).solve(power, result.solved.value)
    return Usual(method, power(design), method.design_effect(design) if method else None, solved)
