"""The sample size text: a paragraph for the trial, and a shorter one for the method.

With several outcomes, each has a paragraph of its own between those. It has what CONSORT's cluster
and stepped wedge extensions ask for under item 7a. What it leaves out is in the table of `reports/facts.py`.
"""

from collections.abc import Iterator
from dataclasses import replace

from trialspec.dsl.trial import is_count
from trialspec.planning.result import PowerResult
from trialspec.reports.content import Paragraph
from trialspec.reports.formats import html, latex, markdown
from trialspec.reports.prose import assumptions, claim, looks, method, outcomes, precision, size

BREAK = "\n\n"


def paragraphs(result: PowerResult) -> list[str]:
    """The answer to the question comes first: the size if that was solved for, or else the power."""
    asks_for_size = bool(result.solved and is_count(result.solved.quantity))
    if result.outcomes:
        power = [*outcomes.claim_of_the_trial(result, follows_the_size=asks_for_size)]
    else:
        power = [*_claim(result, follows_the_size=asks_for_size)]
    recruited = size.size(result)
    opening = [
        *([recruited, *power] if asks_for_size else [*power, recruited]),
        *size.schedule(result),
    ]
    if not result.outcomes:
        of_the_trial = [*opening, *_rests_on(result)]
        return [" ".join(of_the_trial), " ".join(method.method(result))]
    opening += outcomes.rule(result)
    varied = (replace(e, trial=result.trial.with_its_axes(e.trial)) for e in result.outcomes)
    own = [[*outcomes.claim_of_one(result, each), *_rests_on(each)] for each in varied]
    return [" ".join(each) for each in (opening, *own, outcomes.methods(result))]


def _claim(result: PowerResult, *, follows_the_size: bool) -> Iterator[str]:
    if result.trial.half_width:
        yield precision.claim(result, "This gives" if follows_the_size else "The trial has")
    if precision.is_worth_a_power(result):
        is_first = not result.trial.half_width
        yield from claim.claim(result, follows_the_size=follows_the_size and is_first)


def _rests_on(result: PowerResult) -> list[str]:
    return [
        *assumptions.assumptions(result),
        *assumptions.consequences(result),
        *assumptions.uncertainty(result),
        *claim.further_tests(result),
        *looks.looks(result),
    ]


def paragraph(result: PowerResult) -> str:
    return BREAK.join(paragraphs(result))


def formatted(text: str, form: str) -> str:
    """As the source of a document in `markdown`, `latex` or `html`."""
    if form == "html":
        return html.fragment(map(Paragraph, text.split(BREAK)))
    escape = latex.escape if form == "latex" else markdown.escape
    return BREAK.join(map(escape, text.split(BREAK)))
