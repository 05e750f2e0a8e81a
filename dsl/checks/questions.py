"""`?` with its target, and the grid that `vary` spans."""

import math
from decimal import Decimal

from trialspec.core import limits
from trialspec.core.messages import Caution, Problem, advise
from trialspec.dsl.checks.clauses import Clause
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.hints.suggestions import span_of_label
from trialspec.dsl.lexicon.spelling import canonical, plain
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import UNKNOWN, Axis, Contrast, Layout, Number, People, Question


def read_question(reader: Reader) -> tuple[Question | None, Number]:
    target = reader.optional("target", "power")
    if not reader.unknowns:
        return None, target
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
            if match.form.slot != "values" and (is_listed or match.name == "from"):
                reader.refuse(
                    match.span,
                    "its length depends on the steps, which are unknown",
                    "Give one value",
                )
    if not reader.item("target", "power"):
        cause = "`?` needs a power to reach"
        reader.missing("target", cause, "a line such as `target: power 0.8`", first.span)
    return None if UNKNOWN in reader.revisions else first, target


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
        reader.report(Caution.NO_EFFECT, adjusted.span, reason=reason)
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


def read_axes(reader: Reader, people: People) -> tuple[Axis, ...]:
    """Call this last, when every number that can vary is known."""
    axes: dict[str, Axis] = {}
    targets: dict[int, Axis] = {}
    scenarios = 1
    for clause in reader.all("vary"):
        key, match = _key(reader, clause, people), clause.items.get("values")
        if key is None or match is None:
            continue
        quantity, number = reader.variables[key]
        # `effect` and `odds ratio` are two keys of one number; a name sets an arm's own apart.
        same = targets.get(id(number)) if " " not in key or key == quantity else axes.get(key)
        if same:
            what = f"`vary {key}`"
            reader.report(Problem.TWICE, clause.head, what=what, place=same.span.place)
            continue
        values = _values(reader, match, limits.SCENARIOS // scenarios, scenarios)
        scenarios *= len(values) or 1
        axes[key] = Axis(key, quantity, values, clause.span)
        if " " not in key or key == quantity:
            targets[id(number)] = axes[key]
    return tuple(axes.values())


def _key(reader: Reader, clause: Clause, people: People) -> str | None:
    if not clause.statement.label:
        return None
    keys = [key for key in reader.variables if key != "power" or reader.unknowns]
    name = "power" if clause.name.lower() == "target" else clause.name
    if noun := reader.lexicon.get(plain(name)):
        name = "clusters" if "cluster" in noun[1] else name
    exact = [key for key in keys if key in (name, name.lower())]
    key = next(
        iter(exact or [key for key in keys if plain(key) in (plain(name), canonical(name))]), None
    )
    span = span_of_label(clause.statement)
    listed = any(not isinstance(size, Number) for size in people.sizes)
    if key is None and any(plain(name) == plain(q.quantity) for q in reader.unknowns):
        reader.refuse(span, "it is the unknown", "Give it a number, or vary something else")
    elif key is None and not any(d.severity == "error" for d in reader.diagnostics):
        what = "a single number of this specification"
        reader.report(Problem.UNKNOWN_NAME, span, name=name, what=what, advice=advise(name, keys))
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


def _values(reader: Reader, match: Match, room: int, scenarios: int) -> tuple[float, ...]:
    """A value outside its quantity's domain is kept: the sweep gives the reason in its row."""
    atoms = match.values if match.name == "range" else entries(match.values[0])
    numbers = []
    for atom in atoms:
        if not isinstance(atom, syntax.Numeral):
            reader.report(Problem.NOT_A_NUMBER, atom.span, name="vary")
            return ()
        numbers.append(atom.value)
    count = len(numbers)
    if match.name == "range":
        # In decimal, so that `0.1 to 0.3 by 0.1` ends on 0.3 exactly.
        start, stop, step = (Decimal(repr(number)) for number in [*numbers, 1.0][:3])
        if len(numbers) == 2 and (start != int(start) or stop != int(stop)):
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
