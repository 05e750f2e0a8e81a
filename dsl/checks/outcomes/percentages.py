"""An effect or a margin that was probably meant as a relative change. `20%` is only ever 0.2."""

import math
import re

from trialspec.core.choices import Measure
from trialspec.core.messages import Caution
from trialspec.dsl.checks.outcomes.units import (
    LARGEST_USUAL_RATIO,
    is_an_amount,
    is_in_percent,
    query_points,
)
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.nouns import UNIT
from trialspec.dsl.lexicon.vocabulary import OUTCOMES, POINTS
from trialspec.dsl.parsing import syntax
from trialspec.dsl.trial import UNKNOWN, Margin, Number, Outcome, Truth

# Nobody accepts a ratio below this as no worse; a difference of this size is a usual margin.
LEAST_USUAL_RATIO_MARGIN = 1 / 3


def query_percentages(
    reader: Reader, outcome: Outcome, truth: Truth, margin: Margin | None
) -> None:
    for effect in (each for each in truth.effects if not each.is_relative):
        for number in effect.values[:1]:
            if effect.measure.is_ratio and _is_small_percentage(number):
                facts = {"measure": effect.measure, "rest": 1 - number.value}
                reader.report(Caution.PERCENT_RATIO, number.span, value=number.value, **facts)
            elif effect.measure is Measure.DIFFERENCE:
                query_difference(reader, outcome, number)
    if outcome.is_continuous:
        _query_mixed_scales(reader, truth)
        query_points(reader)
    if not (outcome.is_continuous and is_in_percent(reader)):
        _query_other_scale(reader, outcome, truth)
    if margin is None or UNKNOWN in margin.value.keys:
        return
    if margin.measure.is_ratio:
        _query_ratio_margin(reader, outcome, margin.value, margin.measure)
    elif margin.measure is Measure.DIFFERENCE:
        query_difference(reader, outcome, margin.value)


def _query_mixed_scales(reader: Reader, truth: Truth) -> None:
    """`sd 1.5%` is 0.015, so beside it `effect: 0.5` is 33 standard deviations."""
    amounts = [
        m for m in reader.matches if is_an_amount(m) and isinstance(m.values[0], syntax.Numeral)
    ]
    own = [match for match in amounts if match.form.slot not in ("effect", "margin", "half-width")]
    if not (first := next((m for m in own if m.values[0].span.is_percentage), None)):
        return
    is_in_units = not any(e.is_relative or e.measure is Measure.STANDARDISED for e in truth.effects)
    for match in amounts if is_in_units else own:
        number, other = match.values[0], first.values[0]
        if number.span.is_percentage or POINTS in match.form.parts or match.name == "variance":
            continue
        if match.form.parts[-1] == "sd":
            continue
        if UNIT in match.nouns:
            fix = "Give both in that unit, or both with `%`"
            reader.conflict(
                match.span, f"`{match.span.text}`", f"`{first.span.text}`", first.span, fix
            )
        elif (
            isinstance(number, syntax.Numeral)
            and number.value
            and isinstance(other, syntax.Numeral)
        ):
            reader.report(
                Caution.MIXED_PERCENTAGES, match.span, other=first.span.text, value=other.value
            )


def _query_other_scale(reader: Reader, outcome: Outcome, truth: Truth) -> None:
    """`from 0.8 to 0.5%` starts at 80%, and `to 6%` is no 6 per 100 person-years."""
    control = outcome.control
    for number in (each.values[0] for each in truth.effects if each.measure is Measure.TO):
        if outcome.is_continuous and not number.span.is_percentage:
            continue
        times = number.value / control.value if control.value > 0 else math.nan
        spellings = {re.sub(r"[\d.]", "", each.span.text) for each in (number, control)}
        if len(spellings) > 1 and (
            times > LARGEST_USUAL_RATIO or 0 < times < 1 / LARGEST_USUAL_RATIO
        ):
            facts = {"times": times, "mean": outcome.mean_name, "control": control.span.text}
            reader.report(Caution.OTHER_SCALE, number.span, **facts)


def _is_small_percentage(number: Number) -> bool:
    return number.span.is_percentage and 0 < number.value < 0.5


def _could_be_a_share(reader: Reader, outcome: Outcome) -> bool:
    """`mean 8.5, unit "%"` is not: there 0.5% is written `0.5`. No share has an SD over a half."""
    spread = reader.item("outcome", "spread")
    sd = spread.values[0] if spread else None
    is_too_wide = isinstance(sd, syntax.Numeral) and sd.value > 0.5
    return not (outcome.is_continuous and (is_too_wide or outcome.control.value > 1))


def query_difference(reader: Reader, outcome: Outcome, number: Number) -> None:
    """A risk's percentages are points. So are those of an outcome that is itself given in them."""
    if not number.span.is_percentage or not abs(number.value) > 0:
        return
    is_a_share = "%" in outcome.span.text and _could_be_a_share(reader, outcome)
    if outcome.mean_name == "risk" or is_a_share or is_in_percent(reader):
        return
    ratios = OUTCOMES[outcome.kind].ratios
    form = f"a `{ratios[0]}`" if ratios else "the difference in the outcome's own units"
    facts = {"mean": outcome.mean_name, "form": form}
    reader.report(Caution.PERCENT_DIFFERENCE, number.span, value=number.value, **facts)


def _query_ratio_margin(reader: Reader, outcome: Outcome, number: Number, measure: Measure) -> None:
    if _is_small_percentage(number):
        reader.ambiguous(
            number.span,
            first=f"a relative change in the {measure.removesuffix(' ratio')}",
            second=f"a difference in the {outcome.mean_name}",
            or_else=f"`margin {1 + number.value:.10g}` or `margin {1 - number.value:.10g}` for "
            "the first, or `effect` as a difference for the second",
        )
    elif (
        0 < number.value < LEAST_USUAL_RATIO_MARGIN
        and reader.choice("analysis", "margin", "") == "margin"
    ):
        reader.report(Caution.EXTREME_MARGIN, number.span, value=number.value, measure=measure)
