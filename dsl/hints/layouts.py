"""A layout that is given as a calculator takes it, such as `design: parallel` and `clusters per arm: 12`."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from trialspec.core.diagnostics import Diagnostic, Replacement
from trialspec.core.messages import Problem
from trialspec.dsl.hints.edits import Unread, Ways
from trialspec.dsl.lexicon.nouns import Lexicon
from trialspec.dsl.lexicon.spelling import parts, phrases, plain
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.outlines import match_item
from trialspec.dsl.parsing.places import LAYOUTS, needs_clusters

_ANY_KIND = "any"
_KINDS = {"parallel": "arm", "wedge": "steps", "crossover": "sequence"}
_KINDS |= dict.fromkeys(("randomised", "randomized", "rct", "crt"), _ANY_KIND)
_MEANINGS = {
    **dict.fromkeys(("arm", "group", "condition"), "arm"),
    **dict.fromkeys(("step", "sequence", "wave"), "step"),
    **dict.fromkeys(("person", "n", "samplesize"), "people"),
    **dict.fromkeys(("per", "each"), "per"),
    **dict.fromkeys(("total", "overall"), "total"),
    "cluster": "clusters",
    **dict.fromkeys(("number", "no", "of", "in", "the", "randomised", "randomized"), ""),
}
_OF_A_DESIGN = {"design", "type", "layout"}
_CROSSOVER = ("AB", "[0, 1]"), ("BA", "[1, 0]")


class _Count(NamedTuple):
    number: str
    # `clusters`, `people`, `arm` or `step`.
    what: str
    # `arm`, `step` or `total`; or nothing, if it does not say.
    per: str
    noun: str


def _count(number: syntax.Atom, words: list[str], lexicon: Lexicon) -> _Count | None:
    """Nothing if any of its words is about something else."""
    meanings, noun = [], ""
    known: dict[str, object] = {**lexicon, **_MEANINGS}
    for _, meaning in phrases(words, known):
        if isinstance(meaning, tuple) and meaning[1][0] in ("cluster", "person"):
            noun, meaning = meaning[0].many, "clusters" if meaning[1][0] == "cluster" else "people"
        if not isinstance(meaning, str):
            return None
        meanings += [meaning] if meaning else []
    match [each for each, _ in groupby(meanings)]:
        case [what] if what not in ("per", "total"):
            return _Count(number.span.text, what, "", noun or what)
        case ["total", what] | [what, "total"] if what in ("clusters", "people"):
            return _Count(number.span.text, what, "total", noun or what)
        case [what, "per", per] | ["per", per, what] if what in ("clusters", "people") and per in (
            "arm",
            "step",
        ):
            return _Count(number.span.text, what, per, noun or what)
    return None


def _counts(head: list[str], item: syntax.Item, lexicon: Lexicon) -> Iterator[_Count]:
    """The first number may count what the head says. Otherwise the words after each say."""
    before = [*head]
    numbers: list[tuple[syntax.Atom, list[str]]] = []
    for atom in item.atoms:
        if isinstance(atom, syntax.Numeral | syntax.Unknown):
            numbers.append((atom, []))
        elif isinstance(atom, syntax.Word):
            (numbers[-1][1] if numbers else before).extend(parts(atom.text))
    first = numbers[0][1] if numbers else []
    # `4 x 3 clusters` and `4 steps of 3 clusters`
    is_product = bool(numbers[1:]) and (first == ["x"] or first[1:] == ["of"])
    if first == ["x"]:
        first[0] = "step"
    for place, (number, after) in enumerate(numbers):
        each = ["per", first[0]] if is_product and place and "per" not in after else []
        found = None if place else _count(number, [*before, *after], lexicon)
        if not found and (
            place or head[0] in _OF_A_DESIGN or plain(head[0]) in ("step", "sequence")
        ):
            found = _count(number, [*(after or ["clusters"] * is_product), *each], lexicon)
        if found:
            yield found


class _Said(NamedTuple):
    kinds: list[str]
    counts: list[_Count]


def _said_in(statement: syntax.Statement, lexicon: Lexicon) -> _Said:
    """Of a line that the grammar refused."""
    outline, kinds = statement.outline, []
    counts: list[_Count] = []
    if outline is None or statement.keyword not in ("", "steps", "sequences") or statement.matches:
        return _Said([], [])
    head = parts(" ".join(part.text for part in (outline.head, *outline.label)))
    for item in outline.items:
        words = parts(" ".join(a.text for a in item.atoms if isinstance(a, syntax.Word)))
        if _OF_A_DESIGN & {*head}:
            kinds += [kind for _, kind in phrases(words, _KINDS) if kind]
        counts += _counts(head, item, lexicon)
    return _Said(kinds, counts)


def _shared(count: _Count, among: str) -> str:
    """A total's share for each, where that is a whole number."""
    if (
        count.number.isdigit()
        and among.isdigit()
        and int(among)
        and not int(count.number) % int(among)
    ):
        return str(int(count.number) // int(among))
    return "?" if count.number == "?" else "N"


def _layouts(kind: str, counts: list[_Count], unit: str) -> list[list[str]]:
    """The lines for each reading. A count that does not say could be for each arm, or in all."""
    count = next((each for each in counts if each.what == unit), _Count("N", unit, "arm", unit))
    parts_said = (
        each.number for each in counts if each.what == ("step" if kind == "steps" else "arm")
    )
    among = next(parts_said, "N" if kind == "steps" else "2")
    each = [count.number] if count.per in ("arm", "step") else [_shared(count, among)]
    if not count.per and kind != "steps":
        each = [*dict.fromkeys([*(number for number in each if number != "N"), count.number])]
    if kind == "steps":
        return [[f"steps: {among} x {each[0]} {count.noun}"]]
    if kind == "sequence":
        return [
            [f"sequence {s}: {n} {count.noun}, pattern {p}" for s, p in _CROSSOVER] for n in each
        ]
    names = (
        ["control", "intervention"]
        if among not in ("3", "4")
        else ["control", *"ABC"[: int(among) - 1]]
    )
    return [
        [f"arm {name}: {n if among in '234' else 'N'} {count.noun}" for name in names] for n in each
    ]


def why_no_layout(
    unread: Unread,
    statement: syntax.Statement,
    every: tuple[syntax.Statement, ...],
    lexicon: Lexicon,
) -> Diagnostic | None:
    own, span = _said_in(statement, lexicon), unread.outline.span
    if not own.kinds and not own.counts:
        return _as_an_arm(unread, lexicon) if not statement.keyword else None
    said = [_said_in(each, lexicon) for each in every[:200]]
    counts = [count for each in said for count in each.counts]
    has_clusters = any(map(needs_clusters, every)) or any(c.what == "clusters" for c in counts)
    if has_clusters and not own.kinds and [count.what for count in own.counts] == ["people"]:
        return _as_a_size(unread, own.counts[0])
    if sound := [each for each in every if each.keyword in LAYOUTS and not each.outline]:
        return _said_again(unread, own, sound)
    has_steps = any(each.keyword == "steps" for each in every) or any(
        "step" in (count.what, count.per) for count in counts
    )
    kind = next(
        (kind for each in said for kind in each.kinds if kind != _ANY_KIND),
        "steps" if has_steps else "arm",
    )
    layouts = _layouts(kind, counts, "clusters" if has_clusters or not counts else "people")
    shown = "; or ".join(" and ".join(f"`{line}`" for line in lines) for lines in layouts)
    error = Problem.NO_LAYOUT.at(span, fix=f"Write {shown}.")
    edits = (Replacement(span, "\n".join(lines)) for lines in layouts)
    return error.offering(*(edit for edit in edits if " N " not in edit.text))


def _as_an_arm(unread: Unread, lexicon: Lexicon) -> Diagnostic | None:
    """`control group: 12 clusters`"""
    outline = unread.outline
    first = match_item(outline.items[0], "arm", lexicon)
    words = [
        p.text for p in (outline.head, *outline.label) if plain(p.text) not in ("arm", "group")
    ]
    if not (first and first.form.slot == "units" and words):
        return None
    name = words[0] if len(words) == 1 else f'"{" ".join(words)}"'
    line = f"arm {name}: {outline.items[0].span.through(outline.span).text}"
    error = Problem.NO_LAYOUT.at(outline.span, fix="Start the line with `arm`.")
    return error.proposing((Replacement(outline.span, line),))


def _as_a_size(unread: Unread, count: _Count) -> Diagnostic:
    ends = {"total": ["in total"], "arm": ["per arm"], "": ["in total", "per arm"]}.get(
        count.per, []
    )
    readings: list[Ways] = [
        unread.written("size", f"{count.number} {count.noun} {end}") for end in ends
    ]
    fix = "Give one cluster's people in `size`, or add `in total` there."
    return Problem.NO_LAYOUT.at(unread.outline.span, fix=fix).proposing(*readings)


def _said_again(unread: Unread, own: _Said, sound: list[syntax.Statement]) -> Diagnostic:
    span = unread.outline.span
    gives = "lines give" if sound[1:] else "line gives"
    fix = (
        f"The `{sound[0].keyword}` {gives} it. Check that they agree with this line, and remove it."
    )
    error = Problem.NO_LAYOUT.at(span, fix=fix)
    numbers = [
        [v.span.text for v in m.values] for s in sound for m in s.matches if m.form.slot == "units"
    ]
    agrees = all(kind in (sound[0].keyword, _ANY_KIND) for kind in own.kinds) and all(
        count.number in _agreeing(count, numbers, sound[0].keyword) for count in own.counts
    )
    return error.offering(Replacement(span, "", "Remove this line")) if agrees else error


def _agreeing(count: _Count, numbers: list[list[str]], keyword: str) -> set[str]:
    """What a count would be, in a layout whose arms or steps are alike."""
    if not numbers or any(each != numbers[0] for each in numbers):
        return set()
    *times, each = numbers[0]
    among = times[0] if keyword == "steps" and times else str(len(numbers))
    if count.what in ("arm", "step"):
        return {among}
    total = str(int(each) * int(among)) if (each + among).isdigit() else each
    return {each} if count.per in ("arm", "step") else {total} if count.per else {each, total}
