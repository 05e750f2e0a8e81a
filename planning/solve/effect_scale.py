"""An unknown effect or margin, as a distance along which power rises from alpha."""

from dataclasses import dataclass

import numpy as np

from trialspec.compiler.arrays import Array, Indices, pick, total
from trialspec.compiler.cautions import is_beyond_margin
from trialspec.compiler.means import coefficients_of, in_its_form, on_link_scale, response_of
from trialspec.compiler.scenarios import Scenarios
from trialspec.core import limits
from trialspec.core.choices import Aim, Measure
from trialspec.dsl.trial import UNKNOWN, Trial
from trialspec.planning.batch import Batch

# The least distance that still moves a number near 1.
_SLIGHT = 1e-14
# These find a multiple of up to a thousand to within 1e-8 of itself.
_FARTHEST, _BISECTIONS = 1000.0, 30


@dataclass(frozen=True)
class Ruler:
    # On the log scale for a ratio.
    origin: Array
    sign: int
    is_ratio: bool
    # Beyond this distance power falls again.
    reach: Array

    def value(self, scenarios: Indices, distance: Array) -> Array:
        """The number that the trial states."""
        origin = pick(self.origin, scenarios)
        least = np.maximum(
            _SLIGHT * (1 if self.is_ratio else np.abs(origin)), limits.SMALLEST_NUMBER
        )
        moved = origin + self.sign * np.minimum(
            np.maximum(distance, least), pick(self.reach, scenarios)
        )
        value: Array = np.exp(moved) if self.is_ratio else moved
        return value


def unknown_measure(trial: Trial) -> Measure:
    """Of the effect that is, or was, written as `?`; or else of the first."""
    effects = trial.truth.effects
    return next((each for each in effects if UNKNOWN in each.values[0].keys), effects[0]).measure


def direction_sought(trial: Trial) -> int:
    """1 if only an increase will do for `?`, -1 if only a decrease, and else 0."""
    return next((each.direction for each in trial.truth.effects if each.direction), 0)


def targeted_weights(trial: Trial) -> tuple[float, ...]:
    """Of each effect, if the target is for one contrast."""
    (first, *more), contrasts = trial.targeted, trial.contrasts
    return contrasts[first - 1].weights[1:] if 0 < first <= len(contrasts) and not more else ()


def weight_of_unknown(trial: Trial) -> float:
    pairs = zip(targeted_weights(trial), trial.truth.effects, strict=False)
    return round(sum(weight for weight, each in pairs if UNKNOWN in each.values[0].keys), 12)


def _where_the_contrast_vanishes(trial: Trial, scenarios: Scenarios) -> Array | None:
    """The coefficient of `?` at which the targeted contrast is 0, and its power is alpha."""
    pairs = zip(targeted_weights(trial), trial.truth.effects, strict=False)
    known = [
        weight * coefficients_of(trial, scenarios, each).mean(axis=1)
        for weight, each in pairs
        if weight and UNKNOWN not in each.values[0].keys
    ]
    return -total(known) / weight_of_unknown(trial) if known and weight_of_unknown(trial) else None


def _tests_the_stated_effect(trial: Trial, scenarios: Scenarios) -> bool:
    """Not if it is diluted, or is a slope that is tested by where it leads."""
    is_fitted_so = not trial.truth.changes or trial.analysis.estimand is None
    shares = trial.truth.take_up.numbers if trial.truth.take_up else ()
    is_varied = any(each.rests_on & {*scenarios.values} for each in shares)
    return is_fitted_so and not (trial.truth.is_diluted or is_varied)


def _at_the_margin(trial: Trial, scenarios: Scenarios, none: Array, towards: Array) -> Array:
    """The `?` that puts the tested effect on the margin, by bisection of the multiple of `towards`."""
    low, high = (np.full(scenarios.count, end) for end in (1 / _FARTHEST, _FARTHEST))
    batch, is_beyond = Batch(trial, {**scenarios.values, UNKNOWN: np.ones(1)}), low < 0
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        value = none + middle * towards
        with np.errstate(all="ignore"):
            value = np.exp(value) if unknown_measure(trial).is_ratio else value
            for chunk, model in batch.models({**scenarios.values, UNKNOWN: value}):
                is_beyond[chunk] = is_beyond_margin(model) | model.faults.failed
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    found: Array = none + low * towards
    return found


def rulers(trial: Trial, scenarios: Scenarios, quantity: str) -> list[Ruler]:
    """The first is preferred, and a second leads to the other side of control."""
    margin, zero, unbounded = trial.analysis.margin, np.zeros(1), np.full(1, np.inf)
    if margin and quantity == "margin":
        is_ratio = margin.measure.is_ratio
        return [Ruler(zero, -margin.better if is_ratio else 1, is_ratio, unbounded)]
    measure = unknown_measure(trial)
    none = scenarios.of(trial.outcome.control) if measure is Measure.TO else zero
    sides = (direction,) if (direction := direction_sought(trial)) else (1, -1)
    if margin is None:
        if (origin := _where_the_contrast_vanishes(trial, scenarios)) is not None:
            none = in_its_form(trial, scenarios, measure, origin)
        return [Ruler(none, sign, measure.is_ratio, unbounded) for sign in sides]
    stated = scenarios.of(margin.value)
    size = np.abs(np.log(stated) if margin.measure.is_ratio else stated)

    def in_that_form(side: int) -> Array:
        """The margin on that side, in the form of the effect."""
        if measure.is_ratio or not margin.measure.is_ratio:
            return np.asarray(none + side * size)
        link, ratio = response_of(trial, scenarios).link, np.exp(side * size)[:, None]
        shift = on_link_scale(trial, scenarios, margin.measure, ratio, margin.value.span)
        return link.inverse(link.forward(none) + shift[:, 0])

    def limit(side: int) -> Array:
        if _tests_the_stated_effect(trial, scenarios):
            return in_that_form(side)
        return _at_the_margin(trial, scenarios, none, in_that_form(side) - none)

    if margin.aim is Aim.NON_INFERIORITY:
        return [Ruler(limit(-margin.better), margin.better, measure.is_ratio, unbounded)]
    ends = {side: limit(side) for side in sides}
    return [Ruler(end, -side, measure.is_ratio, np.abs(end - none)) for side, end in ends.items()]
