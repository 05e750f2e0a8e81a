"""The trial's own nouns: those that it declares, and those that its items use."""

from trialspec.core.nouns import Noun, Nouns
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match


def read_nouns(reader: Reader) -> Nouns:
    used: dict[str, tuple[Noun, Match]] = {}
    for match in reader.matches:
        for role, noun in match.nouns.items():
            if (match.form.slot, role) == ("size", "cluster") and reader.one("subclusters"):
                # A size is for a subcluster, though the same words match a cluster first.
                continue
            for other_role, (other, first) in used.items():
                if (other_role == role) != (other == noun):
                    fix = "Use one word for each kind of unit, and a different one for each"
                    this = f"`{noun.many}` for {_many(role)}"
                    that = f"`{other.many}` for {_many(other_role)}"
                    reader.conflict(match.span, this, that, first.span, fix)
            used.setdefault(role, (noun, match))
    nouns = {role: noun for role, (noun, _) in used.items()}
    if (blocks := reader.one("blocks")) and (
        named := reader.lexicon.get(blocks.head.text.lower().removesuffix("s"))
    ):
        nouns.setdefault("block", named[0])
    return Nouns(**{**nouns, **reader.declared_nouns})


def _many(role: str) -> str:
    noun: Noun = getattr(Nouns(), role)
    return noun.many
