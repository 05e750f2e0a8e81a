"""What holds between the outcomes of one file, once each has been read as a trial by itself."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from trialspec.core.choices import Measure
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution, Problem, listing
from trialspec.core.source import Span
from trialspec.dsl.checks.clauses import Clause, clause_for
from trialspec.dsl.checks.decisions.sections import SHARED_ITEMS
from trialspec.dsl.checks.outcomes.units import is_an_amount
from trialspec.dsl.checks.questions import key_named
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.parser import Program
from trialspec.dsl.parsing.sections import openings, section_of
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import UNKNOWN, Axis, Number, Trial, is_count, own_key

# These statements are usually for all the outcomes, but for the items that suit one scale alone.
_USUALLY_SHARED = ("analysis", "target", "attrition", "take-up", "contamination")
_OF_ONE_SCALE = ("aim", "margin", "better", "variance", "half-width")


def with_owners(found: Mapping[str, Sequence[Diagnostic]]) -> list[Diagnostic]:
    """From each outcome's diagnostics. One that they do not all have says whose it is."""
    owners: dict[Diagnostic, dict[str, None]] = {}
    for name, diagnostics in found.items():
        for each in diagnostics:
            owners.setdefault(each, {})[f'"{name}"'] = None
    return [
        each
        if len(names) == len(found)
        else replace(each, cause=f"For {listing(names)}: {each.cause}")
        for each, names in owners.items()
    ]


def diagnostics(readers: Sequence[Reader]) -> list[Diagnostic]:
    return with_owners({reader.owner: reader.diagnostics for reader in readers})


def _report(readers: Sequence[Reader], error: Diagnostic) -> None:
    for reader in readers:
        reader.diagnostics.append(error)


def leading(readers: Sequence[Reader], outcomes: Sequence[Trial]) -> Trial:
    """The first primary outcome that has any `?`."""
    pairs = [*zip(readers, outcomes, strict=True)]
    primaries = [pair for pair in pairs if not pair[1].outcome.is_secondary]
    first, trial = next((pair for pair in primaries if pair[0].unknowns), primaries[0])
    for reader, other in pairs:
        if reader.unknowns and (error := _unlike_question(first, trial, reader, other)):
            _report(readers, error)
        if other.outcome.name in other.layout.conditions:
            reason = "a condition has that name too"
            reader.refuse(other.outcome.span, reason, "Give the outcome another")
    for reader, other in primaries:
        if other.joint and other.joint.rule.is_joint:
            _check_joint_test(reader, other)
    return trial


def _unlike_question(
    first: Reader, trial: Trial, reader: Reader, other: Trial
) -> Diagnostic | None:
    """There is one `?`, so it must mean the same wherever it stands."""
    own = reader.unknowns[0]
    if not first.unknowns:
        reason = "a secondary outcome decides nothing"
        fix = "Give a number and `vary` it, or make this outcome primary"
        return Problem.NOT_APPLICABLE.at(own.span, reason=reason, fix=fix)
    asked = first.unknowns[0]
    if own.quantity == asked.quantity and (
        other is trial or is_count(own.quantity) or _form(other) == _form(trial) != ()
    ):
        return None
    this, that = (f'the {q.quantity} of "{r.owner}"' for q, r in ((own, reader), (asked, first)))
    return Problem.TWO_UNKNOWNS.at(own.span, this=this, other=that, place=asked.span.place)


def _form(trial: Trial) -> tuple[tuple[Measure, int], ...]:
    """Of the effects that are `?`. Nothing where its scale starts at a value of the outcome's own."""
    asked = [each for each in trial.truth.effects if UNKNOWN in each.values[0].keys]
    if trial.analysis.margin or any(each.measure is Measure.TO for each in asked):
        return ()
    return tuple((each.measure, each.direction) for each in asked)


def _check_joint_test(reader: Reader, trial: Trial) -> None:
    assert trial.joint
    if trial.targeted[1:] or (trial.targeted == (0,) and trial.layout.conditions[2:]):
        reason = "a joint chance needs one comparison for each outcome, and there are several"
        reader.refuse(trial.joint.span, reason, 'Name it in `target`, as in `for "..."`')
    elif not trial.truth.is_stated:
        cause, example = "A joint chance needs the effect", "a line such as `effect: N`"
        reader.missing("effect", cause, example, trial.outcome.span)


def query_the_last_lines(program: Program, readers: Sequence[Reader]) -> None:
    """What stands at the foot of a file, or beside an item for all outcomes, may be meant for all."""
    opened = openings(program.statements)
    for_all = {match.span.line for match in program.matches if match.form.slot in SHARED_ITEMS}
    for reader, keyword, match in _stated_by_one(readers):
        is_last = section_of(match.span.line, opened) == len(opened)
        # A margin needs a level and sides of its own.
        is_needed = match.form.slot in ("alpha", "sides") and reader.item("analysis", "margin")
        if match.span.line in for_all or (is_last and not is_needed):
            span = match.span if keyword in ("analysis", "target") else reader.place(keyword)
            _report(readers, Caution.OF_ONE_OUTCOME.at(span, name=reader.owner))


def _stated_by_one(readers: Sequence[Reader]) -> Iterator[tuple[Reader, str, Match]]:
    """The items that are usually shared, and that only one outcome has."""
    for keyword in _USUALLY_SHARED:
        for reader in readers:
            for slot, match in clause.items.items() if (clause := reader.one(keyword)) else ():
                others = (each.item(keyword, slot) for each in readers if each is not reader)
                if slot not in _OF_ONE_SCALE and not any(others):
                    yield reader, keyword, match


def query_amounts(program: Program, readers: Sequence[Reader], outcomes: Sequence[Trial]) -> None:
    """A margin, a half-width or an effect that may have reached the wrong outcome."""
    opened = openings(program.statements)
    scales: dict[Span, dict[str, tuple[str, ...]]] = defaultdict(dict)
    for reader, own in zip(readers, outcomes, strict=True):
        for span, scale in _amounts(reader, own):
            scales[span][f'"{reader.owner}"'] = scale
        width = reader.item("target", "half-width")
        if width and reader.is_secondary and section_of(width.span.line, opened):
            _report(readers, Caution.WIDTH_OF_A_SECONDARY.at(width.span, name=reader.owner))
    for span, by_name in scales.items():
        if len({*by_name.values()}) > 1:
            _report(readers, Caution.ON_SEVERAL_SCALES.at(span, names=listing(by_name)))


def _amounts(reader: Reader, trial: Trial) -> Iterator[tuple[Span, tuple[str, ...]]]:
    """Where each stands, and its scale. Ratios, and differences in SDs, suit any outcome."""
    in_units = trial.outcome.mean_name, trial.outcome.unit

    def scale(measure: Measure) -> tuple[str, ...]:
        return () if measure.is_ratio or measure is Measure.STANDARDISED else in_units

    for effect in trial.truth.effects if trial.truth.is_stated else ():
        if not effect.is_relative and abs(effect.values[0].value) > 0:
            yield effect.span, scale(effect.measure)
    if trial.analysis.margin and (match := reader.item("analysis", "margin")):
        yield match.span, scale(trial.analysis.margin.measure)
    if trial.half_width and (match := reader.item("target", "half-width")):
        is_free = trial.half_width.is_in_sds or trial.outcome.link != "identity"
        yield match.span, () if is_free else in_units


def numbers(readers: Sequence[Reader]) -> dict[str, Number]:
    """The keys for all outcomes, and then those for one alone, which the readers now know too."""
    shared: dict[str, Number] = {}
    own: dict[str, Number] = {}
    for reader in readers:
        for key, (quantity, number) in [*reader.variables.items()]:
            if key not in shared or (number.stated and not shared[key].stated):
                shared[key] = number
            if (alone := own_key(key, reader.owner)) in number.keys:
                reader.variables[alone], own[alone] = (quantity, number), number
    return shared | own


def vary_lines(program: Program, readers: Sequence[Reader]) -> Iterator[tuple[Reader, Clause]]:
    """Each with a reader that knows its number. After an `outcome` line it is for that outcome."""
    opened = openings(program.statements)
    for statement in (each for each in program.statements if each.keyword == "vary"):
        section = section_of(statement.span.line, opened)
        home = readers[max(section - 1, 0)]
        if (clause := clause_for(statement, program, home.diagnostics)) is None:
            continue
        keys = {each: key_named(clause.name, each.variables, each.lexicon) for each in readers}
        if section and (key := keys[home]) and own_key(key, home.owner) in home.variables:
            yield home, replace(clause, name=own_key(key, home.owner))
            continue
        knowing = [
            reader
            for reader, key in keys.items()
            if key and (not section or reader is home or key.endswith(own_key("", reader.owner)))
        ]
        quantities = {reader.variables[keys[reader] or ""][0] for reader in knowing}
        if len(quantities) > 1:
            reason = f"the outcomes give it in different forms: {listing(sorted(quantities))}"
            home.refuse(clause.span, reason, "Move it under one `outcome`")
        else:
            yield next(iter(knowing), home), clause


def query_axes(program: Program, readers: Sequence[Reader], axes: Sequence[Axis]) -> None:
    """An SD, an effect or a half-width is seldom meant to be the same for outcomes that differ in it."""
    amounts = {match.values[0].span for match in program.matches if is_an_amount(match)}
    for axis in axes:
        moved = {r.owner: r.variables[axis.key][1] for r in readers if axis.key in r.variables}
        # As written: in a scenario of the sweep their values are already the same.
        texts = {name: each.span.text for name, each in moved.items() if each.span in amounts}
        if len({*texts.values()}) > 1:
            names = listing(f'"{name}"' for name in texts)
            own = own_key(axis.key, next(iter(texts)))
            warning = Caution.VARIED_FOR_SEVERAL.at(axis.span, key=axis.key, names=names, own=own)
            _report(readers, warning)
