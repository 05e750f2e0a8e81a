"""Real time: the length of a period, and what that makes of other times."""

import math
from fractions import Fraction

from trialspec.core.choices import LENGTHS_OF_TIME
from trialspec.core.messages import Problem
from trialspec.core.nouns import Noun
from trialspec.core.quantities import objection
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.nouns import noun_for
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Length


def _as_time(noun: Noun | None) -> Noun | None:
    return Noun(*map(str.lower, noun)) if noun and noun.one.lower() in LENGTHS_OF_TIME else None


def time_in(match: Match) -> Noun | None:
    """The `months` of `6 months baseline`."""
    return _as_time(match.nouns.get("period") or noun_for(match.form.noun))


def needs_length(reader: Reader, match: Match) -> bool:
    """Whether it is in a time that `nouns` does not give as the period's name."""
    return time_in(match) not in (None, _as_time(reader.declared_nouns.get("period")))


def exact(value: float) -> Fraction:
    """As it was typed, so that 0.3 is three times 0.1."""
    return Fraction(str(float(value)))


def share_of(time: Noun | None, length: Length | None) -> Fraction:
    """One period as a share of that time. Without a length, a word of time names the period."""
    if time is None or length is None:
        return Fraction(1)
    own, other = (Fraction(LENGTHS_OF_TIME[unit.one]) for unit in (length.unit, time))
    return exact(length.amount) * own / other


def read_length(reader: Reader) -> Length | None:
    if (match := reader.item("periods", "period length")) is None:
        return None
    amount = reader.optional("periods", "period length").value
    if (unit := time_in(match)) is None:
        reader.refuse(match.span, "it is not a time", "Give it in days, weeks, months or years")
    if unit is None or math.isnan(amount):
        return None
    length, named = Length(amount, unit), _as_time(reader.declared_nouns.get("period"))
    if named and share_of(named, length) != 1:
        reader.refuse(match.span, f"a period is a {named.one}", "Remove it, or that noun")
    return length


def periods_in(
    reader: Reader, keyword: str, slot: str, length: Length | None, default: int | None = None
) -> float:
    """An item that counts periods, and may be written as a time. NaN if it is refused."""
    match = reader.item(keyword, slot)
    if match is None or length is None or (time := time_in(match)) is None:
        return reader.optional(keyword, slot, default).value
    if math.isnan(amount := reader.number(match.values[0], "duration", slot).value):
        return amount
    count = exact(amount) / share_of(time, length)
    if count.denominator > 1:
        reader.report(Problem.PART_OF_A_PERIOD, match.span, count=float(count), length=length)
    elif error := objection(slot, float(count), match.span):
        reader.diagnostics.append(error)
    else:
        return float(count)
    return math.nan
