"""A size that is written for more than one cluster or period, and each one's share of it."""

import math
import re
from fractions import Fraction
from functools import partial

from trialspec.core.choices import LayoutKind, Sampling
from trialspec.core.diagnostics import Replacement
from trialspec.core.messages import Caution
from trialspec.dsl.checks.design.times import share_of, time_in
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Basis, Layout, Number, Sequence

_AFTER_LOSSES = re.compile("analy[sz](ed|able)|evaluable|completer|retained", re.IGNORECASE)


def is_total(match: Match) -> bool:
    return "in total" in match.form.words


def _per(match: Match) -> list[str]:
    """`per cluster-period` is `per cluster per period`."""
    return [word for unit in match.form.per for word in unit.split("-")]


def basis_of(reader: Reader, match: Match, layout: Layout, sampling: Sampling) -> Basis | None:
    """None for the people of one cluster, or subcluster, in one period."""
    per, span = _per(match), match.span
    smallest = "subcluster" if reader.one("subclusters") else "cluster"
    scope = _scope(reader, match, layout, smallest)
    period = share_of(time_in(match), layout.length)
    has_new_people = layout.periods > 1 and sampling is not Sampling.COHORT
    if len(per) > len({word == "period" for word in per}):
        reader.refuse(span, "it has one `per` too many", "Keep one for a unit, and one for a time")
    elif is_total(match) and "period" in per:
        fix = f"Give the size of one {smallest} in that time, or the total over all periods"
        reader.refuse(span, "a total is over all periods", fix)
    elif scope == "arm" and layout.kind is not LayoutKind.ARMS:
        fix = f"Give the whole trial's people `in total`, or the size of one {smallest}"
        reader.refuse(span, "this trial has no `arm` lines", fix)
    elif not scope:
        reader.refuse(span, f"a size is for one {smallest}", f"Give the size of one {smallest}")
    elif is_total(match) and has_new_people and sampling is Sampling.OPEN_COHORT:
        first, second = "the people who are there at one time", "all who ever take part"
        reader.ambiguous(span, first, second, or_else=f"the size of one {smallest} in one period")
    elif period != 1 and layout.periods > 1 and sampling is not Sampling.CROSS_SECTIONAL:
        fix = f"Give the people that one {smallest} has at one time"
        reader.refuse(span, "a cohort is not recruited anew in each period", fix)
    elif has_new_people and sampling is Sampling.CROSS_SECTIONAL and _is_silent_on_time(match):
        texts = f"{span.text} per period", f"{span.text} in total"
        reader.ambiguous(span, "in each period", "over all periods", *texts)
    else:
        passes = scope == "subcluster" and layout.subclusters and layout.subclusters.new_each_period
        basis = Basis(scope, is_total(match) and has_new_people and not passes)
        if period != 1:
            basis = basis._replace(time=time_in(match), period=period)
        return None if basis == Basis(smallest) else basis
    return None


def query_group(reader: Reader, match: Match, layout: Layout) -> None:
    """In a protocol a group is an arm, unless the trial counts groups. Released versions read a cluster."""
    noun = match.nouns.get("cluster")
    named = (own for each in reader.matches if each is not match for own in each.nouns.values())
    is_open = noun and noun.one == "group" and noun not in (*named, *reader.declared_nouns.values())
    if is_open and noun == layout.nouns.cluster and layout.kind is LayoutKind.ARMS:
        warning = Caution.SIZE_PER_GROUP.at(match.span)
        texts = (re.sub(r"(?i)groups?\b", unit, match.span.text) for unit in ("arm", "cluster"))
        reader.diagnostics.append(warning.offering(*(Replacement(match.span, t) for t in texts)))


def query_words(reader: Reader, match: Match, layout: Layout) -> None:
    """Those of a size that say more than the calculation takes from them."""
    if reader.one("attrition") and _AFTER_LOSSES.search(match.span.text):
        reader.report(Caution.LOSSES_TWICE, match.span)
    is_untimed = layout.periods == 1 and not layout.length and "period" not in reader.declared_nouns
    if is_untimed and (time := time_in(match)):
        reader.report(Caution.ONE_PERIOD_OF_TIME, match.span, time=time.one)


def _is_silent_on_time(match: Match) -> bool:
    return bool(match.form.per) and "period" not in _per(match) and not is_total(match)


def _scope(reader: Reader, match: Match, layout: Layout, smallest: str) -> str:
    """Whose people it counts. Nothing if it names a unit that cannot have a size."""
    unit = next((word for word in _per(match) if word != "period"), None)
    if unit is None:
        whole = "trial" if match is reader.item("size", "size") else "arm"
        return whole if is_total(match) else smallest
    if unit in (smallest, "arm"):
        return unit
    if unit == "cluster":
        # A noun for a subcluster matches a cluster first.
        noun = match.nouns.get("cluster", layout.nouns.cluster)
        if noun == layout.nouns.subcluster:
            return smallest
        if noun == layout.nouns.cluster and is_total(match):
            return unit
    return ""


def shared_out(written: list[Number], basis: Basis, layout: Layout) -> tuple[Number, ...]:
    """The size in each sequence, from the number that is written for it."""
    cells = [_cells(basis, layout, sequence) for sequence in layout.sequences]
    formula = partial(_share, basis.period)

    def share(people: Number, among: Number) -> Number:
        return Number.derived(formula, people.span, people, among, keys=people.keys)

    if basis.scope == "trial":
        return (share(written[0], Number.derived(_sum, layout.span, *cells)),) * len(cells)
    return tuple(map(share, written, cells))


def _share(period: Fraction, people: float, cells: float) -> float:
    """With one division, so that a whole size is exactly whole."""
    return people * float(period.numerator) / (cells * float(period.denominator))


def _cells(basis: Basis, layout: Layout, sequence: Sequence) -> Number:
    """The counts can be unknown or vary, so they stay numbers."""
    fixed, counts = sum(map(bool, sequence.cells)) if basis.over_periods else 1, []
    if basis.scope != "subcluster" and layout.subclusters:
        counts.append(layout.subclusters.count)
    if basis.scope in ("trial", "arm"):
        counts.append(sequence.units)
        if sequence.per_block and layout.blocks and layout.blocks.count:
            counts.append(layout.blocks.count)
        fixed *= len(layout.starts) if sequence.per_batch else 1
    return Number.derived(_product, sequence.span, Number(fixed, sequence.span), *counts)


def _sum(*terms: float) -> float:
    return sum(terms)


def _product(*factors: float) -> float:
    return math.prod(factors)
