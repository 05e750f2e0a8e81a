"""Why an item or a statement is not understood. A fix holds the user's numbers, and no others."""

from collections.abc import Iterator

from trialspec.core.choices import DAYS
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem, advise, either, near_misses
from trialspec.core.nouns import Nouns
from trialspec.core.source import Span
from trialspec.dsl.hints.ambiguous_phrases import known_confusion
from trialspec.dsl.lexicon.nouns import COMMON, Lexicon
from trialspec.dsl.lexicon.spelling import canonical, keyword_for, parts, plain
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import LIST, NUMBER, TEXT, Form, forms_of
from trialspec.dsl.parsing.outlines import (
    home_when_alone,
    homes_of,
    match_item,
    recovered,
    runs,
    takes_names,
    values_of,
    with_head_as_item,
    words_of,
)

NOT_FINITE = {"nan", "inf", "infinity", "infinite"}
_COUNTS = {
    plain(w)
    for w in ("clusters", "people", "n", "sample size", "number of clusters", "total clusters")
}


def _is_on_one_line(item: syntax.Item) -> bool:
    return all(a.span.text.endswith("]") for a in item.atoms if isinstance(a, syntax.List))


def _in_form(form: Form, item: syntax.Item) -> str | None:
    """The item's own values in a form, if they are of the kinds that it takes."""
    if form.parts == (TEXT,) and not {'"', "\\"} & {*item.span.text} and _is_on_one_line(item):
        return f'"{item.span.text}"'
    fits = [kind for kind, _ in runs(item.atoms) if kind] == form.kinds and _is_on_one_line(item)
    # A number without its unit of time, or with another, is no longer the user's.
    units = {plain(word) for word in parts(words_of(item))} & DAYS.keys()
    keeps_units = units <= {plain(word) for word in parts(" ".join(form.phrases))}
    return form.written(values_of(item)) if fits and keeps_units else None


def _misplaced(item: syntax.Item, statement: syntax.Outline | None) -> Diagnostic | None:
    homes = homes_of(item) if words_of(item) else []
    if not homes:
        return None
    # `sequences` takes a count only for the rows of a file.
    homes = [(k, match) for k, match in homes if (k, match.form.slot) != ("sequences", "units")]
    if not homes:
        return Problem.TOTAL_ALONE.at(item.span)
    text = _in_form(homes[0][1].form, item) or homes[0][1].form.written()
    error = Problem.MISPLACED.at(
        item.span,
        keywords=either(keyword for keyword, _ in homes),
        lines=either(f"{keyword}: {text}" for keyword, _ in homes),
    )
    if (
        statement is None
        or not home_when_alone(item, {})
        or not all(map(_is_on_one_line, statement.items))
    ):
        return error
    others = [each.span.text for each in statement.items if each is not item]
    (_, name), *rest = runs(item.atoms)
    if not others or not name or not rest:
        return error
    # It moves to a line of its own, where it is at home.
    whole = statement.items[0].span.through(statement.items[-1].span)
    after = item.atoms[len(name.split())].span.through(item.span).text
    return error.replacing(whole, f"{', '.join(others)}\n{name}: {after}")


def _missing_comma(item: syntax.Item, keyword: str, lexicon: Lexicon) -> Diagnostic | None:
    def is_item(atoms: tuple[syntax.Atom, ...]) -> bool:
        return match_item(syntax.Item(atoms, item.span), keyword, lexicon) is not None

    cuts = [
        cut
        for cut in range(1, min(len(item.atoms), 6))
        if is_item(item.atoms[:cut])
        and any(is_item(item.atoms[cut : cut + length]) for length in range(1, 5))
        and [*runs(item.atoms[cut:])] != [(NUMBER, "")]
    ]
    if not cuts or len(forms_of(keyword)) < 2:
        return None
    before, rest = item.atoms[cuts[0] - 1].span, item.atoms[cuts[0] :]
    error = Problem.NO_COMMA.at(rest[0].span, text=rest[0].span.through(item.span).text)
    is_sure = len(cuts) == 1 and is_item(rest) and _is_on_one_line(item)
    return error.replacing(before, f"{before.text},") if is_sure else error


def _wrong_shape(item: syntax.Item, keyword: str) -> Diagnostic | None:
    written = canonical(words_of(item))
    alike = [f for f in forms_of(keyword) if written in (f.letters, *map(plain, f.phrases))]
    if not alike and written and any(form.phrases for form in forms_of(keyword)):
        return None
    forms = alike or forms_of(keyword)
    own = [text for form in forms if (text := _in_form(form, item))]
    examples = dict.fromkeys(own or [form.written() for form in forms])
    error = Problem.ITEM_SHAPE.at(item.span, keyword=keyword, examples=either([*examples][:4]))
    return error.replacing(item.span, own[0]) if len(forms) == len(own) == 1 else error


def _corrections(item: syntax.Item, keyword: str) -> Iterator[str]:
    """The item in each form whose words it may have misspelt."""
    named = {" ".join(form.phrases) for form in forms_of(keyword) if form.phrases}
    for name in near_misses(words_of(item), named):
        forms = (form for form in forms_of(keyword) if " ".join(form.phrases) == name)
        yield from filter(None, (_in_form(form, item) for form in forms))


def _unknown_noun(item: syntax.Item, keyword: str) -> Diagnostic | None:
    *count, (_, words) = runs(item.atoms)
    if not words or not count or count[-1][0] not in (NUMBER, LIST) or "per" in parts(words):
        return None
    nameable = [noun.many for noun in Nouns() if noun != Nouns().period]
    units = [unit for unit in nameable if any(form.noun == unit for form in forms_of(keyword))]
    if not units or any(text not in ("", "x") for _, text in count):
        return None
    return Problem.UNKNOWN_NOUN.at(
        item.span,
        noun=words,
        units=" or ".join(units),
        lines=either(f'nouns: {unit} "{words}"' for unit in units),
    )


def why_unmatched(
    item: syntax.Item, keyword: str, statement: syntax.Outline, lexicon: Lexicon
) -> Diagnostic:
    words = [atom for atom in item.atoms if isinstance(atom, syntax.Word)]
    for word in words:
        if word.text.lower() in NOT_FINITE and keyword != "trial":
            return Problem.NOT_FINITE.at(word.span, text=word.text)
    found = (
        _missing_comma(item, keyword, lexicon)
        or (keyword != "trial" and known_confusion(item, keyword))
        or _wrong_shape(item, keyword)
        or _misplaced(item, statement)
    )
    if found:
        return found
    corrections = list(dict.fromkeys(_corrections(item, keyword)))
    if not corrections and (noun := _unknown_noun(item, keyword)):
        return noun
    names = (" ".join(form.phrases) or form.written() for form in forms_of(keyword))
    error = Problem.UNKNOWN_ITEM.at(
        words[0].span.through(words[-1].span),
        keyword=keyword,
        text=words_of(item),
        advice=advise(words_of(item), names),
    )
    return error.replacing(item.span, corrections[0]) if len(corrections) == 1 else error


def likely_keywords(statement: syntax.Outline) -> dict[str, str]:
    """The words that a misspelt head may have been, each with the statement that it then is."""
    first_words = {form.phrases[0] for k in STATEMENTS for form in forms_of(k) if form.phrases}
    found = {}
    for word in near_misses(statement.head.text, {*STATEMENTS, *first_words}):
        mended = statement._replace(head=syntax.Word(word, statement.head.span))
        if keyword := recovered(mended._replace(items=mended.items[:1]), {}).keyword:
            found[word] = keyword
    return found


def why_unknown(statement: syntax.Outline) -> Diagnostic:
    word, item = statement.head, with_head_as_item(statement)
    head = " ".join(part.text for part in (word, *statement.label))
    if item:
        is_group = plain(head) in COMMON and "period" not in COMMON[plain(head)][1]
        if (plain(head) in _COUNTS or is_group) and head.lower() not in ("cluster", "person"):
            return Problem.TOTAL_ALONE.at(item.span)
        if found := known_confusion(item, "") or _misplaced(item, None):
            return found
        for keyword in STATEMENTS:
            forms = [f for f in forms_of(keyword) if f.letters and f.letters == canonical(head)]
            if forms and takes_names(keyword, 0):
                lines = either(f"{keyword}: {_in_form(f, item) or f.written()}" for f in forms)
                return Problem.MISPLACED.at(
                    word.span, text=head, keywords=f"`{keyword}`", lines=lines
                )
    meant = likely_keywords(statement)
    advice = f"Did you mean {either(meant)}?" if meant else f"Use {either(STATEMENTS)}."
    error = Problem.UNKNOWN_STATEMENT.at(word.span, word=word.text, advice=advice)
    return error.replacing(word.span, *meant) if len(meant) == 1 else error


def likely_keyword(word: str) -> str | None:
    """The statement that a word is, is an item of, or was probably meant as."""
    if keyword := keyword_for(word):
        return keyword
    for keyword in sorted(STATEMENTS, key=lambda each: not takes_names(each, 0)):
        if any(canonical(word) == form.letters for form in forms_of(keyword)):
            return keyword
    return next(iter(near_misses(word, STATEMENTS)), None)


def span_of_label(statement: syntax.Statement) -> Span:
    return statement.label[0].span.through(statement.label[-1].span)
