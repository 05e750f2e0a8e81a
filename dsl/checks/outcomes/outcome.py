"""The outcome, and the alternative hypothesis: effects or means, and the trend."""

import math
from dataclasses import replace

from trialspec.core.choices import RATIOS, Measure, OutcomeKind, Sampling
from trialspec.core.messages import Caution, Problem, advise
from trialspec.dsl.checks.clauses import Clause
from trialspec.dsl.checks.design.layout import clause_of_each_sequence
from trialspec.dsl.checks.design.visits import query_visits
from trialspec.dsl.checks.outcomes.rates import read_dispersion, read_person_time
from trialspec.dsl.checks.reader import Reader, entries, is_gap
from trialspec.dsl.lexicon.vocabulary import OUTCOMES
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Effect, Layout, Number, Outcome, Truth, exposures


def read_outcome(reader: Reader, layout: Layout | None) -> tuple[Outcome, Truth] | None:
    if not reader.item("outcome", "kind"):
        if reader.one("outcome"):
            example = "`continuous`, `binary` or `count`"
            reader.missing("outcome", "The kind of outcome is not given", example)
        else:
            example = "a line such as `outcome: continuous, sd 5`"
            reader.missing("outcome", "The trial has no outcome", example)
        return None
    kind, span = OutcomeKind(reader.choice("outcome", "kind", "")), reader.place("outcome")
    stated, name = reader.item("outcome", "mean"), _mean_name(reader, kind)
    control = Number(math.nan, span, stated=False)
    outcome = Outcome(
        kind, _link(reader, kind), control, span, name, bool(reader.item("outcome", "link"))
    )
    if stated:
        control = _mean(reader, stated, stated.values[0], outcome, name)
    elif outcome.is_continuous:
        control = reader.optional("outcome", "mean")
    outcome = replace(
        outcome,
        control=control,
        person_time=read_person_time(reader, name),
        dispersion=read_dispersion(reader, kind),
        name=reader.all("outcome")[0].name,
        unit=reader.text("outcome", "unit"),
    )
    truth = _truth(reader, layout, outcome)
    if layout:
        query_visits(reader, layout, truth)
    if kind is OutcomeKind.SURVIVAL:
        _check_survival(reader, outcome)
    if truth.means:
        outcome = replace(outcome, control=truth.means[0][0])
    elif not stated and truth.effects and not outcome.is_continuous:
        reader.missing(
            "outcome",
            f"A {kind} outcome needs its {name} under control",
            f"`{name}` and its value to `outcome`",
        )
    elif not stated and (
        any(e.measure is Measure.TO for e in truth.effects)
        or reader.item("correlation", "between-cluster cv")
    ):
        cause = "An effect given with `to`, or a between-cluster CV, needs the mean under control"
        reader.missing("outcome", cause, "`mean` and its value to `outcome`")
    return outcome, truth


def _mean_name(reader: Reader, kind: OutcomeKind) -> str:
    """Survival is stated by a risk during follow-up, or by a rate."""
    means = (
        clause.items.get("mean")
        for word in ("outcome", "arm", "sequence")
        for clause in reader.all(word)
    )
    first = next(filter(None, means), None)
    by_rate = kind is OutcomeKind.SURVIVAL and first is not None and first.name.startswith("rate")
    return "rate" if by_rate else OUTCOMES[kind].mean


def _check_survival(reader: Reader, outcome: Outcome) -> None:
    if (
        sampling := reader.item("sampling", "sampling")
    ) and sampling.name != Sampling.CROSS_SECTIONAL:
        fix = "Write `sampling: cross-sectional`, with each person in the period in which they are enrolled"
        reader.refuse(
            sampling.span, "a person has one survival time, so a cohort cannot repeat it", fix
        )
    if (
        outcome.mean_name == "rate"
        and outcome.person_time is None
        and not reader.one("person-time")
    ):
        cause = "A survival rate needs its unit and the time at risk"
        reader.missing("outcome", cause, "a unit such as `per year`, and a line `person-time:`")


def _mean(reader: Reader, match: Match, atom: syntax.Atom, outcome: Outcome, *keys: str) -> Number:
    name = outcome.mean_name
    if match.name.removesuffix("s") != name:
        reader.refuse(match.span, f"this {outcome.kind} outcome has a {name}", f"Write `{name}`")
        return Number(math.nan, atom.span)
    return reader.number(atom, name, *keys)


def _link(reader: Reader, kind: OutcomeKind) -> str:
    if match := reader.item("outcome", "link"):
        if match.form.choice not in OUTCOMES[kind].links:
            fix = "Use " + " or ".join(f"`link {link}`" for link in OUTCOMES[kind].links)
            reader.refuse(match.span, f"the outcome is {kind}", fix)
        return match.form.choice
    if kind is OutcomeKind.SURVIVAL:
        return OUTCOMES[kind].links[0]
    forms = [match for clause in reader.all("effect") if (match := clause.items.get("effect"))]
    margin = reader.choice("analysis", "margin", "")
    if margin in OUTCOMES[kind].ratios and all(f.name == Measure.TO for f in forms):
        return RATIOS[margin]
    links = [RATIOS.get(match.name, "identity") for match in forms]
    if len(set(links)) > 1:
        cause = "The effects are on different scales, so the link is not clear"
        reader.missing("outcome", cause, f"an item such as `link {OUTCOMES[kind].links[0]}`")
    if not forms and kind is not OutcomeKind.CONTINUOUS and reader.one("components"):
        facts = {"mean": OUTCOMES[kind].mean, "usual": OUTCOMES[kind].links[0]}
        reader.report(Caution.DEFAULT_LINK, reader.place("outcome"), **facts)
    return links[0] if links else "identity"


def _truth(reader: Reader, layout: Layout | None, outcome: Outcome) -> Truth:
    clauses = reader.all("effect")
    lines = reader.all("arm") + reader.all("sequence")
    with_means = [match for line in lines if (match := line.items.get("mean"))]
    trend = _trend(reader, layout, outcome)
    if clauses and with_means:
        fix = "Give `effect` or means, not both. A control value goes in `outcome`"
        first = with_means[0].span
        reader.conflict(clauses[0].head, "`effect`", f"`{first.text}`", first, fix)
    elif with_means:
        means = _means(reader, layout, outcome) if layout else ()
        listed = [match for match in with_means if isinstance(match.values[0], syntax.List)]
        if listed and reader.one("trend"):
            fix = "Put the trend into the means"
            first = listed[0].span
            reader.conflict(reader.place("trend"), "`trend`", f"`{first.text}`", first, fix)
        return Truth((), means, trend, with_means[0].span)
    elif not clauses and not reader.damaged("arm"):
        example = f"a line such as `effect: 5`, or a `{outcome.mean_name}` for each arm"
        reader.missing("effect", "The effect to detect is not given", example, outcome.span)
    effects = _effects(reader, layout, outcome) if clauses else ()
    return Truth(effects, (), trend, reader.place("effect"))


def _effects(reader: Reader, layout: Layout | None, outcome: Outcome) -> tuple[Effect, ...]:
    given = [(clause, _effect(reader, clause, outcome)) for clause in reader.all("effect")]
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


def _effect(reader: Reader, clause: Clause, outcome: Outcome) -> Effect | None:
    match = clause.items.get("effect")
    if match is None:
        return None
    measure, ratios = Measure(match.name), OUTCOMES[outcome.kind].ratios
    # `risk difference` says of what it is.
    of = (
        match.form.parts[0].partition(" ")[0] if match.form.parts[0].endswith(" difference") else ""
    )
    fits = (
        outcome.is_continuous
        if measure is Measure.STANDARDISED
        else measure in ratios or not measure.is_ratio
    )
    if not fits or of not in ("", outcome.mean_name):
        fix = " or ".join(("Give a difference", *(f"`{ratio}`" for ratio in ratios)))
        reader.refuse(match.span, f"the outcome is {outcome.kind}", fix)
    if (
        outcome.kind is OutcomeKind.SURVIVAL
        and measure is Measure.DIFFERENCE
        and not match.form.phrases[:1]
    ):
        text = match.span.text
        readings = f"`hazard ratio {text}` or `{outcome.mean_name} difference {text}`"
        reader.ambiguous(
            match.span, "a hazard ratio", f"a difference in {outcome.mean_name}", readings
        )
    by_exposure = isinstance(match.values[0], syntax.List)
    quantity = outcome.mean_name if measure is Measure.TO else measure.value
    keys = () if by_exposure else (f"effect {clause.name}".strip(), "effect", measure.value)
    values = tuple(reader.number(atom, quantity, *keys) for atom in entries(match.values[0]))
    return Effect(measure, values, by_exposure, match.span)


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


def _means(reader: Reader, layout: Layout, outcome: Outcome) -> tuple[tuple[Number, ...], ...]:
    name = outcome.mean_name
    rows: list[tuple[Number, ...]] = []
    for index, clause in enumerate(clause_of_each_sequence(reader, layout)):
        sequence = layout.sequences[index]
        match = clause.items.get("mean") if clause else None
        is_control_arm = index == 0 and layout.kind == "arms"
        if match is None and is_control_arm and outcome.control.stated:
            row = (outcome.control,) * layout.periods
        elif match is None:
            example = f"`{name} ...`" if layout.kind == "arms" else f"`{name}s [...]`"
            cause = f"Another line gives a {name}, but `{sequence.name}` does not"
            reader.missing("arm", cause, example, sequence.span)
            return ()
        elif isinstance(listed := match.values[0], syntax.List):
            if reader.wrong_length(match.span, "This list", len(listed.entries), layout.periods):
                return ()
            row = tuple(
                Number(0.0, atom.span, stated=False)
                if cell is None and is_gap(atom)
                else _mean(reader, match, atom, outcome)
                for atom, cell in zip(listed.entries, sequence.cells, strict=True)
            )
        else:
            own = _mean(reader, match, listed, outcome, f"{name} {sequence.name}")
            baseline = layout.timing["baseline"] if rows else 0
            row = (rows[0][:baseline] if rows else ()) + (own,) * (layout.periods - baseline)
        rows.append(row)
    if rows[0][0] is not outcome.control:
        # The means leave the outcome's own value unused, so varying it would change nothing.
        reader.variables.pop(name, None)
        first = rows[0][0]
        differs = first.stated and abs(outcome.control.value - first.value) > 0
        if outcome.control.stated and differs and layout.kind == "arms":
            this, other = f"The {name} {outcome.control.span.text}", f"{first.span.text}"
            reader.conflict(outcome.control.span, this, other, first.span, "Keep one of them")
    return tuple(rows)


def _trend(reader: Reader, layout: Layout | None, outcome: Outcome) -> tuple[Number, ...]:
    match = reader.item("trend", "trend")
    if match is None or layout is None:
        return ()
    atoms = entries(match.values[0])
    if reader.wrong_length(match.span, "The trend", len(atoms), layout.duration):
        return ()
    observed = set(layout.observed_periods)
    trend = []
    for period, atom in enumerate(atoms):
        if period not in observed and not is_gap(atom):
            reader.report(Problem.UNOBSERVED_TREND, atom.span, period=period + 1)
        trend.append(reader.number(atom, "trend") if period in observed else Number(0.0, atom.span))
    if abs(trend[0].value) > 0 and not outcome.is_continuous:
        reader.report(Caution.TREND_START, trend[0].span, mean=outcome.mean_name)
    return tuple(trend)
