"""The trial's own nouns: those that it declares, and those that its items use."""

import re

from trialspec.core.choices import LENGTHS_OF_TIME
from trialspec.core.messages import Caution
from trialspec.core.nouns import Noun, Nouns
from trialspec.dsl.checks.design.times import needs_length, time_in
from trialspec.dsl.checks.outcomes.units import is_an_amount
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.nouns import head_of, usual_roles
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Length

_GROUP = Noun("group", "groups")


def read_nouns(reader: Reader, length: Length | None) -> Nouns:
    used: dict[str, tuple[Noun, Match]] = {}
    timing = (each for clause in reader.all("periods") for each in clause.items.values())
    # Once `periods` speaks of time, words of time are converted and name nothing.
    is_timed = length or any(needs_length(reader, each) for each in timing)
    for match in (each for each in reader.matches if not is_an_amount(each)):
        for role, noun in ((r, noun) for r, noun in match.nouns.items() if r in Nouns._fields):
            if role == "period" and is_timed and time_in(match):
                continue
            if (match.form.slot, role) == ("size", "cluster") and reader.one("subclusters"):
                # A size is for a subcluster, though the same words match a cluster first.
                continue
            for other_role, (other, first) in used.items():
                if _clash(role, noun, other_role, other):
                    fix = "Use one word for each kind of unit, and a different one for each"
                    this = f"`{noun.many}` for {_many(role)}"
                    that = f"`{other.many}` for {_many(other_role)}"
                    reader.conflict(match.span, this, that, first.span, fix)
            used.setdefault(role, (noun, match))
            if role == "period" and (own := reader.declared_nouns.get(role)):
                _refuse_another_length(reader, match, noun, own)
    _query_groups(reader)
    if "cluster" in used and "cluster" not in reader.declared_nouns:
        _query_people_as_clusters(reader, *used["cluster"])
    nouns = {role: noun for role, (noun, _) in used.items()}
    if length and length.amount == 1:
        nouns.setdefault("period", length.unit)
    if (blocks := reader.one("blocks")) and (
        named := reader.lexicon.get(blocks.head.text.lower().removesuffix("s"))
    ):
        nouns.setdefault("block", named[0])
    return Nouns(**{**nouns, **reader.declared_nouns})


def _clash(role: str, noun: Noun, other_role: str, other: Noun) -> bool:
    """Two words for groups may be two levels, but two for people are the same people."""
    if role == other_role:
        return noun != other and role != "person"
    are_the_two_ends = {role, other_role} == {"cluster", "person"}
    return noun == other or (are_the_two_ends and head_of(noun) == head_of(other))


def _query_people_as_clusters(reader: Reader, noun: Noun, match: Match) -> None:
    if usual_roles(noun) == ("person",):
        reader.report(Caution.PEOPLE_AS_CLUSTERS, match.span, one=noun.one, many=noun.many)


def is_per_group(match: Match) -> bool:
    return match.form.slot == "units" and match.nouns.get("block") == _GROUP


def _query_groups(reader: Reader) -> None:
    """In a protocol `per group` is per arm, unless the trial calls its blocks groups."""
    blocks = reader.item("blocks", "blocks")
    named = reader.declared_nouns.get("block") or (blocks and blocks.nouns.get("block"))
    if blocks and named == _GROUP:
        return
    for match in filter(is_per_group, reader.matches):
        if blocks and "cluster" not in match.nouns:
            # Released versions read these, so stored files that have them must open.
            reader.report(Caution.PER_GROUP, match.span)
        else:
            count = re.split("(?i) per[ -]*group", match.span.text)[0]
            meanings = "in the whole arm or step", "in each block"
            reader.ambiguous(match.span, *meanings, count, f"{count} per block")


def _refuse_another_length(reader: Reader, match: Match, used: Noun, own: Noun) -> None:
    if used.one != own.one.lower() and {used.one, own.one.lower()} <= {*LENGTHS_OF_TIME}:
        reason = f"a period is a {own.one}, and only a stated length converts times"
        reader.refuse(
            match.span, reason, f"Give it in {own.many}, or add `1 {own.one} each` to `periods`"
        )


def _many(role: str) -> str:
    noun: Noun = getattr(Nouns(), role)
    return noun.many
