"""`target: half-width`."""

from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.checks.outcomes.percentages import query_difference
from trialspec.dsl.checks.outcomes.units import amount_of, denominator_of_the_risk, is_a_fraction
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.vocabulary import POINTS
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import HalfWidth, Number, Outcome, Truth, is_count


def read_half_width(reader: Reader, outcome: Outcome, truth: Truth) -> HalfWidth | None:
    """Call this when every `?` is known."""
    if (match := reader.item("target", "half-width")) is None:
        return None
    value = reader.number(amount_of(reader, match), "half-width", "half-width")
    is_in_sds = "sd" in match.form.parts
    if is_in_sds and not outcome.is_continuous:
        ratio = ratio_of(outcome)
        form = f"a factor on the {ratio}" if ratio else f"a difference in {outcome.mean_name}s"
        reason = f"a {outcome.kind} outcome has no SD of its own"
        reader.refuse(match.span, reason, f"Work it out as {form}, and give that")
    else:
        _check_scale(reader, match, value, outcome)
    for question in (each for each in reader.unknowns[:1] if not is_count(each.quantity)):
        reason = f"a half-width sets the trial's size, and `?` is for the {question.quantity}"
        reader.refuse(match.span, reason, "Remove it, or write `?` for a count or the size")
    power = reader.item("target", "power")
    if power and not truth.is_stated and reader.section is None:
        reader.missing(
            "effect", "A power needs an effect", "a line such as `effect: N`", power.span
        )
    return HalfWidth(value, is_in_sds)


def _check_scale(reader: Reader, match: Match, number: Number, outcome: Outcome) -> None:
    if ratio := ratio_of(outcome):
        has_unit = match.form.parts[-1] != NUMBER or is_a_fraction(match.values[0])
        if has_unit or number.value <= 1:
            reason = f"for the {ratio}, a half-width is a factor above 1"
            fix = f"Give the interval's upper limit over the {ratio}"
            if outcome.kind != "survival":
                fix += (
                    f". For a difference in {outcome.mean_name}s, add `link identity` to `outcome`"
                )
            reader.refuse(match.span, reason, fix)
    elif outcome.mean_name == "risk" and number.value >= 1:
        reason = "a difference in risks is under 1"
        typed = f"half-width {number.span.text}"
        fix = (
            f"For percentage points, write `{typed}%`. For a factor on "
            "a ratio, add `link log` or `link logit` to `outcome`"
        )
        if among := denominator_of_the_risk(reader):
            fix = f"On the scale of the risk, write `{typed} per {among:.15g}`. {fix}"
        reader.refuse(match.span, reason, fix)
    elif outcome.mean_name == "rate" and POINTS in match.form.parts:
        reader.refuse(
            match.span, "a rate has no percentage points", "Give a difference in the rate"
        )
    else:
        query_difference(reader, outcome, number)
