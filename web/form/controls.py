"""What the form is made of. A control shows a part of the draft, and knows how to change it."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from trialspec.web.form.items import Place

# It gives the places of the items that it has written.
Act = Callable[[str], Collection[Place]]
UNREADABLE = "This cannot be read. Write one number, without commas or spaces, as in 0.02 or 1000."
NEEDED = "This trial needs a number here."


class UnreadableError(Exception):
    """What was typed cannot go into the text. The message says why."""


class Option(NamedTuple):
    value: str
    label: str
    is_allowed: bool = True


@dataclass(frozen=True)
class Control:
    key: str
    section: str
    kind: Literal["number", "values", "text", "choice", "switch", "cards", "file", "button", "cell"]
    label: str
    value: str
    act: Act
    help: str = ""
    options: tuple[Option, ...] = ()
    # What holds while it is empty.
    default: str = ""
    is_example: bool = False
    # Any other is one click away.
    is_in_view: bool = True
    # The key of the field whose unit it chooses.
    beside: str = ""
    # The items whose errors it shows.
    places: tuple[Place, ...] = ()
    # Whether it only replaces a number, and leaves the trial's shape as it is.
    is_a_value: bool = False


def options(labels: dict[str, str]) -> tuple[Option, ...]:
    return tuple(Option(*pair) for pair in labels.items())


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def whole_number(text: str, allowed: range) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 9 and int(text) in allowed):
        raise UnreadableError(f"Write a whole number from {allowed[0]} to {allowed[-1]}.")
    return int(text)


def is_all_alike(values: Iterable[object]) -> bool:
    return len({*values}) == 1
