"""A filled document, and whether the files on disk still match it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from trialspec.core.diagnostics import Diagnostic
from trialspec.reports.content import Picture
from trialspec.reports.saving import save


@dataclass(frozen=True)
class Rendering:
    path: Path
    content: bytes
    inputs: list[Path]
    warnings: list[Diagnostic]
    filled: int
    pictures: dict[Path, Picture] = field(default_factory=dict)
    # What must be equal in two files that say the same.
    essence: Callable[[bytes], object] = bytes

    def save(self) -> None:
        images = {path: picture.image(path.suffix[1:]) for path, picture in self.pictures.items()}
        save({**images, self.path: self.content}, self.inputs, {path.parent for path in images})

    def stale(self) -> list[Path]:
        """The files that are missing or out of date."""
        found = [
            p for p, each in self.pictures.items() if each.fingerprint.encode() not in _read(p)
        ]
        saved = _read(self.path)
        is_current = saved and self.essence(saved) == self.essence(self.content)
        return found if is_current else [self.path, *found]


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError:
        return b""
