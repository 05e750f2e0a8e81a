"""The files that a specification or a document may read, which no output may replace.

They are found in the text alone, because a specification with errors still needs its files.
"""

import re
import unicodedata
from pathlib import Path

from trialspec.core.source import Source

_AFTER_FROM = re.compile(
    "\\bfrom[\\s=]*[\"'\u201c\u201d\u201e\u2018\u2019\u201a\u00ab]?([^\\n]{1,4096})", re.IGNORECASE
)
_END_OF_NAME = re.compile("[\"'\u201c\u201d\u2018\u2019\u00bb,#]|$")


def files_of(source: Source) -> list[Path]:
    """Its own file, and whatever follows a `from`, up to each place where a name could end."""
    names = {Path(source.name).name}
    for found in _AFTER_FROM.finditer(source.text):
        rest = unicodedata.normalize("NFC", found[1])
        names |= {rest[: end.start()].strip() for end in [*_END_OF_NAME.finditer(rest)][:8]}
    return [source.folder / name for name in sorted(names)]
