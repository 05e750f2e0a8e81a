"""Values from code, written into the specification's text, which is then read again.

So a trial is always what its listing says, and a value is checked as if the file had it. Every line
keeps its number.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from trialspec.core.choices import Measure
from trialspec.core.diagnostics import Replacement, SpecError
from trialspec.core.messages import Problem, either
from trialspec.core.quantities import QUANTITIES
from trialspec.core.source import Source, Span
from trialspec.dsl.arguments import Argument, setting
from trialspec.dsl.checker import read_trial
from trialspec.dsl.checks.outcomes.units import (
    denominator_of,
    in_doubt_as_points,
    is_an_amount,
    scales_in_doubt,
)
from trialspec.dsl.checks.questions import doubt_about, key_named, unknown_name
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.documents.blocks import Block
from trialspec.dsl.lexicon.vocabulary import OF_THE_TRIAL
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import NUMBER, forms_of
from trialspec.dsl.parsing.outlines import takes_names
from trialspec.dsl.parsing.parser import Program
from trialspec.dsl.parsing.sections import openings, section_of
from trialspec.dsl.parsing.tokens import quoted
from trialspec.dsl.trial import UNKNOWN, Axis, Citation, Effect, Number, Reported, Trial, own_key

_MARK = "  # set for this run"

# For each key, all the numbers that have it.
Places = dict[str, frozenset[Number]]
# A statement that a setting can make idle.
Line = Axis | Citation | Reported


def with_values(
    trial: Trial, settings: Sequence[Argument] = (), variations: Sequence[Argument] = ()
) -> Trial:
    if UNKNOWN in trial.revisions and (settings or variations):
        trial = with_answer(trial)
    # A `?` can be varied only after it is set, so that setting is not idle.
    known = [each for each in settings if _key(trial, each, trial.numbers)] if variations else []
    trial = _set(trial, settings) if settings else trial
    return _varied(trial, variations, known) if variations else trial


def blocks_with(blocks: list[Block], settings: Sequence[Argument]) -> list[Block]:
    if not settings:
        return blocks
    found, errors = [], []
    for block in blocks:
        try:
            trial = with_values(read_trial(block.source), settings_for(block, blocks, settings))
            found.append(replace(block, source=trial.program.source))
        except SpecError as error:
            errors += error.diagnostics
    if errors:
        raise SpecError(*errors)
    return found


def settings_for(block: Block, blocks: list[Block], settings: Sequence[Argument]) -> list[Argument]:
    """A name such as `falls.icc` is for that specification. Any other is for them all."""
    others = tuple(f"{other.name}." for other in blocks if other is not block)
    where = f", in `{block.name}`" if others else ""
    return [
        each._replace(
            name=each.name.removeprefix(f"{block.name}."),
            span=Source(each.span.source.name + where, "").start,
        )
        for each in settings
        if not each.name.startswith(others)
    ]


def with_answer(trial: Trial) -> Trial:
    """A solved trial's text still has the `?`."""
    answer = setting(UNKNOWN, trial.revisions[UNKNOWN], "the solved")
    settings: dict[Argument, frozenset[Number]] = defaultdict(frozenset)
    effects = (effect for each in trial.each_outcome for effect in each.truth.effects)
    for effect in (each for each in effects if UNKNOWN in each.values[0].keys):
        # The whole item is replaced, as the answer to `? reduction` is the ratio itself.
        item = answer._replace(text=_item_of(effect, answer.text))
        settings[item] |= {Number(0, effect.span)}
    targets = [axis for axis in trial.axes if axis.key == "power"]
    dropped: list[Axis | Reported] = [*targets, *filter(None, [trial.reported])]
    return _written(trial, settings or {answer: frozenset(_unknowns(trial))}, dropped)


def _item_of(effect: Effect, value: str) -> str:
    if not effect.is_slope:
        return f"{effect.measure} {value}"
    is_in_sds = effect.measure is Measure.STANDARDISED
    return f"slope {value} sd" if is_in_sds else f"slope {effect.measure} {value}"


def _set(trial: Trial, settings: Sequence[Argument]) -> Trial:
    places = _places(trial)
    if trial.question is None and all(each.value is not None for each in settings):
        places.pop("power", None)
    keys = {}
    for each, key in _keys(trial, settings, places).items():
        outcome = trial.outcome_of(next(iter(places[key])))
        _refuse_for_outcomes(trial, each, key, places[key])
        reader = Reader(outcome.program, {})
        if doubt := doubt_about(reader, key, each.span, ""):
            raise SpecError(replace(doubt, severity="error"))
        keys[_on_its_scale(outcome, reader, each, places[key])] = key
    numbers = {each: places[key] for each, key in keys.items()}
    changed = _written(trial, numbers, _overruled(trial, numbers))
    now = _places(changed)
    for each, key in keys.items():
        if key == "power" and not changed.question:
            raise _idle(each, "no `?` is left")
        if each.value is not None:
            _require_value(each, now.get(key, ()))
    return changed


def _refuse_for_outcomes(
    trial: Trial, argument: Argument, key: str, numbers: frozenset[Number]
) -> None:
    """One value cannot serve two scales, nor be written for one outcome in a line that all share."""
    spans = {number.span for number in numbers if number.stated}
    amounts = [m for m in trial.program.matches if is_an_amount(m) and m.values[0].span in spans]
    others = (
        n for n in _written_numbers(trial.outcomes) if n.stated and n.keys and n not in numbers
    )
    if len({trial.outcome_of(number).outcome.name for number in numbers}) > 1 and amounts[1:]:
        cause = "Each outcome has its own, on its own scale"
        fix = f"Name one, as in `{own_key(key, trial.outcome.name)}`."
    elif any(number.span in spans for number in others) and _is_own(trial, key):
        cause, fix = (
            "The outcomes share this number",
            "Set it for all, or state it under that outcome.",
        )
    else:
        return
    raise SpecError(Problem.ARGUMENT.at(argument.span, cause=cause, fix=fix))


def _is_own(trial: Trial, key: str) -> bool:
    return any(key.endswith(own_key("", each.outcome.name)) for each in trial.outcomes)


def _on_its_scale(
    trial: Trial, reader: Reader, argument: Argument, numbers: frozenset[Number]
) -> Argument:
    """That of the amount which it replaces. A value whose scale is in doubt is refused."""
    spans, new = {number.span for number in numbers}, argument.number
    match = next(
        (m for m in trial.program.matches if is_an_amount(m) and m.values[0].span in spans), None
    )
    if match is None or new is None:
        return argument
    if ways := scales_in_doubt(reader, match, new):
        meanings = {"first": f"on the scale of `{match.span.text}`", "second": "as it stands"}
        is_no_risk = trial.outcome.mean_name == "risk" and abs(new.value) >= 1
        facts = {"text": argument.text, "readings": either(ways[:1] if is_no_risk else ways)}
        raise SpecError(Problem.AMBIGUOUS.at(argument.span, **facts, **meanings))
    if new.denominator and match.form.per:
        top = f"{new.value * denominator_of(match):.15g}"
        return setting(argument.name, top)._replace(span=argument.span)
    return argument


def _require_value(argument: Argument, numbers: Collection[Number]) -> None:
    if any(argument.value == each.value for each in numbers):
        return
    # The `5` of `5 percentage points` is as it was given, though its value is 0.05.
    if argument.value is not None and any(argument.text == each.span.text for each in numbers):
        if "per" not in argument.text and (
            error := in_doubt_as_points(argument.value, argument.span)
        ):
            raise SpecError(error)
        return
    raise _idle(argument, "the other values leave it nothing to set")


def _varied(trial: Trial, variations: Sequence[Argument], settings: list[Argument]) -> Trial:
    """Each takes the place of any `vary` line for the same number, and the other lines stay."""
    places = _places(trial)
    if trial.question is None:
        places.pop("power", None)
    keys = _keys(trial, variations, places)
    moved = [places[key] for key in keys.values()]
    for each in settings:
        if (key := _key(trial, each, places)) and any(places[key] <= own for own in moved):
            raise _idle(each, "it is also varied")
    lines = _without(trial, [axis for axis in trial.axes if places[axis.key] in moved])
    place = _scope(trial, 0).end
    added = {(place, f"vary {_label(key)}: {each.text}"): [each] for each, key in keys.items()}
    changed = _read(trial.program.source, lines, added, {})
    # A sweep's reasons and warnings are to name the argument too.
    spans = {key: each.span for each, key in keys.items()}
    axes = (replace(axis, span=spans.get(axis.key, axis.span)) for axis in changed.axes)
    return replace(changed, axes=tuple(axes))


def _idle(argument: Argument, reason: str) -> SpecError:
    cause = f"Setting `{argument.name}` changes nothing: {reason}"
    return SpecError(Problem.ARGUMENT.at(argument.span, cause=cause, fix="Leave it out."))


def _label(name: str) -> str:
    return name if name in QUANTITIES else quoted(name)


def _key(trial: Trial, argument: Argument, keys: Mapping[str, object]) -> str | None:
    return key_named(argument.name, keys, trial.program.lexicon)


def _keys(trial: Trial, arguments: Sequence[Argument], places: Places) -> dict[Argument, str]:
    found: dict[Argument, str] = {}
    errors = []
    for each in arguments:
        if (key := _key(trial, each, places)) is None:
            numbers = {name: next(iter(own)) for name, own in places.items()}
            errors.append(unknown_name(each.name, each.span, numbers, trial.program.lexicon))
        elif first := next((a for a in found if places[found[a]] == places[key]), None):
            cause = f"`{first.span.source.name}` is for the same number"
            errors.append(Problem.ARGUMENT.at(each.span, cause=cause, fix="Keep one of them."))
        else:
            found[each] = key
    if errors:
        raise SpecError(*errors)
    return found


def _places(trial: Trial) -> Places:
    """The keys that `vary` takes; and those of the `?`, where no number has them."""
    found: dict[str, set[Number]] = defaultdict(set)
    for number in _written_numbers(trial):
        for key in trial.numbers.keys() & number.keys:
            found[key].add(number)
    # `effect: from 30% to 24%` may repeat the outcome's own number.
    for own in trial.each_outcome:
        for match in (each for each in own.program.matches if each.form.slot == "control value"):
            for key in {own.outcome.mean_name, *own.outcome.control.keys} & trial.numbers.keys():
                found[key].add(replace(own.outcome.control, span=match.values[0].span))
    for number in _unknowns(trial):
        for key in (key for key in number.keys if key not in trial.numbers):
            found[key].add(number)
    return {key: frozenset(found[key]) for key in (*trial.numbers, *found)}


def _written_numbers(part: object) -> Iterator[Number]:
    """Wherever a trial holds them. A number that is worked out gives those that it comes from."""
    if isinstance(part, Number):
        yield from _written_numbers(part.inputs) if part.formula else [part]
    elif isinstance(part, tuple | Mapping):
        for each in part.values() if isinstance(part, Mapping) else part:
            yield from _written_numbers(each)
    elif is_dataclass(part) and not isinstance(part, Program | Span):
        yield from _written_numbers(tuple(getattr(part, field.name) for field in fields(part)))


def _unknowns(trial: Trial) -> Iterator[Number]:
    """Each `?`, with the keys that a number would have in its place."""
    quantity = trial.question.quantity if trial.question else UNKNOWN
    for statement in trial.program.statements:
        own = " ".join([quantity, *(word.text for word in statement.label)])
        for match in statement.matches:
            keys = (own, quantity, match.name) if quantity == "effect" else (own, quantity)
            atoms = (atom for value in match.values for atom in entries(value))
            yield from (Number(0, a.span, keys) for a in atoms if isinstance(a, syntax.Unknown))


def _written(
    trial: Trial, settings: Mapping[Argument, frozenset[Number]], dropped: Sequence[Line]
) -> Trial:
    # An arm's own value wins over that for all arms.
    widest_first = sorted(settings, key=lambda each: -len(settings[each]))
    chosen = {number: each for each in widest_first for number in settings[each]}
    stated = {n.span: (n, each) for n, each in chosen.items() if n.stated}
    edits = [(_edit(trial.outcome_of(n), span, each), each) for span, (n, each) in stated.items()]
    new: dict[tuple[int, str], dict[str, Argument]] = defaultdict(dict)
    for number, each in ((n, each) for n, each in chosen.items() if not n.stated):
        owners = [trial.outcome_of(n).outcome.name for n in settings[each]]
        names = [own.outcome.name for own in trial.outcomes]
        is_own = bool(names) and len(owners) == 1 and _is_own(trial, number.keys[0])
        scope = _scope(trial, 1 + names.index(owners[0]) if is_own else 0)
        reader = Reader(replace(trial.program, statements=scope.statements), {})
        keyword, item = _item(reader, number.keys[-1], each.text)
        if (clause := reader.one(keyword)) is None:
            new[scope.end, keyword][item] = each
        elif (addition := (Replacement(clause.span.end, f", {item}"), each)) not in edits:
            edits.append(addition)
    # A number that is set no longer comes from its source.
    cited = [
        source
        for number in chosen
        for source in trial.outcome_of(number).sources
        if f"{source.quantity} {source.whose}".strip() in number.keys
    ]
    lines = _without(trial, [*dropped, *cited])
    causes: dict[int, list[Argument]] = defaultdict(list)
    for edit, each in sorted(edits, key=lambda pair: -pair[0].span.column):
        line, start = lines[edit.span.line - 1], edit.span.column - 1
        line = line[:start] + edit.text + line[start + edit.span.length :]
        lines[edit.span.line - 1] = line.rstrip().removesuffix(_MARK) + _MARK
        causes[edit.span.line].append(each)
    added = {
        (place, f"{keyword}: {', '.join(items)}{_MARK}"): [*items.values()]
        for (place, keyword), items in new.items()
    }
    return _read(trial.program.source, lines, added, causes)


class _Scope(NamedTuple):
    statements: tuple[syntax.Statement, ...]
    # The line after which a new one belongs to it.
    end: int


def _scope(trial: Trial, section: int) -> _Scope:
    """One outcome's own lines, counting from 1; or with 0, those that are for all."""
    program, lines = trial.program, trial.program.source.lines
    opened = openings(program.statements)
    own = tuple(s for s in program.statements if section_of(s.span.line, opened) == section)
    if not opened:
        return _Scope(own, len(lines) - (not lines[-1]))
    return _Scope(own, own[-1].last_line if own else 0)


def _edit(trial: Trial, span: Span, argument: Argument) -> Replacement:
    """A percentage stays one, as `13% increase` is not `0.13 increase`; unless it was warned of."""
    is_kept = span.is_percentage and all(each.span != span for each in trial.warnings)
    if is_kept and argument.value is not None:
        return Replacement(span, f"{Decimal(repr(argument.value)).scaleb(2).normalize():f}%")
    # So does a fraction: `10 per 1000 fewer` is absolute, and `0.01 fewer` may not be.
    values = (value for match in trial.program.matches for value in match.values)
    old = next((v for v in values if v.span == span and isinstance(v, syntax.Numeral)), None)
    if old and old.denominator and argument.value is not None and not trial.outcome.person_time:
        top = Decimal(repr(argument.value)) * Decimal(repr(old.denominator))
        return Replacement(span, f"{top.normalize():f} per {old.denominator:.15g}")
    return Replacement(span, argument.text)


def _item(reader: Reader, key: str, text: str) -> tuple[str, str]:
    """The statement and the item that state a default."""
    homes = [
        (keyword, form.written([text]))
        for keyword in OF_THE_TRIAL
        for form in forms_of(keyword)
        if form.name == key and form.kinds == [NUMBER] and takes_names(keyword, 0)
    ]
    return next((home for home in homes if reader.one(home[0])), homes[0])


def _overruled(trial: Trial, settings: Mapping[Argument, frozenset[Number]]) -> list[Line]:
    """The `vary` lines that would undo a setting, and the lines that are for another question."""
    places = _places(trial)
    unknowns = asked = {number.span for number in _unknowns(trial)}
    for each, numbers in settings.items():
        spans = {number.span for number in numbers}
        unknowns = unknowns | spans if each.value is None else unknowns - spans
    axes = [
        axis
        for axis in trial.axes
        if any(numbers <= places[axis.key] for numbers in settings.values())
        or (axis.key == "power" and not unknowns)
    ]
    return [*axes, *filter(None, [trial.reported if unknowns != asked else None])]


def _without(trial: Trial, dropped: Iterable[Line]) -> list[str]:
    """The lines, with these as comments."""
    lines, spans = [*trial.program.source.lines], [each.span for each in dropped]
    for statement in (each for each in trial.program.statements if each.span in spans):
        for index in range(statement.span.line - 1, statement.last_line):
            lines[index] = f"# {lines[index]}"
    return lines


def _read(
    source: Source,
    lines: list[str],
    added: Mapping[tuple[int, str], list[Argument]],
    causes: Mapping[int, list[Argument]],
) -> Trial:
    """The trial had no errors before, so each is due to an argument: that of its line, or any.

    Each added line comes with the line that it follows.
    """
    rows = [(n, line, causes.get(n, [])) for n, line in enumerate(lines, 1)]
    rows = sorted([*rows, *((n, line, own) for (n, line), own in added.items())], key=itemgetter(0))
    causes = {n: own for n, (_, _, own) in enumerate(rows, 1) if own}
    text = "\n".join(line for _, line, _ in rows)
    is_moved = any(n < len(lines) - (not lines[-1]) for n, _ in added)
    numbers = (
        tuple(source.number(max(n, 1)) for n, _, _ in rows) if source.numbers or is_moved else ()
    )
    try:
        return read_trial(replace(source, text=text, numbers=numbers))
    except SpecError as error:
        every, errors = [each for own in causes.values() for each in own], {}
        for found in (each for each in error.diagnostics if each.severity == "error"):
            near = causes.get(found.span.line, every)
            blamed = [each for each in near if each.text == found.span.text] or near
            label = ", ".join(dict.fromkeys(each.span.source.name for each in blamed))
            errors[label, found.message] = found.moved(Source(label, "").start)
        raise SpecError(*errors.values()) from None
