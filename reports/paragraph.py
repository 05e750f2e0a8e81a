"""The sample size text: a paragraph for the trial, and a shorter one for the method.

It has what CONSORT's cluster and stepped wedge extensions ask for under item 7a. What it leaves
out is in the table of `reports/facts.py`.
"""

from trialspec.dsl.trial import is_count
from trialspec.planning.result import PowerResult
from trialspec.reports.content import Paragraph
from trialspec.reports.formats import html, latex, markdown
from trialspec.reports.prose import assumptions, claim, method, size

BREAK = "\n\n"


def paragraphs(result: PowerResult) -> list[str]:
    """The answer to the question comes first: the size if that was solved for, or else the power."""
    asks_for_size = bool(result.solved and is_count(result.solved.quantity))
    power, recruited = [*claim.claim(result, follows_the_size=asks_for_size)], size.size(result)
    of_the_trial = [
        *([recruited, *power] if asks_for_size else [*power, recruited]),
        *size.schedule(result),
        *assumptions.assumptions(result),
        *assumptions.consequences(result),
        *assumptions.uncertainty(result),
        *claim.further_tests(result),
    ]
    return [" ".join(of_the_trial), " ".join(method.method(result))]


def paragraph(result: PowerResult) -> str:
    return BREAK.join(paragraphs(result))


def formatted(text: str, form: str) -> str:
    """As the source of a document in `markdown`, `latex` or `html`."""
    if form == "html":
        return html.fragment(map(Paragraph, text.split(BREAK)))
    escape = latex.escape if form == "latex" else markdown.escape
    return BREAK.join(map(escape, text.split(BREAK)))
