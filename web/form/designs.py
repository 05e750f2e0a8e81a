"""The choice of design, and the numbers that shape each one."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import count

from trialspec.core import limits
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import UNKNOWN
from trialspec.web.form import fields, patterns, questions
from trialspec.web.form.controls import Control, capital, is_all_alike, options, whole_number
from trialspec.web.form.draft import DISPLACED, Draft
from trialspec.web.form.items import Item, Place, Whose, made
from trialspec.web.form.patterns import CONTROL, GAP, TREATED, Rows

# Each with its label and its help.
DESIGNS = {
    "parallel": ("Parallel clusters", "Each cluster is in one arm throughout."),
    "baseline": ("Parallel, with a baseline", "All are first measured under control."),
    "stepped-wedge": ("Stepped wedge", "Clusters cross from control to the intervention in turn."),
    "staircase": ("Staircase", "A wedge that observes each cluster only around its crossing."),
    "crossover": ("Cluster crossover", "Each cluster switches condition every period."),
    "grid": ("Any other layout", "Set each cell of the grid."),
    "individual": ("Individually randomized", "People are randomized, and not clusters."),
    "table": ("From your table", "The layout is read from the uploaded file."),
}
_MOST_ARMS, _MOST_IN_A_GRID = min(10, limits.CONDITIONS), 24


def _crossover(periods: int) -> Rows:
    return [[str((first + t) % 2) for t in range(periods)] for first in (0, 1)]


def _staircase(sequences: int, before: int, after: int) -> Rows:
    seen = [CONTROL] * before + [TREATED] * after
    return [[GAP] * n + seen + [GAP] * (sequences - 1 - n) for n in range(sequences)]


def _stairs(rows: Rows) -> list[int]:
    return [len(rows), rows[0].count(CONTROL), rows[0].count(TREATED)]


def design_of(draft: Draft) -> str:
    """Nothing if the text has no layout."""
    if draft.all("sequences") or draft.all("steps"):
        return "table" if draft.all("sequences") else "stepped-wedge"
    if arms := draft.all("arm", "units"):
        baseline = draft.get("periods", "baseline")
        has_baseline = baseline and baseline.values != ("0",)
        return (
            "individual" if arms[0].name == "people" else "baseline" if has_baseline else "parallel"
        )
    if not (rows := patterns.rows_of(draft)):
        return ""
    # The grid numbers its sequences, and stays the design whatever is clicked in it.
    if not any(item.owner.isdecimal() for item in draft.all("sequence")):
        if rows[0][1:] and rows == _crossover(len(rows[0])):
            return "crossover"
        if rows[1:] and all(_stairs(rows)) and rows == _staircase(*_stairs(rows)):
            return "staircase"
    return "grid"


def _write_crossover(draft: Draft, counts: list[Item], periods: int) -> None:
    rows = _crossover(periods)
    patterns.write(draft, ["".join("AB"[int(c)] for c in row) for row in rows], rows, counts)


def _write_staircase(draft: Draft, counts: list[Item], *shape: int) -> None:
    patterns.write(
        draft, [f"step {n}" for n in patterns.numbered(shape[0])], _staircase(*shape), counts
    )


def _start(draft: Draft, design: str) -> None:
    example = partial(made, whose=Whose.EXAMPLE)
    if design == "stepped-wedge":
        draft.put(example("steps", "4 x 3 clusters"))
    elif design == "crossover":
        _write_crossover(draft, [example("sequence", "5 clusters")], 2)
    elif design == "staircase":
        _write_staircase(draft, [example("sequence", "4 clusters")], 4, 1, 1)
    elif design == "grid":
        rows = [[*"0011"], [*"0001"], [*"0111"]]
        patterns.write(draft, patterns.numbered(3), rows, [example("sequence", "4 clusters")])
    else:
        for name in ("control", "intervention"):
            draft.put(
                example(
                    "arm", "100 people" if design == "individual" else "12 clusters", owner=name
                )
            )


def choose(draft: Draft, design: str) -> Collection[Place]:
    old, new = patterns.shelf_of(design_of(draft)), patterns.shelf_of(design)
    if old != new:
        draft.declare_nouns()
        if not draft.swap(patterns.is_of_the_layout, old, new):
            _start(draft, design)
    one = made("periods", "1 baseline")
    stated = draft.get("periods", "baseline")
    if design == "parallel" and stated:
        draft.shelve(DISPLACED, draft.take(lambda item: item is stated))
    elif design == "baseline" and (stated is None or stated.values == ("0",)):
        earlier = draft.unshelve(DISPLACED, one)
        draft.put(earlier if earlier and earlier.values != ("0",) else one)
    return ()


def _set_arms(draft: Draft, wanted: int) -> None:
    counts = draft.all("arm", "units")
    names = [item.owner for item in counts]
    extra = draft.take(lambda item: item.keyword == "arm" and item.owner in names[wanted:])
    waiting = draft.shelf["arms"] = [*extra, *draft.shelf.get("arms", [])]
    last = [item for item in draft.all("arm") if item.owner == names[:wanted][-1]]
    for _ in range(len(names), wanted):
        earlier = (i.owner for i in waiting if i.slot == "units" and i.name == counts[0].name)
        unused = (f"intervention {number}" for number in count(2))
        name = next(each for own in (earlier, unused) for each in own if each not in names)
        items = [item for item in waiting if item.owner == name]
        if not any(item.slot == "units" and item.name == counts[0].name for item in items):
            # A count that all arms share is the new one's too.
            is_shared = is_all_alike(item.text for item in counts)
            items = [
                i if i.slot == "units" and is_shared else i.marked(Whose.EXAMPLE) for i in last
            ]
        names.append(name)
        for item in items:
            draft.put(replace(item, owner=name))
    draft.shelf["arms"] = [item for item in waiting if item.owner not in names[:wanted]]


def _shape(
    draft: Draft, label: str, said: str, value: int, allowed: range, write: Callable[[int], None]
) -> Control:
    def act(text: str) -> Collection[Place]:
        write(whole_number(text, allowed))
        return ()

    kept = questions.keeping_the_question(draft, act)
    return Control(f"shape|{label}", "design", "number", label, str(value), kept, said)


def _shapes(draft: Draft, design: str) -> Iterator[Control]:
    rows, shape = patterns.rows_of(draft), partial(_shape, draft)
    if arms := draft.all("arm", "units"):
        said = "The first is the control."
        yield shape("Arms", said, len(arms), range(2, _MOST_ARMS + 1), partial(_set_arms, draft))
    elif design == "crossover":
        said, allowed = "Two for AB and BA, four for ABAB and BABA.", range(2, _MOST_IN_A_GRID + 1)
        yield shape("Periods", said, len(rows[0]), allowed,
                    lambda n: _write_crossover(draft, patterns.counts_of(draft), n))  # fmt: skip
    elif design == "staircase":
        described = (
            ("Sequences", "Each crosses over one period after the last."),
            ("Periods before crossing", "Observed under control."),
            ("Periods after crossing", "Observed under the intervention."),
        )
        for place, (label, said) in enumerate(described):

            def write(number: int, place: int = place) -> None:
                numbers = [number if n == place else old for n, old in enumerate(_stairs(rows))]
                _write_staircase(draft, patterns.counts_of(draft), *numbers)

            allowed = range(1 if place else 2, _MOST_IN_A_GRID + 1)
            yield shape(label, said, _stairs(rows)[place], allowed, write)


def _count(draft: Draft, key: str, label: str, items: list[Item], index: int = -1) -> Control:
    """One field for the same number of several items."""

    def act(value: str) -> Collection[Place]:
        for item in items:
            now = draft.get(item.keyword, item.slot, item.owner) or item
            fields.set_number(draft, now, index % len(item.values), value)
        return [item.place for item in items]

    is_alike = is_all_alike(item.values[index] for item in items)
    return Control(
        key,
        "design",
        "number",
        capital(label),
        items[0].values[index] if is_alike else "",
        act,
        default="" if is_alike else "differ",
        is_example=is_alike and all(item.whose[index] for item in items),
        places=tuple(item.place for item in items) if is_alike else (),
        is_a_value=True,
    )


def _multiple(draft: Draft, item: Item) -> Control:
    def act(value: str) -> Collection[Place]:
        draft.put(questions.with_multiple(item, value))
        return [item.place]

    value = item.values[0] if item.values[1:] else ""
    label, said = (
        f"Allocation ratio for {item.owner or 'each sequence'}",
        QUANTITIES["multiple"].help,
    )
    key = f"multiple|{item.owner}"
    return Control(
        key, "design", "number", label, value, act, said, default="1", is_in_view=bool(value)
    )


def _counts(draft: Draft) -> Iterator[Control]:
    if not (counts := [item for item in draft.items if item.slot == "units"]):
        return
    first, unit = counts[0], draft.nouns.say(counts[0].name)
    if first.keyword == "steps" and first.values[1:]:
        steps = _count(draft, "steps", "steps", counts, 0)
        yield replace(steps, help=QUANTITIES["steps"].help, places=())
    where = {"arm": "in each arm", "steps": "at each step"}.get(first.keyword, "in each sequence")
    has_multiples = first.keyword != "steps" and any(item.values[1:] for item in counts)
    where += ", times its ratio" * has_multiples
    said = "As randomized, before any losses."
    own_words = fields.own_words(draft, first, "clusters people person")
    yield (
        shared := replace(_count(draft, "count", f"{unit} {where}{own_words}", counts), help=said)
    )
    for item in counts if first.keyword != "steps" else ():
        if counts[1:]:
            name = f"sequence {item.owner}" if item.owner.isdecimal() else item.owner
            label = f"{unit} in {name}{fields.own_words(draft, item, 'clusters people person')}"
            own = _count(draft, f"count|{item.owner}", label, [item])
            yield replace(own, is_in_view=not shared.value, places=() if shared.value else own.places,
                          is_example=own.is_example and not shared.is_example)  # fmt: skip
        if item.values[1:] or (item.values[-1] == UNKNOWN and counts[1:]):
            yield _multiple(draft, item)


def controls(draft: Draft) -> Iterator[Control]:
    design = design_of(draft)
    has_table = design == "table" or draft.shelf.get("table")
    labels = {name: label for name, (label, _) in DESIGNS.items() if name != "table" or has_table}
    act = questions.keeping_the_question(draft, partial(choose, draft))
    offered = options(labels if design else {"": "Choose one", **labels})
    said = draft.nouns.say(DESIGNS[design][1]) if design else ""
    yield Control("design", "design", "choice", "Design", design, act, said, offered)
    yield from _shapes(draft, design)
    yield from _counts(draft)
    yield from patterns.controls(draft, design)
