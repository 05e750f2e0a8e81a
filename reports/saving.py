"""The one place where files are written: whole or not at all, and never over an input."""

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, either

Content = bytes | str | Iterable[str]
_MOST_LINKS = 40


def suffix_of(path: Path, known: Iterable[str]) -> str:
    if path.suffix.lower() not in known:
        raise SpecError(Problem.FILE_TYPE.about(path, endings=either(known)))
    return path.suffix.lower()


def _unwritable(path: Path, reason: str) -> SpecError:
    return SpecError(Problem.UNWRITABLE.about(path, reason=reason))


def refuse_unwritable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Commands call this first, so that a long run does not end in a mistyped path."""
    try:
        if path.is_dir():
            raise _unwritable(path, "it is a folder")
        if not path.parent.is_dir():
            raise _unwritable(path, "its folder does not exist")
        # Path.exists raises for a name that is too long.
        if path.exists() and any(os.path.exists(each) and path.samefile(each) for each in inputs):  # noqa: PTH110
            raise _unwritable(path, "it is an input, and would be lost")
    except OSError as error:
        raise _unwritable(path, str(error.strerror).lower()) from None


def _descriptor(path: Path) -> int | None:
    """The open stream that a name such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}/fd", folder) and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _write(path: Path, content: Content) -> None:
    # Opening a stream again by its name would empty the file that it appends to.
    descriptor = _descriptor(path)
    with path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb") as stream:
        for piece in [content] if isinstance(content, bytes | str) else content:
            stream.write(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))


def save(
    files: Mapping[Path, Content], inputs: Iterable[Path] = (), folders: Iterable[Path] = ()
) -> None:
    """All are written under other names first. `folders` are made if they are missing."""
    inputs, path = list(inputs), Path()
    staged: dict[Path, Path] = {}
    made = []
    try:
        for path in folders:
            if not path.is_dir():
                path.mkdir()
                made.append(path)
        for path in files:
            refuse_unwritable(path, inputs)
        for path, content in files.items():
            # A device or a pipe, such as /dev/stdout, must not be replaced by a file.
            if _descriptor(path) is not None or (path.exists() and not path.is_file()):
                _write(path, content)
                continue
            target = Path(os.path.realpath(path))
            staged[target] = target.with_name(f".trialspec-{secrets.token_hex(8)}")
            _write(staged[target], content)
            if target.exists():
                shutil.copymode(target, staged[target])
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise _unwritable(path, str(error.strerror).lower()) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()
        for folder in made:
            # Only an empty folder goes: one that a failure left.
            with contextlib.suppress(OSError):
                folder.rmdir()
