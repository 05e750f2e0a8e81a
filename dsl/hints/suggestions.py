"""Why an item or a statement is not understood. A fix holds the user's numbers, and no others."""

import re
from dataclasses import replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from trialspec.core import limits
from trialspec.core.choices import OutcomeKind
from trialspec.core.diagnostics import Diagnostic, Replacement
from trialspec.core.messages import Problem, either, near_misses
from trialspec.core.source import Source, Span
from trialspec.dsl.hints.ambiguous_phrases import known_confusion, why_no_retention
from trialspec.dsl.hints.edits import Unread, added
from trialspec.dsl.hints.guesses import guesses, in_form, is_on_one_line
from trialspec.dsl.hints.layouts import why_no_layout
from trialspec.dsl.hints.several_values import why_several
from trialspec.dsl.lexicon.nouns import UNIT, WORDS_OF_QUANTITY, Lexicon, can_be_a_noun
from trialspec.dsl.lexicon.spelling import (
    canonical,
    keyword_at,
    keyword_for,
    parts,
    plain,
    without_fillers,
)
from trialspec.dsl.lexicon.vocabulary import OF_THE_TRIAL, OUTCOMES, STATEMENTS, without_numbers
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import LIST, NUMBER, Form, forms_of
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
from trialspec.dsl.parsing.places import LAYOUTS
from trialspec.dsl.parsing.tokens import quoted

if TYPE_CHECKING:
    from trialspec.dsl.parsing.parser import Program

NOT_FINITE = {"nan", "inf", "infinity", "infinite"}


def _with_guesses(error: Diagnostic, unread: Unread) -> Diagnostic:
    likely = guesses(unread.item, unread.keyword)
    readings = [unread.written(*each) for each in likely.items]
    if likely.are_close:
        return error.proposing(*readings, wording="Did you mean {items}?", is_guess=True)
    # They are tried with the user's number, but shown without it.
    blank = (
        (replace(edit, summary=without_numbers(edit.title)) for edit in ways) for ways in readings
    )
    wording = "This trial takes items such as {items}."
    return error.proposing(*map(tuple, blank), wording=wording, is_guess=True)


def _misplaced(unread: Unread, lexicon: Lexicon) -> Diagnostic | None:
    item = unread.item
    if unread.keyword in LAYOUTS and not isinstance(item.atoms[0], syntax.Word):
        return None
    # `sequences` takes a count only for the rows of a file.
    homes = [
        (keyword, unread.text)
        for keyword, match in (homes_of(item) if without_fillers(words_of(item)) else ())
        if (keyword, match.form.slot) != ("sequences", "units")
        # An outcome's `20% at follow-up` is a risk.
        and (keyword, unread.keyword) != ("attrition", "outcome")
    ]
    # `dropout 10%` is a whole statement.
    keyword, length = keyword_at([a.text if isinstance(a, syntax.Word) else "" for a in item.atoms])
    if (rest := item.atoms[length:]) and keyword not in ("", unread.keyword, "trial"):
        own = syntax.Item(rest, rest[0].span.through(item.span))
        if match_item(own, keyword, lexicon):
            homes = [*(each for each in homes if each[0] != keyword), (keyword, own.span.text)]
    if not homes:
        return None
    if unread.keyword == "reported":
        # Someone else's figure is no part of the trial, wherever it would fit.
        fix = "Give it as our answer is given, such as `power N`, `N clusters`, `risk ratio N` or `difference N`"
        reason = "what is reported is a power, or the value of the `?`"
        return Problem.NOT_APPLICABLE.at(item.span, reason=reason, fix=fix)
    error = Problem.MISPLACED.at(item.span, keywords=either(dict.fromkeys(k for k, _ in homes)))
    return error.proposing(*(unread.written(*each) for each in homes))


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
    is_sure = len(cuts) == 1 and is_item(rest) and is_on_one_line(item)
    return error.replacing(before, f"{before.text},") if is_sure else error


def _letters(form: Form) -> str:
    return canonical(without_fillers(" ".join(form.phrases)))


def _wrong_shape(unread: Unread) -> Diagnostic | None:
    item, keyword = unread.item, unread.keyword
    written = canonical(without_fillers(words_of(item)))
    alike = [f for f in forms_of(keyword) if written in (f.letters, *map(plain, f.phrases))]
    if not alike and written and any(form.phrases for form in forms_of(keyword)):
        return None
    forms = alike or forms_of(keyword)
    shown = [*dict.fromkeys(form.written() for form in forms if UNIT not in form.parts)]
    if not shown:
        return None
    error = Problem.ITEM_SHAPE.at(
        item.span, keyword=keyword, examples=either(shown[: limits.SUGGESTIONS])
    )
    if not written:
        return _with_guesses(error, unread)
    own = (in_form(form, item) for form in forms if _letters(form) == written or not form.phrases)
    return error.proposing(
        *(unread.written(keyword, text) for text in dict.fromkeys(filter(None, own)))
    )


def _corrections(item: syntax.Item, keyword: str) -> dict[str, str]:
    """The words that it may have misspelt, each with the item as it would then be."""
    fitting = {
        " ".join(f.phrases): text for f in reversed(forms_of(keyword)) if (text := in_form(f, item))
    }
    # `2k people` are not `2 people`.
    kept = WORDS_OF_QUANTITY & {*parts(words_of(item))} - {"a", "an", "the"}
    near = near_misses(words_of(item), filter(None, fitting))
    return {name: fitting[name] for name in near if kept <= {*parts(name)}}


def _unknown_noun(item: syntax.Item, keyword: str) -> Diagnostic | None:
    """In a layout of a trial with no sign of clusters."""
    *count, (_, words) = runs(item.atoms)
    if keyword not in LAYOUTS or not count or not words or not can_be_a_noun(words, "cluster"):
        return None
    if count[-1][0] not in (NUMBER, LIST) or any(text not in ("", "x") for _, text in count):
        return None
    lines = [f'nouns: {unit} "{words}"' for unit in ("people", "clusters")]
    edits = (added(item.span.source, line) for line in lines)
    return Problem.UNKNOWN_NOUN.at(item.span, noun=words, lines=either(lines)).offering(*edits)


def _is_mistyped(item: syntax.Item) -> Diagnostic | None:
    for before, atom in zip((None, *item.atoms), item.atoms, strict=False):
        if isinstance(atom, syntax.Word) and atom.text.lower() in NOT_FINITE:
            return Problem.NOT_FINITE.at(atom.span, text=atom.text)
        if isinstance(before, syntax.Numeral) and isinstance(atom, syntax.Word):
            whole = before.span.through(atom.span)
            if re.fullmatch(r"[\d.]+([OoIl][\dOoIl.]*)", whole.text):
                return Problem.NOT_FINITE.at(whole)
    return None


def why_unmatched(item: syntax.Item, statement: syntax.Statement, program: "Program") -> Diagnostic:
    keyword, lexicon = statement.keyword, program.lexicon
    assert statement.outline
    unread = Unread(item, keyword, statement.outline)
    if keyword == "trial":
        return _unquoted_title(statement.outline)
    found = (
        _is_mistyped(item)
        or why_no_retention(unread)
        or why_several(unread, statement, lexicon)
        or why_no_layout(unread, statement, program.statements, lexicon)
        or known_confusion(unread)
        or _missing_comma(item, keyword, lexicon)
        or _wrong_shape(unread)
        or _misplaced(unread, lexicon)
    )
    if found:
        return found
    corrections = _corrections(item, keyword)
    if not corrections and (noun := _unknown_noun(item, keyword)):
        return noun
    words = [atom for atom in item.atoms if isinstance(atom, syntax.Word)]
    is_one_run = sum(bool(text) for _, text in runs(item.atoms)) == 1
    span = words[0].span.through(words[-1].span) if is_one_run else item.span
    advice = f"Write it like this: `{_example(statement)}`."
    if corrections:
        advice = f"Did you mean {either([*corrections][: limits.SUGGESTIONS])}?"
    error = Problem.UNKNOWN_ITEM.at(span, keyword=keyword, advice=advice)
    if corrections:
        return error.proposing(
            *(unread.written(keyword, text) for text in corrections.values()), wording=""
        )
    return _with_guesses(error, unread)


def _example(statement: syntax.Statement) -> str:
    kind = next((OutcomeKind(m.name) for m in statement.matches if m.form.slot == "kind"), None)
    if kind is None or kind is OutcomeKind.CONTINUOUS:
        return STATEMENTS[statement.keyword].without_numbers
    return f"outcome: {kind}, {OUTCOMES[kind].mean} N"


def _unquoted_title(outline: syntax.Outline) -> Diagnostic:
    span = outline.items[0].span.through(outline.span)
    title = quoted(span.text)
    return Problem.ITEM_SHAPE.at(span, keyword="trial", examples=f"`{title}`").replacing(
        span, title
    )


@cache
def _first_words() -> set[str]:
    return {
        *STATEMENTS,
        *(form.phrases[0] for k in OF_THE_TRIAL for form in forms_of(k) if form.phrases),
    }


def likely_keywords(statement: syntax.Outline) -> dict[str, str]:
    """The words that a misspelt head may have been, each with the statement that it then is."""
    found = {}
    for word in near_misses(statement.head.text, _first_words()):
        mended = statement._replace(head=syntax.Word(word, statement.head.span))
        if keyword := recovered(mended._replace(items=mended.items[:1]), {}).keyword:
            found[word] = keyword
    return found


def why_unknown(statement: syntax.Statement, program: "Program") -> Diagnostic:
    outline, lexicon = statement.outline, program.lexicon
    assert outline
    word, meant = outline.head, likely_keywords(outline)
    advice = "Make it a comment with `#`, or see the statements that `trialspec new` prints."
    if meant:
        advice = f"Did you mean {either([*meant][: limits.SUGGESTIONS])}?"
    head = word.span if meant else word.span.through((word, *outline.label)[-1].span)
    error = Problem.UNKNOWN_STATEMENT.at(head, word=head.text, advice=advice)
    if item := with_head_as_item(outline):
        unread = Unread(item, "", outline)
        if found := (
            _is_mistyped(item)
            or why_no_retention(unread)
            or why_several(unread, statement, lexicon)
            or why_no_layout(unread, statement, program.statements, lexicon)
            or known_confusion(unread)
            or _misplaced(unread, lexicon)
            or _number_first(unread, lexicon)
        ):
            return found
        if not meant:
            # `design: cohort` has an item, under a head that is none.
            # But only the head says what the number of `washout: 2 months` is.
            homes = [] if values_of(outline.items[0]) else homes_of(outline.items[0])
            readings = [unread.written(keyword, outline.items[0].span.text) for keyword, _ in homes]
            return error.proposing(*readings) if readings else _with_guesses(error, unread)
    return error.offering(*(Replacement(word.span, each) for each in meant))


def _number_first(unread: Unread, lexicon: Lexicon) -> Diagnostic | None:
    """`patients per practice: 20` is `20 patients per practice`."""
    outline = unread.outline
    first = outline.items[0].atoms[0]
    if isinstance(first, syntax.Word):
        return None
    atoms = (*outline.items[0].atoms, outline.head, *outline.label)
    item, text = syntax.Item(atoms, unread.item.span), " ".join(atom.span.text for atom in atoms)
    unnamed = (k for k in OF_THE_TRIAL if takes_names(k, 0) and k != "sequences")
    if not (homes := [k for k in unnamed if match_item(item, k, lexicon)]):
        return None
    error = Problem.MISPLACED.at(item.span, keywords=either(homes[: limits.SUGGESTIONS]))
    return error.proposing(*(unread.written(keyword, text) for keyword in homes))


def keywords_proposed(error: Diagnostic) -> set[str | None]:
    """The statements that its fixes would write."""
    proposal = error.proposal
    edits = [edit for ways in proposal.readings for edit in ways[:1]] if proposal else []
    lines = (line for edit in edits for line in edit.text.split("\n") if ":" in line)
    found: set[str | None] = {keyword_for(re.split("[ :]", line)[0]) for line in lines}
    return found | {"arm"} if error.code == Problem.NO_LAYOUT.code and not edits else found


@lru_cache(maxsize=256)
def likely_keyword(word: str) -> str | None:
    """The statement that a word is, is an item of, or was probably meant as."""
    if keyword := keyword_for(word):
        return keyword
    span = Source("", "").start
    if home := home_when_alone(
        syntax.Item((syntax.Word(word, span), syntax.Numeral(1, span)), span), {}
    ):
        return home
    for keyword in sorted(OF_THE_TRIAL, key=lambda each: not takes_names(each, 0)):
        if any(canonical(word) == form.letters for form in forms_of(keyword)):
            return keyword
    return next(iter(near_misses(word, STATEMENTS)), None)


def span_of_label(statement: syntax.Statement) -> Span:
    return statement.label[0].span.through(statement.label[-1].span)
