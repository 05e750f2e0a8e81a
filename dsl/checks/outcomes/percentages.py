"""An effect or a margin that was probably meant as a relative change. `20%` is only ever 0.2."""

from trialspec.core.choices import Measure
from trialspec.core.messages import Caution
from trialspec.dsl.checks.outcomes.units import is_in_percent
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.vocabulary import OUTCOMES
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
                _query_difference(reader, outcome, number)
    if margin is None or UNKNOWN in margin.value.keys:
        return
    if margin.measure.is_ratio:
        _query_ratio_margin(reader, outcome, margin.value, margin.measure)
    elif margin.measure is Measure.DIFFERENCE:
        _query_difference(reader, outcome, margin.value)


def _is_small_percentage(number: Number) -> bool:
    return number.span.is_percentage and 0 < number.value < 0.5


def _query_difference(reader: Reader, outcome: Outcome, number: Number) -> None:
    """A risk's percentages are points. So are those of an outcome that is itself given in them."""
    if not number.span.is_percentage or not abs(number.value) > 0:
        return
    if outcome.mean_name == "risk" or "%" in outcome.span.text or is_in_percent(reader):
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
