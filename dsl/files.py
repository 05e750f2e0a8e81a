"""The one place where files are read and decoded."""

import codecs
import re
import sys
from pathlib import Path

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source, Span

STANDARD_INPUT = "-"
# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def unreadable(path: object, reason: str, advice: str, at: Span | None = None) -> SpecError:
    span = at or Source(str(path), "").start
    return SpecError(Problem.UNREADABLE.at(span, path=str(path), reason=reason, advice=advice))


def read_bytes(path: Path, limit: int, at: Span | None = None) -> bytes:
    """A file's content. `at` is the line of a specification that names the file."""
    try:
        if path.is_dir():
            raise unreadable(path, "it is a folder", "Name a file.", at)
        # A pipe or a device that a specification names could block for ever.
        if at and path.exists() and not path.is_file():
            raise unreadable(path, "it is not an ordinary file", "Name a file.", at)
        with path.open("rb") as stream:
            return _within(limit, stream.read(limit + 1), path, at)
    except FileNotFoundError:
        advice = "Paths are relative to the specification's folder." if at else "Check the path."
        raise unreadable(path, "there is no such file", advice, at) from None
    except SpecError:
        raise
    except (OSError, ValueError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).lower()
        raise unreadable(path, reason, "Check the path and its permissions.", at) from None


def _within(limit: int, content: bytes, path: object, at: Span | None) -> bytes:
    if len(content) > limit:
        reason = f"it is over the limit of {limit:,} bytes"
        raise unreadable(path, reason, "Check that it is the right file, or shorten it.", at)
    return content


def decode(content: bytes, path: object, at: Span | None = None) -> tuple[str, str]:
    """Text, with its byte-order mark if it has one, and the encoding that gives the bytes back."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not _BINARY.search(text):
            return text, encoding
    raise unreadable(path, "it is not a text file", "Save it as plain text, in UTF-8.", at)


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    # UTF-16 without a mark shows as a zero in every other byte.
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]


def read_text(path: Path, limit: int, at: Span | None = None) -> str:
    return decode(read_bytes(path, limit, at), path, at)[0].removeprefix("\ufeff")


def read_source(path: str | Path) -> Source:
    """A `.trial` file, or standard input for `-`."""
    limit = limits.SPECIFICATION_BYTES
    if path == STANDARD_INPUT:
        name = "<stdin>"
        content = _within(limit, sys.stdin.buffer.read(limit + 1) if sys.stdin else b"", name, None)
        return Source(name, decode(content, name)[0])
    return Source(str(path), read_text(Path(path), limit), Path(path).absolute().parent)
