"""The trial's effects in another measure, so that choosing one leaves the trial as it is."""

import math
from dataclasses import replace

from trialspec.compiler.means import coefficients_of, in_its_form
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Measure
from trialspec.core.diagnostics import SpecError
from trialspec.dsl.trial import Effect, Trial
from trialspec.reports.words.outcome import has_scale, is_in_percent
from trialspec.web.form import examples
from trialspec.web.form.draft import DISPLACED, Draft
from trialspec.web.form.items import Item, Whose

_RELATIVE, _DIGITS = "reduction", 4


def converted(draft: Draft, name: str) -> list[Item]:
    """As examples, since they are rounded and will not follow a new control value. Or none."""
    lacks_a_mean = draft.trial and not draft.trial.outcome.control.stated
    mean = examples.example(draft, "outcome", "mean")
    if mean and lacks_a_mean and name in (Measure.TO, _RELATIVE):
        # The one that the checker would ask for.
        draft.put(next((i for i in draft.shelf.get(DISPLACED, []) if i.place == mean.place), mean))
        draft.read()
    trial, model = draft.trial, examples.effects(draft).get(name)
    if not (trial and model and has_scale(trial)):
        return []
    try:
        values = [_written(trial, effect, name) for effect in trial.truth.effects]
    except SpecError:
        return []
    owners = trial.layout.conditions[1:] if values[1:] else [""]
    pairs = zip(owners, values, strict=False) if all(values) else ()
    return [replace(model.with_value(0, value, Whose.EXAMPLE), owner=own) for own, value in pairs]


def _written(trial: Trial, effect: Effect, name: str) -> str:
    """Nothing if it has no such form."""
    scenarios, control = Scenarios(), trial.outcome.control.value
    measure = Measure.DIFFERENCE if name == _RELATIVE else Measure(name)
    coefficient = coefficients_of(trial, scenarios, effect)[:, 0]
    value = float(in_its_form(trial, scenarios, measure, coefficient)[0])
    if effect.by_exposure or not abs(value) < (700 if measure.is_ratio else math.inf):
        return ""
    if name == _RELATIVE:
        return f"{_rounded(-100 * value / control, 0)}%" if 0 <= -value < control else ""
    if measure.is_ratio:
        return _rounded(math.exp(value), 1)
    none = control if measure is Measure.TO else 0
    is_a_share = trial.outcome.mean_name == "risk" or is_in_percent(trial)
    if is_a_share and measure is not Measure.STANDARDISED:
        return f"{_rounded(100 * value, 100 * none)}%"
    return _rounded(value, none)


def _rounded(value: float, none: float) -> str:
    """Keeps four digits of it, and of its distance from no effect."""
    least = min(abs(value - none), abs(value) or math.inf)
    decimals = _DIGITS - 1 - math.floor(math.log10(least)) if least > 1e-12 else 10
    return f"{round(value, decimals) + 0:.12g}"
