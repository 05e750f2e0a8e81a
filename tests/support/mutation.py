"""Text that is nearly a specification."""

import re

from hypothesis import strategies as st
from samples import CASES, EXAMPLES

from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing.forms import forms_of

SOUND = [
    path.read_text() for path in sorted([*CASES.glob("*/*.trial"), *EXAMPLES.glob("planning/*")])
]
FORMS = [(keyword, form) for keyword in STATEMENTS for form in forms_of(keyword)]


def typed(form):
    """Its example, with a value wherever that has none."""
    return form.example.replace("N", "2").replace("[...]", "[0.2, 0.4]")


def line_of(keyword, form):
    return f"{STATEMENTS[keyword].example.partition(':')[0]}: {typed(form)}"


_STATEMENTS = [line_of(keyword, form) for keyword, form in FORMS]
_ITEMS = [f", {typed(form)}" for _, form in FORMS]
_NUMBERS = [
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "0.999999",
    "1e-12",
    "1e-30",
    "1e30",
    "1e6",
    "100%",
    "?",
    ".",
    "[1]",
]
_MARKS = [*"[](),:=#\"'“”?.-+*/%x\n\\ \t×−é试😀\0", "\u2028", "nan", "1,000", "1e999", "\ud800"]


def _mutated(random):
    text = random.choice(SOUND)
    for _ in range(random.randint(1, 4)):
        lines, kind = text.split("\n"), random.randrange(8)
        at = random.randrange(len(lines))
        if kind < 3 and (numbers := list(re.finditer(r"[0-9.]+", text))):
            number = random.choice(numbers)
            text = text[: number.start()] + random.choice(_NUMBERS) + text[number.end() :]
            text += "\ntarget: power 0.8" if "?" in text and "target" not in text else ""
            continue
        if kind == 3:
            lines[at] += random.choice(_ITEMS)
        elif kind == 4:
            lines.insert(at, random.choice([*_STATEMENTS, *random.choice(SOUND).split("\n")]))
        elif kind == 5:
            lines[at] = ""
        else:
            cut = random.randint(0, len(lines[at]))
            lines[at] = (
                lines[at][:cut] + random.choice(_MARKS) + lines[at][cut + random.randint(0, 3) :]
            )
        text = "\n".join(lines)
    return text


nearly_trials = st.randoms(use_true_random=True).map(_mutated)
