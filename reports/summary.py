"""One result at a glance: the answer and its cautions, then the assumptions, then the arithmetic."""

from collections.abc import Iterable, Iterator

from trialspec.core.diagnostics import Diagnostic
from trialspec.planning.result import PowerResult
from trialspec.reports import decisions, facts
from trialspec.reports.content import Facts, Heading, Part, Table
from trialspec.reports.diagram import diagram
from trialspec.reports.numbers import degrees, number, probability
from trialspec.reports.prose import claim, outcomes, precision
from trialspec.reports.words import analysis, looks, people
from trialspec.reports.words.solution import as_answer, solution


def summary(result: PowerResult, name: str = "") -> list[Part]:
    title, layout = ": ".join(filter(None, (name, result.title))), result.trial.layout
    opening: list[Part] = [
        *([Heading(title)] if title else []),
        Facts([*_answer(result), *_warnings(result.diagnostics), *_context(result)]),
        *_tables(result),
        *(diagram(layout) if layout.duration > 1 or layout.kind != "arms" else []),
    ]
    if result.outcomes:
        return [*opening, Facts(facts.of_the_design(result)), *_of_each_outcome(result)]
    return [*opening, Facts(facts.of_the_trial(result)), Facts(facts.of_the_calculation(result))]


def findings(result: PowerResult) -> list[Part]:
    """For the page, which shows the warnings and the design apart."""
    first = [*_answer(result), *_context(result)]
    if result.outcomes:
        shared = Facts([*first, *facts.of_the_design(result)])
        return [shared, *_tables(result), *_of_each_outcome(result)]
    stated = [*facts.of_the_trial(result), *facts.of_the_calculation(result)]
    return [Facts([*first, *stated]), *_tables(result)]


def _tables(result: PowerResult) -> list[Part]:
    return [*decisions.of_outcomes(result), *decisions.of_looks(result), *_further_tests(result)]


def _of_each_outcome(result: PowerResult) -> Iterator[Part]:
    for each in result.outcomes:
        stated = [*facts.of_the_outcome(each), *facts.of_the_calculation(each)]
        yield Heading(decisions.heading(each), 3)
        yield Facts([*_answer(each), *_checks(each), *stated])
        yield from _further_tests(each)


def _answer(result: PowerResult) -> Iterator[facts.Fact]:
    if result.solved:
        yield "Answer", solution(result, result.solved)
    if result.outcomes:
        yield from outcomes.facts(result)
        return
    if result.trial.half_width:
        yield "Half-width", precision.as_a_fact(result)
    if not result.has_power:
        return
    power = analysis.headline(result)
    if not claim.is_true_power(result):
        yield "Power", f"{power}, which is how often the test rejects, and is not a true power"
    elif analysis.whose(result):
        yield "Power", power
    else:
        yield "Power", f"{power} {claim.purpose(result)}{looks.beside_the_fixed_design(result)}"


def _context(result: PowerResult) -> Iterator[facts.Fact]:
    before = " before losses" if any(each.losses for each in result.trial.each_outcome) else ""
    yield (
        "In all",
        ", ".join(people.totals(result)) + before + ", if it runs to the end" * bool(result.looks),
    )
    if result.looks:
        yield "On average", looks.expected(result)
    if not result.outcomes:
        yield from _checks(result)


def _checks(result: PowerResult) -> Iterator[facts.Fact]:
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
    if not result.has_power:
        return decisions.of_intervals(result)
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
    powers = [Table(["Comparison", "power", "alpha", estimate, "ncp", "ddf"], rows)] if rows else []
    return [*powers, *decisions.of_intervals(result)]


def _warnings(diagnostics: Iterable[Diagnostic]) -> list[facts.Fact]:
    return [("Warning", f"{d.message} ({d.span.place})") for d in diagnostics]


def warnings(diagnostics: Iterable[Diagnostic]) -> list[Part]:
    return [Facts(pairs)] if (pairs := _warnings(diagnostics)) else []
