"""Text that is nearly a specification."""

import re

from hypothesis import strategies as st
from samples import CASES, EXAMPLES

from trialspec.dsl.lexicon.vocabulary import KEYWORDS

SOUND = [
    path.read_text() for path in sorted([*CASES.glob("*/*.trial"), *EXAMPLES.glob("planning/*")])
]
_STATEMENTS = [
    f"{k.example.partition(':')[0]}: {f.example}" for k in KEYWORDS.values() for f in k.forms
]
_ITEMS = [f", {form.example}" for keyword in KEYWORDS.values() for form in keyword.forms]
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
