"""`icc 0.05 to 0.15`, `icc [0.05, 0.15]` and `icc 0.05, 0.15` ask for a sweep."""

from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.core.source import PER_CENT
from trialspec.dsl.hints.edits import Unread
from trialspec.dsl.lexicon.nouns import Lexicon
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.dsl.parsing.outlines import home_when_alone, match_item, runs

_BEFORE, _BETWEEN, _DASHES = {"from", "between", "range"}, {"to", "or", "and"}, "-\u2013\u2014"


def why_several(unread: Unread, statement: syntax.Statement, lexicon: Lexicon) -> Diagnostic | None:
    return _in_one_item(unread, lexicon) or _after_a_comma(unread, statement)


def _values(run: list[syntax.Atom]) -> list[str]:
    """Those of a list, or of numbers with `to` or a dash between them."""
    if isinstance(listed := run[0], syntax.List) and not run[1:]:
        are_numbers = all(isinstance(each, syntax.Numeral) for each in listed.entries)
        return [each.span.text for each in listed.entries] if are_numbers else []
    numbers = [each.span.text for each in run if isinstance(each, syntax.Numeral)]
    others = {each.span.text.lower() for each in run if not isinstance(each, syntax.Numeral)}
    if not others and len(numbers) == 2 and numbers[1][0] in _DASHES:
        return [numbers[0], numbers[1][1:].strip()]
    return numbers if others and others <= _BETWEEN else []


def _in_one_item(unread: Unread, lexicon: Lexicon) -> Diagnostic | None:
    atoms = [atom for atom in unread.item.atoms if atom.span.text.lower() not in _BEFORE]
    places = [n for n, atom in enumerate(atoms) if not isinstance(atom, syntax.Word)]
    values = _values(atoms[places[0] : places[-1] + 1]) if places else []
    if len(values) < 2:
        return None
    first = listed.entries[0] if isinstance(listed := atoms[places[0]], syntax.List) else listed
    one = syntax.Item((*atoms[: places[0]], first, *atoms[places[-1] + 1 :]), unread.item.span)
    keyword = unread.keyword or home_when_alone(one, lexicon)
    # `size: 20, range 10 to 60` says how the sizes spread.
    is_spread = (
        keyword == "size" and len(unread.outline.items) > 1 and len(atoms) < len(unread.item.atoms)
    )
    if not keyword or is_spread or not (match := match_item(one, keyword, lexicon)):
        return None
    own = " ".join(atom.span.text for atom in one.atoms)
    if keyword == "interim":
        return _of_each_look(unread, match, values)
    varied = unread.written(keyword, own, _vary(unread, match, values))
    error = Problem.SEVERAL_VALUES.at(unread.item.span)
    # The `%` of `0.5 to 2%` may be for both.
    if len({bool(PER_CENT.search(value)) for value in values}) > 1:
        return error
    if match.name == "size":
        return error.proposing(
            varied, wording="{edits}. If the clusters differ, give their mean and `cv`."
        )
    # A list of effects may also be their course.
    return error.proposing(varied, unread.written(keyword, f"{unread.text} by exposure"))


def _of_each_look(unread: Unread, match: syntax.Match, values: list[str]) -> Diagnostic:
    """In `interim`, several values are more likely one for each look than a sweep."""
    span = unread.item.span
    if match.name == "futility z":
        closest = "one `futility z`, which holds at every interim look"
        return Problem.NOT_SUPPORTED.at(
            span, what="A futility bound for each look", closest=closest
        )
    if match.form.slot == "looks":
        return Problem.SEVERAL_VALUES.at(span)
    when = "at"
    if match.form.slot == "after periods":
        counted = match.nouns.get("period")
        when = f"after {counted.many if counted else 'periods'}"
    right = f"{when} [{', '.join(values)}]"
    error = Problem.OTHER_NAME.at(span, what="a list of looks", right=right)
    return error.proposing(unread.written("interim", right), wording="")


def _after_a_comma(unread: Unread, statement: syntax.Statement) -> Diagnostic | None:
    items = unread.outline.items
    before = [items[n - 1].span for n, each in enumerate(items) if n and each is unread.item]
    match = next((each for each in statement.matches if each.span in before), None)
    if not (
        match and match.form.parts[1:] == (NUMBER,) and [*runs(unread.item.atoms)] == [(NUMBER, "")]
    ):
        return None
    varied = unread.as_lines(_vary(unread, match, [match.values[0].span.text, unread.text]))
    error = Problem.SEVERAL_VALUES.at(match.span.through(unread.item.span))
    return error.proposing(varied, wording="{edits}. If it is another number, give its name.")


def _vary(unread: Unread, match: syntax.Match, values: list[str]) -> str:
    """An arm's own number has the arm's name."""
    is_own = unread.keyword in ("arm", "sequence", "effect") and not unread.starts_the_line
    names = [part.span.text for part in unread.outline.label if is_own]
    key = "effect" if match.form.slot == "effect" else match.name
    return f"vary {' '.join([key, *names])}: [{', '.join(values)}]"
