"""Non-inferiority and equivalence."""

import math

from trialspec.core.choices import RATIOS, Aim, Measure
from trialspec.core.messages import listing
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.checks.outcomes.direction import SIGNS, stated_directions
from trialspec.dsl.checks.outcomes.percentages import LEAST_USUAL_RATIO_MARGIN
from trialspec.dsl.checks.outcomes.units import amount_of, is_a_fraction
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.vocabulary import OUTCOMES
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import UNKNOWN, Layout, Margin, Outcome, Truth


def read_margin(reader: Reader, layout: Layout, outcome: Outcome, truth: Truth) -> Margin | None:
    aim = Aim(reader.choice("analysis", "aim", Aim.SUPERIORITY))
    written, direction = (
        reader.item("analysis", "margin"),
        next(iter(stated_directions(reader)), None),
    )
    better = SIGNS[direction.name] if direction else None
    if aim is Aim.SUPERIORITY:
        if written and not reader.damaged("analysis"):
            otherwise = (
                "move it under the outcome that it is for" if reader.section else "remove it"
            )
            fix = f"Add `non-inferiority` or `equivalence`, or {otherwise}"
            reader.refuse(written.span, "a test of superiority has no margin", fix)
        return None
    if written is None:
        reader.missing(
            "analysis", f"A test of {aim} needs its margin", "`margin` and its value to `analysis`"
        )
        return None
    _refuse_further_tests(reader, layout, aim)
    measure = _measure(reader, written, outcome, truth)
    value = reader.number(
        amount_of(reader, written), measure if measure.is_ratio else "difference", "margin"
    )
    if (
        written.form.choice == "margin"
        and not _has_a_scale(written)
        and _leaves_the_scale_open(truth)
        and UNKNOWN not in value.keys
    ):
        _refuse_two_readings(reader, written, outcome, measure, value.value, better)
    if aim is Aim.EQUIVALENCE:
        if direction:
            reader.refuse(direction.span, "equivalence has a margin on both sides")
        return Margin(aim, value, measure, -1, has_direction=False)
    _require_sides(reader)
    if better:
        return Margin(aim, value, measure, better, has_direction=True)
    if value.value < float(measure.is_ratio):
        return Margin(aim, value, measure, 1, has_direction=True)
    implied = measure.is_ratio and UNKNOWN not in value.keys
    if not implied and not (
        outcome.link == "identity" and not measure.is_ratio and _is_zero(reader, outcome, truth)
    ):
        cause = "The power depends on which side of control the margin lies"
        reader.missing(
            "analysis",
            cause,
            "`higher is better` or `lower is better` to `analysis`",
            written.span,
            *(reader.addition("analysis", words) for words in SIGNS),
        )
    return Margin(aim, value, measure, -1, has_direction=implied)


def _leaves_the_scale_open(truth: Truth) -> bool:
    """Two values, under control and under the intervention, are a difference and a ratio alike."""
    return not truth.effects or truth.effects[0].measure is Measure.TO


def ratio_of(outcome: Outcome) -> Measure | None:
    """The one that its link estimates."""
    ratios = OUTCOMES[outcome.kind].ratios
    return next((Measure(ratio) for ratio in ratios if RATIOS[ratio] == outcome.link), None)


def _has_a_scale(written: Match) -> bool:
    """As `5 percentage points` and `2 per 1000` have, which are no ratios."""
    return is_a_fraction(written.values[0]) or written.form.parts[-1] != NUMBER


def _measure(reader: Reader, written: Match, outcome: Outcome, truth: Truth) -> Measure:
    """Its own, or else the effect's. Listed means have the form that their link gives."""
    is_open = _leaves_the_scale_open(truth)
    measure = Measure.DIFFERENCE if is_open else truth.effects[0].measure
    if _has_a_scale(written) and written.form.choice == "margin":
        named = Measure.DIFFERENCE
    elif written.form.choice == "margin":
        return (ratio_of(outcome) or measure) if truth.means else measure
    else:
        named = Measure(written.form.choice)
    if named.is_ratio and named not in OUTCOMES[outcome.kind].ratios:
        reader.refuse(
            written.span, f"the outcome is {outcome.kind}", "Give the margin in the effect's form"
        )
    elif named is not measure and not is_open:
        fix = "Give both in one form, or the effect with `to`"
        reader.refuse(written.span, f"the effect's form is the {measure}", fix)
    return named


def _remoteness(outcome: Outcome, value: float, better: int | None, *, as_ratio: bool) -> float:
    """How far a reading puts the margin from control, as a log ratio. Infinite if it is no margin."""
    control, top = outcome.control.value, QUANTITIES[outcome.mean_name].domain.high
    if as_ratio:
        is_worse = value > 0 and value != 1 and (better or 0) * (value - 1) <= 0
        return abs(math.log(value)) if is_worse else math.inf
    limits = (control + side * abs(value) for side in ((-better,) if better else (1, -1)))
    return min((abs(math.log(x / control)) for x in limits if 0 < x < top), default=math.inf)


def _refuse_two_readings(
    reader: Reader,
    written: Match,
    outcome: Outcome,
    measure: Measure,
    value: float,
    better: int | None,
) -> None:
    """Where the reading that is not taken is a usual margin, or a likelier one."""
    text = written.values[0].span.text
    # A small percentage has a query of its own.
    if (
        outcome.is_continuous
        or (written.values[0].span.is_percentage and value < 0.5)
        or not outcome.control.value > 0
    ):
        return
    taken, other = (
        _remoteness(outcome, value, better, as_ratio=each)
        for each in (measure.is_ratio, not measure.is_ratio)
    )
    usual = -math.log(LEAST_USUAL_RATIO_MARGIN)
    is_the_links = outcome.link_is_stated and measure.is_ratio == (outcome.link != "identity")
    if other < taken or (other < usual and not is_the_links):
        own = ratio_of(outcome)
        ratios = (own,) if own else OUTCOMES[outcome.kind].ratios
        forms = (*ratios, f"{outcome.mean_name} difference")
        reader.ambiguous(
            written.span,
            f"the {listing(ratios, 'or')} itself",
            f"a difference in the {outcome.mean_name}",
            *(f"margin {form} {text}" for form in forms),
        )


def _is_zero(reader: Reader, outcome: Outcome, truth: Truth) -> bool:
    """Whether the effect is 0 in every scenario, so that neither side is nearer."""
    varied = {clause.name.partition(" ")[0] for clause in reader.all("vary")}
    if truth.trend or varied & {"effect", "difference", "to"}:
        return False
    if truth.means:
        return (
            len({number.value for row in truth.means for number in row}) == 1
            and outcome.mean_name not in varied
        )
    unchanged = {Measure.TO: math.nan if outcome.mean_name in varied else outcome.control.value}
    return all(
        number.value == unchanged.get(e.measure, 0) for e in truth.effects for number in e.values
    )


def _require_sides(reader: Reader) -> None:
    alpha = reader.item("analysis", "alpha")
    if alpha and not reader.item("analysis", "sides"):
        text = alpha.span.text
        meanings = "the level of the one-sided test", "that of a two-sided confidence interval"
        reader.ambiguous(alpha.span, *meanings, f"{text}, one-sided", f"{text}, two-sided")


def _refuse_further_tests(reader: Reader, layout: Layout, aim: Aim) -> None:
    match = reader.item("analysis", "aim")
    if match and len(layout.conditions) > 2:
        fix = "Write a specification for each comparison with control"
        reader.refuse(match.span, "the joint test of several conditions has no margin", fix)
    for clause in reader.all("contrast"):
        reader.refuse(clause.span, f"a trial of {aim} has one test")
