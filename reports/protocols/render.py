"""Choose the renderer for a document."""

from collections.abc import Sequence
from pathlib import Path

from trialspec.dsl.arguments import Argument
from trialspec.dsl.documents.reading import DOCUMENT_SUFFIXES
from trialspec.planning.methods import power
from trialspec.reports.protocols import text
from trialspec.reports.protocols.placeholders import Answer
from trialspec.reports.protocols.rendering import Rendering
from trialspec.reports.saving import refuse_unwritable, suffix_of


def render(
    source: Path, path: Path, settings: Sequence[Argument] = (), answer: Answer = power
) -> Rendering:
    """Nothing is written yet. The output keeps the format of its source."""
    kind = DOCUMENT_SUFFIXES[suffix_of(source, DOCUMENT_SUFFIXES)]
    suffix_of(path, [suffix for suffix, other in DOCUMENT_SUFFIXES.items() if other == kind])
    refuse_unwritable(path, [source])
    if kind != "word":
        return text.render(source, kind, path, settings, answer)
    from trialspec.reports.protocols import word

    return word.render(source, path, settings, answer)
