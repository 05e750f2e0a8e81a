"""What a report says, in the order in which a funder reads it."""

from collections.abc import Iterator
from dataclasses import replace

from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial, is_count
from trialspec.planning.compare.usual import usual_formula
from trialspec.planning.result import PowerResult
from trialspec.reports import evidence, facts
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.numbers import percent, whole_degrees
from trialspec.reports.paragraph import paragraphs
from trialspec.reports.prose import claim
from trialspec.reports.references import references
from trialspec.reports.words import analysis, outcome, people
from trialspec.reports.words.solution import solution


def sections(trial: Trial, result: PowerResult, script: str = "") -> list[Part]:
    """`trial` is as written, with any `?`. `script` names the R script beside the report."""
    figures, usual, layout = pictures(trial, result), usual_formula(trial, result), trial.layout
    topics, sources = references(result, usual.method)
    sizes = [figures[name] for name in ("power-by-clusters", "clusters-by-size") if name in figures]
    has_periods = layout.duration > 1
    return _numbered(
        [
            *_answer(result),
            *evidence.beside_the_usual_formula(result, usual),
            *_further_tests(result),
            Heading("Sample size"),
            *map(Paragraph, paragraphs(result)),
            *([Heading("Other sizes")] if sizes else []),
            *sizes,
            Heading("Other assumptions"),
            *evidence.other_assumptions(trial, result),
            *([figures["curves"]] if trial.axes or not sizes else []),
            Heading("Design and assumptions"),
            *([figures["diagram"]] if has_periods else []),
            Caption("The trial, and what is assumed of it."),
            Facts(facts.of_the_trial(result)),
            Heading("The simulation" if result.simulation else "Check by simulation"),
            *evidence.simulation(result),
            Heading("References"),
            Paragraph(f"The methods are those published for {listing(topics)}."),
            *map(Paragraph, sources),
            Heading("Appendix: repeating the calculation"),
            Caption("The calculation, for checking against other programs."),
            Facts(facts.of_the_calculation(result)),
            *(
                [figures["means"]]
                if has_periods and (trial.truth.means or trial.truth.trend or trial.truth.changes)
                else []
            ),
            Paragraph(f"This is the specification that {analysis.software(result)} was given."),
            Code(trial.program.source.text.strip("\n"), "text"),
            *([Paragraph(_about_the_script(result, script))] if script else []),
        ]
    )


def _numbered(parts: list[Part]) -> list[Part]:
    numbered: list[Part] = []
    for part in parts:
        count = 1 + sum(type(each) is type(part) for each in numbered)
        if isinstance(part, Picture):
            part = replace(part, caption=f"Figure {count}. {part.caption}")
        numbered.append(
            Caption(f"Table {count}. {part.text}") if isinstance(part, Caption) else part
        )
    return numbered


def _lead(result: PowerResult) -> Iterator[str]:
    power, solved = analysis.power(result.targeted, as_percent=True), result.solved
    if solved:
        found = solution(result, solved, as_percent=True)
        opening = "The trial needs" if is_count(solved.quantity) else "The answer is"
        yield f"{opening} {found[0].lower()}{found[1:]}"
    if claim.is_true_power(result):
        has = (
            f"{claim.at_least(result)}{power} power, {claim.level(result)}, {claim.purpose(result)}"
        )
        yield (
            f"As planned it has {has}."
            if solved and is_count(solved.quantity)
            else f"The trial has {has}."
        )
    else:
        yield claim.not_a_power(result, power)
    if result.comparisons and not result.weakest:
        weakest = min(result.comparisons, key=lambda test: test.power)
        least = analysis.power(result, weakest, as_percent=True)
        yield f"The weakest comparison with control has {least}."
    before = " before losses" if result.trial.losses else ""
    yield f"In all there are {listing(people.totals(result))}{before}."
    if result.simulation:
        yield "The power is by simulation."


def _answer(result: PowerResult) -> Iterator[Part]:
    yield Paragraph(" ".join(_lead(result)), is_lead=True)
    for warning in result.diagnostics:
        yield Paragraph(f"Caution: {warning.cause.replace('`', '')}")


def _further_tests(result: PowerResult) -> Iterator[Part]:
    rows = [
        [
            test.name,
            outcome.size_of(result.trial, test.effect or 0, 3),
            percent(hypothesis.alpha[0]),
            "infinite" if test.ddf is None else whole_degrees(test.ddf),
            analysis.power(result, test, as_percent=True),
        ]
        for test, hypothesis in zip(result.further_tests, result.model.hypotheses[1:], strict=True)
    ]
    if rows:
        yield Caption("The power of each comparison.")
        effect = outcome.measure_of(result.trial).capitalize()
        yield Table(["Comparison", effect, "Level", "Degrees of freedom", "Power"], rows)


def _about_the_script(result: PowerResult, name: str) -> str:
    which = " of one typical allocation" if result.trial.people.in_random_order else ""
    which += ", which is not the simulated one" if result.simulation else ""
    return (
        f"The R script {name}, beside this report, gives the calculated power{which}. "
        "It needs only the packages that it names."
    )
