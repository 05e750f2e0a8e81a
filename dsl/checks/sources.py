"""`source`: where a number came from. It changes no calculation."""

from collections.abc import Iterator

from trialspec.core.messages import Problem
from trialspec.core.quantities import QUANTITIES
from trialspec.core.source import Span
from trialspec.dsl.checks.clauses import Clause
from trialspec.dsl.checks.questions import key_named, unknown_name
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.hints.suggestions import span_of_label
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.dsl.trial import Citation, Number


def read_sources(reader: Reader) -> tuple[Citation, ...]:
    """Call this last, when every number that can vary is known."""
    found: dict[tuple[str, str], Citation] = {}
    for clause in reader.all("source"):
        if not (citation := _citation(reader, clause)):
            continue
        first = found.setdefault((citation.quantity, citation.whose), citation)
        if first is not citation:
            what = f"The source of `{clause.name}`"
            reader.report(Problem.TWICE, clause.head, what=what, place=first.span.place)
    return tuple(found.values())


def _fixed(reader: Reader) -> Iterator[tuple[str, Number]]:
    """What is stated and cannot vary: lists, tables and the like. Only their places are used."""
    for match in reader.matches:
        is_known = match.values and not any(isinstance(v, syntax.Unknown) for v in match.values)
        for name in (match.form.slot, match.name) if is_known else ():
            if name in QUANTITIES or name.removesuffix("s") in QUANTITIES:
                yield name if name in QUANTITIES else name[:-1], Number(0, match.span)


def _citation(reader: Reader, clause: Clause) -> Citation | None:
    match = clause.items.get("source text")
    if not (clause.statement.label and match and isinstance(text := match.values[0], syntax.Text)):
        return None
    varying = {key: number for key, (_, number) in reader.variables.items() if number.stated}
    numbers, span = {**dict(_fixed(reader)), **varying}, span_of_label(clause.statement)
    key = key_named(clause.name, numbers, reader.lexicon)
    if not text.text.strip():
        reader.refuse(text.span, "it is empty", "Say where the number came from")
    elif key:
        return _of_key(reader, key, numbers[key], " ".join(text.text.split()), clause.span)
    elif key_named(clause.name, [each.quantity for each in reader.unknowns], reader.lexicon):
        reader.refuse(span, "it is the unknown, which is solved for")
    elif not any(d.severity == "error" for d in reader.diagnostics):
        reader.diagnostics.append(unknown_name(clause.name, span, numbers, reader.lexicon))
    return None


def _of_key(reader: Reader, key: str, number: Number, text: str, span: Span) -> Citation:
    # A key is a quantity's word, and then perhaps the name of an arm.
    word = max((each for each in QUANTITIES if f"{key} ".startswith(f"{each} ")), key=len)
    whose = key[len(word) + 1 :]
    if "effect" in number.keys:
        return Citation("effect", whose, None, text, span)
    # A value that needs its unit, or that differs between arms, would mislead on its own.
    is_bare = any(
        [value.span for value in match.values] == [number.span] and match.form.parts[-1] == NUMBER
        for match in reader.matches
    )
    is_one = all(n.value == number.value for _, n in reader.variables.values() if key in n.keys)
    return Citation(word, whose, number if number.keys and is_bare and is_one else None, text, span)
