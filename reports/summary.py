"""One result at a glance: the answer and its cautions, then the assumptions, then the arithmetic."""

from collections.abc import Iterable, Iterator

from trialspec.core.diagnostics import Diagnostic
from trialspec.planning.result import PowerResult
from trialspec.reports import facts
from trialspec.reports.content import Facts, Heading, Part, Table
from trialspec.reports.diagram import diagram
from trialspec.reports.numbers import degrees, number, probability
from trialspec.reports.prose import claim
from trialspec.reports.words import analysis, people
from trialspec.reports.words.solution import as_answer, solution


def summary(result: PowerResult, name: str = "") -> list[Part]:
    title, layout = ": ".join(filter(None, (name, result.title))), result.trial.layout
    return [
        *([Heading(title)] if title else []),
        Facts([*_answer(result), *_warnings(result.diagnostics), *_context(result)]),
        *_further_tests(result),
        *(diagram(layout) if layout.duration > 1 or layout.kind != "arms" else []),
        Facts(facts.of_the_trial(result)),
        Facts(facts.of_the_calculation(result)),
    ]


def findings(result: PowerResult) -> list[Part]:
    """For the page, which shows the warnings and the design apart."""
    stated = [*facts.of_the_trial(result), *facts.of_the_calculation(result)]
    return [Facts([*_answer(result), *_context(result), *stated]), *_further_tests(result)]


def _answer(result: PowerResult) -> Iterator[facts.Fact]:
    if result.solved:
        yield "Answer", solution(result, result.solved)
    power = analysis.headline(result)
    if not claim.is_true_power(result):
        yield "Power", f"{power}, which is how often the test rejects, and is not a true power"
    elif analysis.whose(result):
        yield "Power", power
    else:
        yield "Power", f"{power} {claim.purpose(result)}"


def _context(result: PowerResult) -> Iterator[facts.Fact]:
    before = " before losses" if result.trial.losses else ""
    yield "In all", ", ".join(people.totals(result)) + before
    if found := result.simulation:
        yield (
            "Simulation",
            f"{analysis.simulated(result)}; the formula gives {found.calculated_power:.3f}",
        )
    elif result.check:
        yield "Check", analysis.simulated(result)
    if allocations := analysis.over_allocations(result):
        yield "Range", allocations
    if z := result.z_test:
        figure = f"power {probability(z.power)}"
        if result.solved and z.solved is not None:
            figure = as_answer(result.trial, result.solved.quantity, z.solved)
        yield "Elsewhere", f"a z test gives {figure}; see `trialspec compare`"


def _further_tests(result: PowerResult) -> list[Part]:
    rows = [
        [
            c.name,
            analysis.power(result, c),
            number(c.alpha or result.alpha),
            number(c.effect or 0),
            number(c.ncp),
            degrees(c.ddf),
        ]
        for c in (*result.comparisons, *result.contrasts)
    ]
    estimate = "estimate" if result.link == "identity" else f"estimate ({result.link})"
    return [Table(["Comparison", "power", "alpha", estimate, "ncp", "ddf"], rows)] if rows else []


def _warnings(diagnostics: Iterable[Diagnostic]) -> list[facts.Fact]:
    return [("Warning", f"{d.message} ({d.span.place})") for d in diagnostics]


def warnings(diagnostics: Iterable[Diagnostic]) -> list[Part]:
    return [Facts(pairs)] if (pairs := _warnings(diagnostics)) else []
