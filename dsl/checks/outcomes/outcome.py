"""The outcome, and the alternative hypothesis: effects or means, and the trend."""

import math
import re
from dataclasses import replace

from trialspec.core.choices import RATIOS, Measure, OutcomeKind, Sampling
from trialspec.core.diagnostics import Replacement
from trialspec.core.messages import Caution, Problem
from trialspec.dsl.checks.design.layout import clause_of_each_sequence
from trialspec.dsl.checks.outcomes.effects import check_slopes, read_effects
from trialspec.dsl.checks.outcomes.rates import read_dispersion, read_person_time
from trialspec.dsl.checks.outcomes.take_up import read_take_up
from trialspec.dsl.checks.outcomes.units import amount_of, read_unit
from trialspec.dsl.checks.reader import Reader, entries, is_gap
from trialspec.dsl.lexicon.vocabulary import OUTCOMES, mean_meant
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Effect, Layout, Number, Outcome, Truth


def read_outcome(reader: Reader, layout: Layout | None) -> tuple[Outcome, Truth] | None:
    if not reader.item("outcome", "kind"):
        _ask_for_the_kind(reader)
        return None
    kind, span = OutcomeKind(reader.choice("outcome", "kind", "")), reader.place("outcome")
    name, stated = _mean_name(reader, kind), _stated_control(reader)
    control = Number(math.nan, span, stated=False)
    outcome = Outcome(kind, "", control, span, name, bool(reader.item("outcome", "link")))
    controls = [_mean(reader, match, amount_of(reader, match), outcome, name) for match in stated]
    if not controls and outcome.is_continuous:
        controls = [reader.optional("outcome", "mean")]
    outcome = replace(
        outcome,
        control=controls[0] if controls else control,
        person_time=read_person_time(reader, name),
        dispersion=read_dispersion(reader, kind),
        name=reader.all("outcome")[0].name,
        unit=read_unit(reader),
        is_secondary=reader.is_secondary,
    )
    truth = _truth(reader, layout, outcome, _as_written(reader, stated[0]) if stated else math.nan)
    outcome = replace(outcome, link=_link(reader, kind, truth))
    if layout:
        check_slopes(reader, layout, outcome, truth)
        truth = replace(truth, take_up=read_take_up(reader, layout, truth))
    if kind is OutcomeKind.SURVIVAL:
        _check_survival(reader, outcome, truth)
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


def _ask_for_the_kind(reader: Reader) -> None:
    if (clause := reader.one("outcome")) is None:
        example = "a line such as `outcome: continuous, sd N` or `outcome: binary, risk N`"
        reader.missing("outcome", "The trial has no outcome", example)
        return
    edits = [reader.addition("outcome", kind) for kind in OutcomeKind]
    if (kind := clause.name.lower()) in OUTCOMES:
        # `outcome binary:` gives the outcome a name.
        items = clause.span.text.partition(":")[2]
        edits = [Replacement(clause.span, f"outcome: {kind},{items}")]
    example = "it, as in `continuous`, `binary` or `count`"
    reader.missing("outcome", "The kind of outcome is not given", example, None, *edits)


def _as_written(reader: Reader, match: Match) -> float:
    atom = amount_of(reader, match)
    return atom.value if isinstance(atom, syntax.Numeral) else math.nan


def _stated_control(reader: Reader) -> list[Match]:
    """In `outcome`, and in `effect: from 30% to 24%`."""
    own = reader.item("outcome", "mean")
    starts = [match for match in reader.matches if match.form.slot == "control value"]
    stated = [own, *starts] if own else starts
    for match in starts:
        differs = abs(_as_written(reader, match) - _as_written(reader, stated[0])) > 0
        if "from" not in match.form.parts and (differs or not own):
            _ask_of_a_range(reader, match)
        elif differs:
            this, other = f"`{match.span.text}`", f"`{stated[0].span.text}`"
            reader.conflict(match.span, this, other, stated[0].span, "Give one value under control")
    return stated


def _ask_of_a_range(reader: Reader, start: Match) -> None:
    clause = next(each for each in reader.all("effect") if start in each.items.values())
    span = start.span.through(clause.items["effect"].span)
    values = f"[{start.span.text}, {clause.items['effect'].values[0].span.text}]"
    varied = f"{start.span.text}\nvary {f'effect {clause.name}'.strip()}: {values}"
    meanings = "the values under control and under the intervention", "a range of effects"
    reader.ambiguous(span, *meanings, f"from {span.text}", varied)


def _mean_name(reader: Reader, kind: OutcomeKind) -> str:
    """Survival is stated by a risk during follow-up, or by a rate."""
    means = (
        clause.items.get("mean")
        for word in ("outcome", "arm", "sequence")
        for clause in reader.all(word)
    )
    first = next(filter(None, means), reader.item("effect", "control value"))
    by_rate = kind is OutcomeKind.SURVIVAL and first is not None and _named(first, kind) == "rate"
    return "rate" if by_rate else OUTCOMES[kind].mean


def _named(match: Match, kind: OutcomeKind) -> str:
    return mean_meant(match.name.removesuffix("s"), kind, has_time=bool(match.form.per))


def _may_be_survivors(words: str, *, is_rising: bool) -> bool:
    # No list holds every name for them, as `local control rate`. So it is the events that are listed.
    is_of_events = re.search("(?i)event|death|relapse|recurrence|progression|failure", words)
    is_open = re.search("(?i)proportion|probability|surviv|free", words) or (
        (is_rising or re.search(r"(?i)\brate\b", words)) and not is_of_events
    )
    return bool(is_open and not re.search("(?i)risk|incidence|mortality", words))


def _check_survival(reader: Reader, outcome: Outcome, truth: Truth) -> None:
    stated, risk = (
        reader.item("outcome", "mean") or reader.item("effect", "control value"),
        outcome.control,
    )
    words = f"{outcome.name} {stated.span.text}" if stated else ""
    is_rising = any(
        e.measure is Measure.TO and e.values[0].value > risk.value for e in truth.effects
    )
    is_in_doubt = _may_be_survivors(words, is_rising=is_rising)
    if stated and outcome.mean_name == "risk" and risk.value > 0 and is_in_doubt:
        facts = {"given": risk.span.text, "rest": 1 - risk.value}
        reader.report(Caution.SHARE_WITH_AN_EVENT, stated.span, **facts)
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
        example = "a unit such as `per year`, and a line `person-time:`. A share with an event is a `risk`"
        reader.missing("outcome", cause, example)


def _mean(reader: Reader, match: Match, atom: syntax.Atom, outcome: Outcome, *keys: str) -> Number:
    name = outcome.mean_name
    if _named(match, outcome.kind) != name:
        right = name + "s" * isinstance(match.values[0], syntax.List)
        own = f"{right} {match.values[0].span.text}"
        # A line that the item starts needs its colon.
        # Beside a continuous outcome, `response rate: 80%` is about something else.
        is_other = match.form.per or (outcome.is_continuous and atom.span.is_percentage)
        texts = () if is_other else (own, own.replace(" ", ": ", 1))
        reason = f"this {outcome.kind} outcome has a {name}"
        reader.refuse(
            match.span,
            reason,
            f"Write `{right}`" + ", without a time" * bool(match.form.per),
            *texts,
        )
        return Number(math.nan, atom.span)
    return reader.number(atom, name, *keys)


def _link(reader: Reader, kind: OutcomeKind, truth: Truth) -> str:
    if match := reader.item("outcome", "link"):
        if match.form.choice not in OUTCOMES[kind].links:
            fix = "Use " + " or ".join(f"`link {link}`" for link in OUTCOMES[kind].links)
            reader.refuse(match.span, f"the outcome is {kind}", fix)
        return match.form.choice
    if kind is OutcomeKind.SURVIVAL:
        return OUTCOMES[kind].links[0]
    forms = [effect.measure for effect in truth.effects]
    margin = reader.choice("analysis", "margin", "")
    if margin in OUTCOMES[kind].ratios and all(form is Measure.TO for form in forms):
        return RATIOS[margin]
    links = [RATIOS.get(form, "identity") for form in forms]
    if len(set(links)) > 1:
        cause = "The effects are on different scales, so the link is not clear"
        reader.missing("outcome", cause, f"an item such as `link {OUTCOMES[kind].links[0]}`")
    if truth.means and kind is not OutcomeKind.CONTINUOUS and reader.one("components"):
        facts = {"mean": OUTCOMES[kind].mean, "usual": OUTCOMES[kind].links[0]}
        reader.report(Caution.DEFAULT_LINK, reader.place("outcome"), **facts)
    return links[0] if links else "identity"


def _truth(reader: Reader, layout: Layout | None, outcome: Outcome, control: float) -> Truth:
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
    elif not clauses and outcome.is_continuous and (width := reader.item("target", "half-width")):
        measure = Measure.STANDARDISED if "sd" in width.form.parts else Measure.DIFFERENCE
        none = Effect(measure, (Number(0.0, width.span, stated=False),), False, width.span)
        return Truth((none,) * len(layout.conditions[1:] if layout else ()), (), trend, width.span)
    elif not clauses and not reader.damaged("arm"):
        example = f"a line such as `effect: N`, or a `{outcome.mean_name}` for each arm"
        cause = "The effect to detect is not given"
        if reader.item("target", "half-width"):
            cause = (
                f"The width of the interval depends on the effect, as the outcome is {outcome.kind}"
            )
        reader.missing("effect", cause, example, outcome.span)
    effects = read_effects(reader, layout, outcome, control) if clauses else ()
    return Truth(effects, (), trend, reader.place("effect"))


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
            own = _mean(reader, match, amount_of(reader, match), outcome, f"{name} {sequence.name}")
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
