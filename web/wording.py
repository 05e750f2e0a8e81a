"""One result in the page's words: the headline, and what stands under it."""

import re

from trialspec.planning.result import PowerResult
from trialspec.reports import summary
from trialspec.reports.formats import html
from trialspec.reports.numbers import probability
from trialspec.reports.paragraph import paragraph
from trialspec.reports.prose import claim
from trialspec.reports.words import analysis, people, solution
from trialspec.reports.words.clauses import sentence
from trialspec.web.form.controls import capital
from trialspec.web.workers import Reply

_BY_SIMULATION = re.compile("`--method simulation`|`trialspec simulate`")


def in_the_pages_terms(message: str) -> str:
    return _BY_SIMULATION.sub("the Simulate button", message)


def _headline(result: PowerResult) -> tuple[str, str]:
    """What was asked for, and the sentences under it."""
    power = analysis.headline(result, as_percent=True)
    figure = analysis.power(result.targeted, as_percent=True)
    # Further tests can have another level, which the paragraph gives.
    level = "" if result.comparisons else f", {claim.level(result)}"
    if solved := result.solved:
        found = capital(solution.answer(result.trial, solved))
        why = solution.solution(result, solved, as_percent=True)[len(found) :].lstrip(", ")
        return found, f"{capital(why)} As planned, the power is {power}{level}."
    if not claim.is_true_power(result):
        return (
            f"Rejects in {figure}",
            "This is how often the test rejects, and is not a true power.",
        )
    whose = power.removeprefix(figure).lstrip(",; ")
    return f"Power {figure}", sentence(f"{whose or claim.purpose(result)}{level}")


def _check(result: PowerResult) -> str:
    simulated = analysis.simulated(result, as_percent=True)
    if found := result.simulation:
        formula = probability(found.calculated_power, as_percent=True)
        return sentence(f"{simulated}. For this design the formula gives {formula}")
    is_confirmed = result.check and not (result.check.differs or result.check.inconclusive)
    return sentence(f"as a check, {simulated}") if is_confirmed else ""


def in_words(result: PowerResult) -> Reply:
    headline, said = _headline(result)
    before = " before losses" if result.trial.losses else ""
    return {
        "power": headline,
        "solved": f"{said} In all: {', '.join(people.totals(result))}{before}.",
        "check": _check(result),
        "warnings": [*map(in_the_pages_terms, result.warnings)],
        "paragraph": paragraph(result),
        "details": html.fragment(summary.findings(result)),
    }
