"""The `effect` of each condition."""

from dataclasses import replace

from trialspec.core.choices import RATIOS, Measure, OutcomeKind
from trialspec.core.messages import Problem, advise
from trialspec.dsl.checks.clauses import Clause
from trialspec.dsl.checks.design.times import exact, share_of, time_in
from trialspec.dsl.checks.needs import ONE_PERIOD
from trialspec.dsl.checks.outcomes.changes import WAYS, read_change
from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.checks.outcomes.units import amount_of
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.lexicon.nouns import UNIT
from trialspec.dsl.lexicon.spelling import canonical
from trialspec.dsl.lexicon.vocabulary import OUTCOMES, POINTS, mean_meant
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import LIST, NUMBER
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Effect, Layout, Outcome, Truth, exposures

_TWINS = {"risk ratio": "rate ratio", "rate ratio": "risk ratio"}
_DIFFERENCES = "mean difference", "risk difference", "rate difference"


def read_effects(
    reader: Reader, layout: Layout | None, outcome: Outcome, control: float
) -> tuple[Effect, ...]:
    """`control` is the value under control as it is written."""
    conditions = layout.conditions if layout else ()
    given = []
    for clause in reader.all("effect"):
        # In `effect size: 0.5`, `size` is no name, unless a condition has it.
        is_size = clause.name.lower() == "size" and clause.name not in conditions
        own = replace(clause, name="") if is_size else clause
        given.append((own, _effect(reader, own, outcome, control, is_size=is_size)))
    if layout is None:
        return ()
    treated = layout.conditions[1:]
    found: dict[str, Effect] = {}
    unplaced = False
    for clause, effect in given:
        name = clause.name or (treated[0] if len(treated) == 1 else "intervention")
        if name not in treated:
            unplaced = True
            if clause.name:
                what = "a condition that is compared with control"
                advice = advise(name, treated)
                at = clause.statement.label[0].span
                reader.report(Problem.UNKNOWN_NAME, at, name=name, what=what, advice=advice)
            else:
                fix = f"Write one line for each, such as `effect {treated[0]}: ...`"
                reader.refuse(clause.span, "there are several conditions", fix)
        elif name in found:
            what = f"The effect of `{name}`"
            reader.report(Problem.TWICE, clause.head, what=what, place=found[name].span.place)
        elif effect:
            found[name] = effect
    for condition, name in enumerate(treated, 1):
        if name in found:
            _check_exposure(reader, layout, condition, found[name])
        elif not unplaced:
            users = (s for s in layout.sequences if any(c and c[0] == condition for c in s.cells))
            cause = f"The condition `{name}` has no effect"
            reader.missing("effect", cause, f"a line `effect {name}: ...`", next(users).span)
    return tuple(found[name] for name in treated if name in found)


def _effect(
    reader: Reader, clause: Clause, outcome: Outcome, control: float, *, is_size: bool
) -> Effect | None:
    match = clause.items.get("effect")
    if match is None:
        return None
    keys = f"effect {clause.name}".strip(), "effect"
    if match.name in WAYS:
        effect = read_change(reader, match, outcome, control, *keys)
    elif match.name == "slope":
        effect = _slope(reader, match, *keys)
    else:
        is_size = match.name == "effect size" or (is_size and not match.form.phrases)
        measure = _measure_of_a_size(reader, match, outcome) if is_size else Measure(match.name)
        by_exposure = isinstance(match.values[0], syntax.List)
        quantity = outcome.mean_name if measure is Measure.TO else measure.value
        keys_of_each = () if by_exposure else (*keys, measure.value)
        atoms = entries(amount_of(reader, match))
        values = tuple(reader.number(atom, quantity, *keys_of_each) for atom in atoms)
        effect = Effect(measure, values, by_exposure, match.span)
    _check_form(reader, match, effect.measure, outcome)
    if match.name == "to":
        _check_way(
            reader, clause.items.get("control value") or match, amount_of(reader, match), control
        )
    return effect


def _slope(reader: Reader, match: Match, *keys: str) -> Effect:
    parts = match.form.parts
    ratio = next((Measure(part) for part in parts if part in RATIOS), None)
    measure = ratio or (Measure.STANDARDISED if "sd" in parts else Measure.DIFFERENCE)
    if ratio and {"sd", UNIT, POINTS} & {*parts}:
        reader.refuse(match.span, "a ratio has no unit", "Remove the unit")
    value = reader.number(amount_of(reader, match), measure.value, *keys, "slope")
    return Effect(measure, (value,), False, match.span, is_slope=True)


def _is_for_one_period(slope: Match, layout: Layout) -> bool:
    count = slope.values[1] if slope.values[1:] else syntax.Numeral(1, slope.span)
    period = share_of(time_in(slope), layout.length)
    return isinstance(count, syntax.Numeral) and period == exact(count.value)


def check_slopes(reader: Reader, layout: Layout, outcome: Outcome, truth: Truth) -> None:
    """A slope is straight on the link scale, so it cannot be converted from another."""
    for match in (each for each in reader.matches if each.name == "slope"):
        effect = next((each for each in truth.effects if each.span == match.span), None)
        if layout.periods == 1:
            reader.refuse(match.span, ONE_PERIOD[0], "Give the difference itself, or add periods")
        elif not _is_for_one_period(match, layout):
            reason = f"a slope is for one period{f', of {layout.length}' if layout.length else ''}"
            fix = "Give the change over one period. The variances of random slopes are for one too"
            reader.refuse(match.span, reason, fix)
        elif not all(each.is_slope for each in truth.effects):
            reason = "another condition's effect is not a slope"
            reader.refuse(match.span, reason, "Give every effect as a slope, or none")
        elif effect and RATIOS.get(effect.measure, "identity") != outcome.link:
            form = ratio_of(outcome) or Measure.DIFFERENCE
            reason = f"on the {outcome.link} link, a slope is the {form} for each period"
            if not outcome.is_continuous:
                reader.refuse(match.span, reason, f"Write `slope {form} N`")


def _measure_of_a_size(reader: Reader, match: Match, outcome: Outcome) -> Measure:
    """An `effect size` is in SDs, unless the outcome has a scale of its own to be in."""
    number = match.values[0].span
    if match.form.parts[-1] != NUMBER:
        return Measure.DIFFERENCE
    if not outcome.is_continuous:
        if not (number.is_percentage and outcome.mean_name == "risk"):
            ratio = OUTCOMES[outcome.kind].ratios[-1]
            readings = f"{ratio} {number.text}", f"difference {number.text}"
            reader.ambiguous(match.span, "a ratio", "a difference", *readings)
        return Measure.DIFFERENCE
    spreads = [m.values[0] for m in reader.matches if m.form.slot in ("spread", "sd")]
    is_one = all(isinstance(each, syntax.Numeral) and each.value == 1 for each in spreads)
    if (
        reader.one("components")
        or not is_one
        or reader.choice("outcome", "spread", "") == "residual sd"
    ):
        meanings = "a difference in standard deviations", "one in the outcome's own units"
        reader.ambiguous(match.span, *meanings, f"{number.text} sd", f"difference {number.text}")
    return Measure.STANDARDISED


def _check_way(reader: Reader, first: Match, to: syntax.Atom, control: float) -> None:
    """`reduction to 30%` says which way it goes, as well as where."""
    ways = [WAYS[way] for word in first.span.text.split() if (way := canonical(word)) in WAYS]
    if ways and isinstance(to, syntax.Numeral) and ways[0] * (to.value - control) < 0:
        reason = f"{to.span.text} is {'above' if ways[0] < 0 else 'below'} the value under control"
        reader.refuse(first.span, reason, "Check both values, and the word")


def _check_form(reader: Reader, match: Match, measure: Measure, outcome: Outcome) -> None:
    ratios, parts, text = OUTCOMES[outcome.kind].ratios, match.form.parts, match.values[0].span.text
    # `risk difference` says of what it is.
    of = next((part.split()[0] for part in parts if part in _DIFFERENCES), outcome.mean_name)
    of = mean_meant(of, outcome.kind, has_time=False)
    fits = measure in ratios or not measure.is_ratio
    if (
        not (outcome.is_continuous if measure is Measure.STANDARDISED else fits)
        or of != outcome.mean_name
    ):
        fix = " or ".join(("Give a difference", *(f"`{ratio}`" for ratio in ratios)))
        # Protocols call the ratio of two risks a rate ratio, and the other way round.
        twin = _TWINS.get(match.name)
        texts = (f"{twin} {text}", f"{twin}: {text}") if twin and outcome.kind != "survival" else ()
        reader.refuse(match.span, f"the outcome is {outcome.kind}", fix, *texts)
    elif measure.is_ratio and match.name == measure and parts[2:] and LIST not in parts:
        reader.refuse(match.span, "a ratio has no unit", f"Write `{measure} {text}`")
    elif POINTS in parts and outcome.mean_name == "rate":
        reader.refuse(
            match.span, "a rate has no percentage points", "Give a difference in the rate"
        )
    elif (
        outcome.kind is OutcomeKind.SURVIVAL
        and match.name == "difference"
        and not match.form.phrases[:1]
    ):
        text = match.span.text
        readings = f"hazard ratio {text}", f"{outcome.mean_name} difference {text}"
        reader.ambiguous(
            match.span, "a hazard ratio", f"a difference in {outcome.mean_name}", *readings
        )


def _check_exposure(reader: Reader, layout: Layout, condition: int, effect: Effect) -> None:
    if not effect.by_exposure:
        return
    longest = max(
        exposure
        for sequence in layout.sequences
        for cell, exposure in zip(sequence.cells, exposures(sequence.cells), strict=True)
        if cell and cell.condition == condition
    )
    each = "one value for each period since crossing over"
    reader.wrong_length(
        effect.span, "This effect", len(effect.values), longest, each, " of exposure"
    )
