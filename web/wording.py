"""One result in the page's words: the headline, and what stands under it."""

import re

from trialspec.planning.result import PowerResult, Solved
from trialspec.reports import summary
from trialspec.reports.formats import html
from trialspec.reports.numbers import probability
from trialspec.reports.paragraph import paragraph
from trialspec.reports.prose import claim, outcomes, precision
from trialspec.reports.words import analysis, goal, looks, people, solution
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import quoted
from trialspec.web.form.controls import capital
from trialspec.web.workers import Reply

_BY_SIMULATION = re.compile("`--method simulation`|`trialspec simulate`")


def in_the_pages_terms(message: str) -> str:
    return _BY_SIMULATION.sub("the Simulate button", message)


def _of_a_study(result: PowerResult) -> tuple[str, str]:
    """With several outcomes, or a half-width."""
    trial = result.trial
    if trial.is_for_precision:
        figure = f"Half-width {goal.width(trial, result.figure, 3)}"
        said = precision.claim(
            result.deciding,
            f"For {quoted(trial.outcome.name)}, it has" if trial.outcomes else "It has",
        )
    else:
        name = "Power" if claim.is_true_power(result) else "Rejects in"
        figure, said = (
            f"{name} {analysis.power(result, as_percent=True)}",
            " ".join(outcomes.lead(result)),
        )
    if not (solved := result.solved):
        return figure, said
    found, why = _solution(result, solved)
    return found, f"{why} {said}"


def _solution(result: PowerResult, solved: Solved) -> tuple[str, str]:
    found = capital(solution.answer(result.trial, solved))
    why = solution.solution(result, solved, as_percent=True)[len(found) :].lstrip(", ")
    return found, capital(why)


def _headline(result: PowerResult) -> tuple[str, str]:
    """What was asked for, and the sentences under it."""
    if result.outcomes or result.trial.is_for_precision:
        return _of_a_study(result)
    power = analysis.headline(result, as_percent=True)
    figure = analysis.power(result.targeted, as_percent=True)
    # Further tests can have another level, which the paragraph gives.
    level = "" if result.comparisons else f", {claim.level(result)}"
    if solved := result.solved:
        found, why = _solution(result, solved)
        return found, f"{why} As planned, the power is {power}{level}."
    if not claim.is_true_power(result):
        return (
            f"Rejects in {figure}",
            "This is how often the test rejects, and is not a true power.",
        )
    whose = power.removeprefix(figure).lstrip(",; ")
    return f"Power {figure}", sentence(f"{whose or claim.purpose(result)}{level}")


def _check(result: PowerResult) -> str:
    if result.outcomes:
        said = ((each.name, _check(each)) for each in result.outcomes)
        return " ".join(f"For {quoted(name)}: {text}" for name, text in said if text)
    simulated = analysis.simulated(result, as_percent=True)
    if found := result.simulation:
        formula = probability(found.calculated_power, as_percent=True)
        return sentence(f"{simulated}. For this design the formula gives {formula}")
    is_confirmed = result.check and not (result.check.differs or result.check.inconclusive)
    return sentence(f"as a check, {simulated}") if is_confirmed else ""


def in_words(result: PowerResult) -> Reply:
    headline, said = _headline(result)
    before = " before losses" if any(each.losses for each in result.trial.each_outcome) else ""
    before += f". With the interim looks, expect {looks.expected(result)}" if result.looks else ""
    return {
        "power": headline,
        "solved": f"{said} In all: {', '.join(people.totals(result))}{before}.",
        "check": _check(result),
        "warnings": [*map(in_the_pages_terms, result.warnings)],
        "paragraph": paragraph(result),
        "details": html.fragment(summary.findings(result)),
    }
