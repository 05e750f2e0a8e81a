"""What a trial calls its units."""

import re
from typing import NamedTuple


class Noun(NamedTuple):
    one: str
    many: str

    def counted(self, count: float) -> str:
        return f"{count:,.10g} {self.one if count == 1 else self.many}"


class Nouns(NamedTuple):
    block: Noun = Noun("block", "blocks")
    cluster: Noun = Noun("cluster", "clusters")
    subcluster: Noun = Noun("subcluster", "subclusters")
    person: Noun = Noun("person", "people")
    period: Noun = Noun("period", "periods")

    def say(self, phrase: str) -> str:
        """A phrase of ours in the trial's own words. It must hold none of the user's text."""
        own = {
            usual: word
            for pair in zip(Nouns(), self, strict=True)
            for usual, word in zip(*pair, strict=True)
        }
        return re.sub("[a-z]+", lambda found: own.get(found[0], found[0]), phrase)
