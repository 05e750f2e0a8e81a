"""What one cell says."""

import re
import unicodedata
from functools import lru_cache

CONTROL, INTERVENTION, UNOBSERVED = "control", "intervention", "not observed"
TRANSITION = "transition"

_MEANINGS = {
    word: meaning
    for meaning, listed in {
        CONTROL: "control, ctrl, ctl, con, usual care, standard care, standard of care, routine care, "
        "usual practice, tau, uc, soc, unexposed, untreated, no intervention, pre intervention, "
        "placebo, false, no, off, c, f, n, o",
        INTERVENTION: "intervention, int, treatment, treated, trt, exposed, experimental, active, "
        "post intervention, true, yes, on, i, t, x, y, \u2713, \u2714",
        TRANSITION: "transition, washout, wash out",
        UNOBSERVED: "not observed, unobserved, no data, no data collection, not measured, "
        "not collected, missing",
    }.items()
    for word in listed.split(", ")
}
_MISSING = {"", "na", "n/a", "n.a.", "<na>", "nan", "null", ".", "-", "--", "\u2013", "\u2014"}
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,2})?")
_SPACED = re.compile("[1-9][0-9]{0,2}([ '\u2019][0-9]{3})+")
_ROUGH_NUMBER = re.compile("[~<>\u2248]? ?[0-9]+(,[0-9]{3})*([.,][0-9]+)? ?[%+?]?")
_FOOTNOTE_MARKS = "*\u2020\u2021\u00a7\u00b9\u00b2\u00b3"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])|Err:[0-9]+", re.IGNORECASE)
# Full-width forms become ASCII, and what has no width goes. NFKC would make 121 of 12 and a footnote.
_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((*range(0x200B, 0x2010), 0x2060, 0xFEFF)),
}
_cached = lru_cache(maxsize=4096)


def tidied(text: str) -> str:
    """On one line, without what cannot be seen, and without what keeps Excel from converting it."""
    if text.isascii() and text.isalnum():
        return text
    text = " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN).split())
    return re.sub("""^="(.*)"$|^'(?=[0-9.]+$)""", r"\1", text)


def folded(name: str) -> str:
    """Without case, accents, punctuation and leading zeros."""
    parts = re.findall(r"[0-9]+|[^\W\d_]", unicodedata.normalize("NFKD", name).casefold())
    return "".join(f"{part.lstrip('0')}." if part.isdecimal() else part for part in parts)


def unmarked(text: str) -> str:
    """Without the mark of a footnote."""
    return text.rstrip(_FOOTNOTE_MARKS).rstrip() or text


@_cached
def number_in(text: str) -> float | None:
    text = unmarked(text).replace("\u2212", "-")
    if _SPACED.fullmatch(text):
        text = re.sub("[^0-9]", "", text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def fault_in(text: str) -> tuple[str, str] | None:
    """The cause and the fix, for a cell that a spreadsheet failed to work out."""
    if _SPREADSHEET_ERROR.fullmatch(text):
        return (
            "which is a spreadsheet's error",
            "Mend its formula, or write `NA` if the cluster is not observed then",
        )
    if text.startswith("="):
        return (
            "which is a formula with no saved value",
            "Open the file in a spreadsheet, recalculate it and save it, or type the values",
        )
    return None


@_cached
def is_numeric(text: str) -> bool:
    """Whether it stands for a number, even one that cannot be used."""
    return number_in(text) is not None or bool(_ROUGH_NUMBER.fullmatch(text) or fault_in(text))


@_cached
def meaning_of(text: str) -> str | None:
    """The condition that a common word or letter stands for."""
    words = re.sub(r"\(.*", "", unmarked(text).lower()).replace("-", " ").strip()
    return _MEANINGS.get(re.sub(" (period|phase|condition|arm|group)s?$", "", words))
