"""The trial's effects and margin in another measure, so that choosing one leaves the trial as it is."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialspec.compiler.hypotheses import margin_on_side
from trialspec.compiler.means import in_its_form, on_link_scale
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Course, Measure
from trialspec.core.diagnostics import SpecError
from trialspec.dsl.checks.outcomes.changes import WAYS
from trialspec.dsl.checks.outcomes.direction import side_of
from trialspec.dsl.trial import Trial
from trialspec.reports.words.outcome import has_scale, is_in_percent
from trialspec.web.form import examples
from trialspec.web.form.draft import DISPLACED, Draft
from trialspec.web.form.items import Item, Whose

_DIGITS = 4
# What rounding to those digits can add up to, over a few conversions.
_DRIFT = 2e-3
_LARGEST_LOG = 700


class _Amount(NamedTuple):
    value: float
    # The value that is no effect.
    none: float
    is_a_share: bool

    @property
    def written(self) -> str:
        """Keeps four digits of it, and of its distance from no effect."""
        value, none = (100 * each if self.is_a_share else each for each in self[:2])
        least = min(abs(value - none), abs(value) or math.inf)
        decimals = _DIGITS - 1 - math.floor(math.log10(least)) if least > 1e-12 else 10
        return f"{round(value, decimals) + 0:.12g}{'%' * self.is_a_share}"

    def put(self, draft: Draft, model: Item, whose: Whose) -> None:
        """What was typed in this form earlier stays as it was typed, if it still says the same."""
        there = draft.get(model.keyword, model.slot, model.owner)
        if whose is not Whose.USER and there and not there.is_example:
            # Our example gives way to the user's own number.
            return
        drift = _DRIFT * abs(self.value - self.none)
        if (
            there
            and there.name == model.name
            and abs(examples.number_in(there) - self.value) <= drift
        ):
            draft.put(there.marked(whose))
        else:
            draft.put(model.with_value(0, self.written, whose))


def _amount(trial: Trial, value: float, old: Measure, name: str) -> _Amount | None:
    """Nothing if it has no such form."""
    scenarios, control = Scenarios(), trial.outcome.control.value
    new = Measure.DIFFERENCE if name in WAYS else Measure(name)
    try:
        coefficient = on_link_scale(trial, scenarios, old, np.array([[value]]), trial.truth.span)
    except SpecError:
        return None
    with np.errstate(all="ignore"):
        value = float(in_its_form(trial, scenarios, new, coefficient[:, 0])[0])
    if not abs(value) < (_LARGEST_LOG if new.is_ratio else math.inf):
        return None
    if name in WAYS:
        # The form writes these as shares of the value under control.
        share = WAYS[name] * value / control if control > 0 else -1
        return _Amount(share, 0, is_a_share=True) if share >= 0 else None
    if new.is_ratio:
        return _Amount(math.exp(value), 1, is_a_share=False)
    is_a_share = trial.outcome.mean_name == "risk" or is_in_percent(trial)
    none = control if new is Measure.TO else 0
    return _Amount(value, none, is_a_share and new is not Measure.STANDARDISED)


def fits(draft: Draft, name: str) -> bool:
    """The user's rise is no reduction, and their fall no increase."""
    trial, stated = draft.trial, draft.all("effect", "effect")
    if name not in WAYS or not trial or all(item.is_example for item in stated):
        return True
    return all(side_of(trial.outcome, each) != -WAYS[name] for each in trial.truth.effects)


def trial_to_convert(draft: Draft, name: str) -> Trial | None:
    """With the mean that the checker would ask for beside that measure."""
    lacks_a_mean = draft.trial and not draft.trial.outcome.control.stated
    mean = examples.example(draft, "outcome", "mean")
    if mean and lacks_a_mean and name in (Measure.TO, *WAYS):
        draft.put(next((i for i in draft.shelf.get(DISPLACED, []) if i.place == mean.place), mean))
        draft.read()
    return draft.trial if draft.trial and has_scale(draft.trial) else None


def put_effects(draft: Draft, trial: Trial, old: list[Item], name: str) -> bool:
    """Those of `trial`, whose items were `old`. It tells whether they all have that measure."""
    effects, model = trial.truth.effects, examples.effects(draft).get(name)
    amounts = [
        amount
        for each in effects
        if each.course is Course.CONSTANT
        and (amount := _amount(trial, each.values[0].value, each.measure, name))
    ]
    whose = {item.owner: item.whose[0] for item in old if item.slot == "effect"}
    owners = trial.layout.conditions[1:] if effects[1:] else [*whose]
    if model is None or len(amounts) != len(owners):
        return False
    draft.take(lambda item: item.slot == "effect" and item.owner not in owners)
    for owner, amount in zip(owners, amounts, strict=True):
        amount.put(draft, replace(model, owner=owner), whose.get(owner, Whose.USER))
    return True


def put_margin(draft: Draft, trial: Trial, old: list[Item]) -> None:
    """That of `trial`, in the form of the draft's effect. It is converted on its worse side."""
    margin, model = trial.analysis.margin, examples.example(draft, "analysis", "margin")
    if not (margin and model):
        return
    (limit,) = margin_on_side(-margin.better, margin.measure, np.array([margin.value.value]))
    if amount := _amount(trial, limit, margin.measure, examples.margin_measure(draft)):
        whose = next(item.whose[0] for item in old if item.slot == "margin")
        amount._replace(value=abs(amount.value)).put(draft, model, whose)
