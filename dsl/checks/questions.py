"""`?` with its target, and the grid that `vary` spans."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import chain

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution, Problem, advise, either, near_misses
from trialspec.core.nouns import Nouns
from trialspec.core.quantities import QUANTITIES
from trialspec.core.source import Span
from trialspec.dsl.checks.clauses import Clause
from trialspec.dsl.checks.design.layout import arms_of_single_people
from trialspec.dsl.checks.outcomes.units import (
    amount_of,
    in_doubt_as_points,
    is_an_amount,
    scales_in_doubt,
)
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.hints.suggestions import span_of_label
from trialspec.dsl.lexicon.nouns import Lexicon
from trialspec.dsl.lexicon.spelling import canonical, parts, phrases, plain
from trialspec.dsl.lexicon.vocabulary import POINTS
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import UNKNOWN, Axis, Contrast, Layout, Number, People, Question, own_key

# The keys that an unknown name is likely to be for, if it has one of these words.
_LIKELY_MEANT: dict[tuple[str, ...], set[str]] = {
    ("effect",): {"effect", "ratio", "difference", "reduction", "increase", "efficacy"},
    ("risk", "rate"): {"risk", "rate", "mortality", "proportion", "prevalence", "incidence"},
}
_NOT_BY_PERIOD = "values", "information share", "after periods"


def read_question(reader: Reader) -> Question | None:
    if not reader.unknowns:
        return None
    first = reader.unknowns[0]
    other = next((q for q in reader.unknowns if q.quantity != first.quantity), None)
    if other:
        reader.report(
            Problem.TWO_UNKNOWNS,
            other.span,
            this=f"the {other.quantity}",
            other=f"the {first.quantity}",
            place=first.span.place,
        )
    if first.quantity == "steps":
        for match in reader.matches:
            is_listed = match.values and isinstance(match.values[0], syntax.List)
            if match.form.slot not in _NOT_BY_PERIOD and (is_listed or match.name == "from"):
                reader.refuse(
                    match.span,
                    "its length depends on the steps, which are unknown",
                    "Give one value",
                )
    if not (
        reader.item("target", "power") or reader.item("target", "half-width") or reader.is_secondary
    ):
        cause = "`?` needs a power to reach"
        reader.missing("target", cause, "a line such as `target: power N`", first.span)
    return None if UNKNOWN in reader.revisions else first


def read_targeted(
    reader: Reader, layout: Layout, contrasts: tuple[Contrast, ...]
) -> tuple[int, ...]:
    """The tests that must reach the target, numbered as in `Trial.targeted`."""
    treated = layout.conditions[1:] if layout.conditions[2:] else ()
    names = [contrast.name for contrast in contrasts] + [*treated]
    family = len(contrasts) or len(treated)
    if (
        (adjusted := reader.item("analysis", "multiplicity"))
        and family < 2
        and not reader.damaged("contrast")
    ):
        reason = "there is only one comparison to divide alpha among"
        has_primaries = reader.section and reader.section.primaries > 1
        caution = Caution.OUTCOMES_NOT_ADJUSTED if has_primaries else Caution.NO_EFFECT
        reader.report(caution, adjusted.span, reason=reason)
    match, name = reader.item("target", "for"), reader.text("target", "for")
    if match is None or (name == layout.conditions[1:][0] and not treated and name not in names):
        return (0,)
    if not match.values:
        return tuple(range(1, family + 1)) or (0,)
    if name in names:
        return (1 + names.index(name),)
    if len(contrasts) == len(reader.all("contrast")):
        what = "a contrast, or a condition to compare with control"
        advice = advise(name, names or layout.conditions[1:])
        reader.report(Problem.UNKNOWN_NAME, match.span, name=name, what=what, advice=advice)
    return (0,)


def read_axes(lines: Iterable[tuple[Reader, Clause]], people: People) -> tuple[Axis, ...]:
    """Each `vary` comes with the reader of an outcome, which has read every number that can vary."""
    axes: dict[str, Axis] = {}
    targets: dict[tuple[int, bool], Axis] = {}
    scenarios = 1
    for reader, clause in lines:
        key, match = _key(reader, clause, people), clause.items.get("values")
        if key is None or match is None:
            continue
        quantity, number = reader.variables[key]
        # `effect` and `odds ratio` are two keys of one number; a name sets an arm's own apart.
        word = key.removesuffix(own_key("", reader.owner))
        target = (id(number), word == key) if " " not in word or word == quantity else None
        if same := targets.get(target) if target else axes.get(key):
            what = f"`vary {key}`"
            reader.report(Problem.TWICE, clause.head, what=what, place=same.span.place)
            continue
        values = _values(reader, match, number, limits.SCENARIOS // scenarios, scenarios)
        scenarios *= len(values) or 1
        axes[key] = Axis(key, quantity, values, clause.span)
        if target:
            targets[target] = axes[key]
    return tuple(axes.values())


def key_named(name: str, keys: Collection[str], lexicon: Lexicon) -> str | None:
    """The key that a name stands for. Python and R write `_` or `.` for a space."""
    spaced = re.sub("[_.]", " ", name)
    if name.lower() == "target":
        name = spaced = "power"
    elif (noun := lexicon.get(plain(spaced))) and noun[1][0] in Nouns._fields:
        # A noun's first role is the one that it has in this trial.
        name = spaced = getattr(Nouns(), noun[1][0]).many
    exact = (key for key in (name, spaced, spaced.lower()) if key in keys)
    loose = (key for key in keys if plain(key) in (plain(name), plain(spaced), canonical(spaced)))
    # The trial's own nouns name the levels, as in `school correlation`.
    in_ours = canonical(
        " ".join(own[1][0] if own else word for word, own in phrases(parts(spaced), lexicon))
    )
    by_noun = (key for key in keys if plain(key) == in_ours and " " in key)
    return next(chain(exact, loose, by_noun, _of_an_outcome(spaced, keys)), None)


def _of_an_outcome(name: str, keys: Collection[str]) -> Iterator[str]:
    """`icc pain` and `pain icc` are `icc of pain`."""
    for key in keys:
        word, of, outcome = key.partition(own_key("", ""))
        if of and canonical(name) in map(canonical, (f"{word} {outcome}", f"{outcome} {word}")):
            yield key


def unknown_name(
    name: str, span: Span, numbers: Mapping[str, Number], lexicon: Lexicon
) -> Diagnostic:
    """It offers the names that share a word with this one, and then those that matter most."""
    spaced, order = re.sub("[_.]", " ", name), [*QUANTITIES, *numbers]
    words = {*parts(spaced)}
    meant = next((keys for keys, signs in _LIKELY_MEANT.items() if words & signs), ())

    def rank(key: str) -> tuple[int, ...]:
        shared = len(words & {*parts(key)})
        return key not in meant, -shared, not numbers[key].stated, order.index(key)

    likely = sorted(numbers, key=rank)
    if "size" in numbers and key_named(name, ["people"], lexicon):
        advice = "Use `size`, which replaces the number in the `size` line."
    elif (key := key_named(name, QUANTITIES, {})) == "power":
        advice = "The target is for a `?`, so write that for the number to find."
    elif key:
        advice = f"State it there as one number, or use another, such as {either(likely[: limits.SUGGESTIONS])}."
    elif near := near_misses(spaced, numbers):
        advice = f"Did you mean {either(near[: limits.SUGGESTIONS])}?"
    else:
        advice = f"Use one that it has, such as {either(likely[: limits.SUGGESTIONS])}."
    what = "a single number of this specification"
    return Problem.UNKNOWN_NAME.at(span, name=name, what=what, advice=advice)


def doubt_about(reader: Reader, key: str | None, span: Span, action: str) -> Diagnostic | None:
    """A warning, if another number than this key's is likely meant. `action` comes before a name."""
    stated = {match.form.slot for match in reader.matches}
    if key == "cv" and key not in stated and "between-cluster cv" in stated:
        return Caution.CV_OF_THE_SIZES.at(span, action=action)
    single = arms_of_single_people(reader)
    grouped = [arm for arm in reader.all("arm") if arm.name not in single]
    if key == "icc" and single and grouped and all(key in arm.items for arm in grouped):
        names = either(f"{action}icc {arm.name}" for arm in grouped[: limits.SUGGESTIONS])
        return Caution.ICC_OF_SINGLE_PEOPLE.at(span, names=names)
    return None


def _key(reader: Reader, clause: Clause, people: People) -> str | None:
    if not clause.statement.label:
        return None
    numbers = {k: n for k, (_, n) in reader.variables.items() if k != "power" or reader.unknowns}
    key = key_named(clause.name, numbers, reader.lexicon)
    unknowns = [question.quantity for question in reader.unknowns]
    span = span_of_label(clause.statement)
    listed = people.is_listed
    if doubt := doubt_about(reader, key, span, "vary "):
        reader.diagnostics.append(doubt)
    if key is None and key_named(clause.name, unknowns, reader.lexicon):
        reader.refuse(
            span, "it is the unknown", "Give or set a number for it first, or vary something else"
        )
    elif key is None and not any(d.severity == "error" for d in reader.diagnostics):
        reader.diagnostics.append(unknown_name(clause.name, span, numbers, reader.lexicon))
    elif key == "power" and not numbers[key].stated and reader.item("target", "half-width"):
        fix = "Vary `half-width`, or add a `power` to `target`"
        reader.refuse(span, "the target is a half-width, and this would vary a power", fix)
        return None
    elif key == "blocks" and reader.one("sequences"):
        reader.refuse(span, "the file places each cluster in a block", "Write `sequence` lines")
        return None
    elif (
        key
        and listed
        and (key in ("steps", "blocks", "batches") or reader.variables[key][0] == "clusters")
    ):
        reader.refuse(span, "each cluster's size is listed", "Give one size, with `cv`")
        return None
    return key


def _values(
    reader: Reader, match: Match, number: Number, room: int, scenarios: int
) -> tuple[float, ...]:
    """A value outside its quantity's domain is kept: the sweep gives the reason in its row."""
    atoms = match.values if match.name == "range" else entries(match.values[0])
    written = next(
        (m for m in reader.matches if is_an_amount(m) and m.values[0].span == number.span), None
    )
    # A range of whole numbers goes up by 1.
    steps = (
        [syntax.Numeral(1, match.span.source.start)]
        if match.name == "range" and not atoms[2:]
        else []
    )
    numbers: list[float] = []
    doubts = []
    for typed in (*atoms, *steps):
        # `[5, 7]` are points, if they replace the 7 of `7 percentage points`.
        atom = amount_of(reader, written, typed) if written else typed
        if not isinstance(atom, syntax.Numeral):
            reader.report(Problem.NOT_A_NUMBER, atom.span, name="vary")
            return ()
        is_in_points = written and POINTS in written.form.parts and atom != typed
        if is_in_points and (doubt := in_doubt_as_points(100 * atom.value, typed.span)):
            reader.diagnostics.append(doubt)
        # A range's step is no value.
        is_a_value = match.name != "range" or len(numbers) < 2
        if (
            written
            and is_a_value
            and atom == typed
            and (ways := scales_in_doubt(reader, written, atom))
        ):
            facts = {"old": number.span.text, "scaled": ways[0], "plain": ways[1]}
            doubts.append(Caution.SCALE_OF_A_VALUE.at(atom.span, **facts))
        numbers.append(atom.value)
    reader.diagnostics += doubts[:1]
    count = len(numbers)
    if match.name == "range":
        # In decimal, so that `0.1 to 0.3 by 0.1` ends on 0.3 exactly.
        start, stop, step = (Decimal(repr(each)) for each in numbers)
        if steps and any((end / step) != int(end / step) for end in (start, stop)):
            reader.report(Problem.RANGE, match.span, cause="needs a step")
            return ()
        if step == 0 or (stop - start) / step < 0:
            reader.report(Problem.RANGE, match.span, cause="never reaches its end")
            return ()
        count = math.floor((stop - start) / step) + 1
        if count <= room:
            numbers = [float(start + index * step) for index in range(count)]
    fits = reader.within_limit(match.span, "Scenarios", count * scenarios, limits.SCENARIOS)
    return tuple(numbers) if fits else ()
