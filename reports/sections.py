"""What a report says, in the order in which a funder reads it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial, is_count
from trialspec.planning.compare.usual import usual_formula
from trialspec.planning.result import OutcomeResult, PowerResult
from trialspec.reports import decisions, evidence, facts
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.numbers import percent, whole_degrees
from trialspec.reports.paragraph import paragraphs
from trialspec.reports.prose import claim, outcomes, precision
from trialspec.reports.references import references
from trialspec.reports.words import analysis, looks, outcome, people
from trialspec.reports.words.design import quoted
from trialspec.reports.words.solution import solution


def sections(trial: Trial, result: PowerResult, script: str = "") -> list[Part]:
    """`trial` is as written, with any `?`. `script` names the R script beside the report."""
    figures, layout = pictures(trial, result), trial.layout
    usual = usual_formula(trial, result) if trial.is_plain else None
    topics, sources = references(result, usual.method if usual else None)
    sizes = [figures[name] for name in ("power-by-clusters", "clusters-by-size") if name in figures]
    has_periods, truth = layout.duration > 1, result.trial.truth
    return _numbered(
        [
            *_answer(result),
            *(evidence.beside_the_usual_formula(result, usual) if usual else []),
            *_decisions(result),
            *([figures["bounds"]] if result.looks else []),
            *(part for each in result.each_outcome for part in _further_tests(each)),
            Heading("Sample size"),
            *map(Paragraph, paragraphs(result)),
            *([Heading("Other sizes")] if sizes else []),
            *sizes,
            Heading("Other assumptions"),
            *evidence.other_assumptions(trial, result),
            *([figures["curves"]] if trial.axes or not sizes else []),
            Heading("Design and assumptions"),
            *([figures["diagram"]] if has_periods else []),
            *_assumed(result),
            Heading("The simulation" if result.simulation else "Check by simulation"),
            *_of_each(result, evidence.simulation),
            Heading("References"),
            Paragraph(f"The methods are those published for {listing(topics)}."),
            *map(Paragraph, sources),
            Heading("Appendix: repeating the calculation"),
            *_of_each(result, _calculation),
            *(
                [figures["means"]]
                if has_periods and (truth.means or truth.trend or truth.changes)
                else []
            ),
            Paragraph(f"This is the specification that {analysis.software(result)} was given."),
            Code(trial.program.source.text.strip("\n"), "text"),
            *([Paragraph(_about_the_script(result, script))] if script else []),
        ]
    )


def _of_each(result: PowerResult, parts: Callable[[PowerResult], Iterable[Part]]) -> Iterator[Part]:
    """Of each outcome, under its name if there are several."""
    for each in result.outcomes:
        yield Heading(decisions.heading(each), 3)
        yield from parts(each)
    if not result.outcomes:
        yield from parts(result)


def _assumed(result: PowerResult) -> Iterator[Part]:
    if not result.outcomes:
        yield Caption("The trial, and what is assumed of it.")
        yield Facts(facts.of_the_trial(result))
        return
    yield Caption("The trial.")
    yield Facts(facts.of_the_design(result))
    caption = Caption("What is assumed of this outcome.")
    yield from _of_each(result, lambda each: [caption, Facts(facts.of_the_outcome(each))])


def _calculation(result: PowerResult) -> Iterator[Part]:
    yield Caption("The calculation, for checking against other programs.")
    yield Facts(facts.of_the_calculation(result))


def _decisions(result: PowerResult) -> Iterator[Part]:
    if result.outcomes:
        yield Caption("Each outcome by itself.")
        yield from decisions.of_outcomes(result, as_percent=True)
    if result.looks:
        yield Caption(
            "The looks. The trial stops with a significant result if z is beyond the bound, or the "
            "p-value below it. The chances of ending are with the assumed effect."
        )
        yield from decisions.of_looks(result, as_percent=True)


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
    if solved := result.solved:
        found = solution(result, solved, as_percent=True)
        opening = "The trial needs" if is_count(solved.quantity) else "The answer is"
        yield f"{opening} {found[0].lower()}{found[1:]}"
    if result.outcomes:
        yield from outcomes.lead(result)
    elif result.trial.half_width:
        yield precision.claim(result, "As planned it has" if solved else "The trial has")
    if result.has_power and not result.outcomes:
        yield from _power(result)
    before = " before losses" if any(each.losses for each in result.trial.each_outcome) else ""
    yield f"In all there are {listing(people.totals(result))}{before}."
    if result.looks:
        yield f"With the interim looks, the expected size is {looks.expected(result)}."
    if result.simulation:
        yield "The power is by simulation."


def _power(result: PowerResult) -> Iterator[str]:
    power, solved = analysis.power(result.targeted, as_percent=True), result.solved
    if claim.is_true_power(result):
        has = (
            f"{claim.at_least(result)}{power} power, {claim.level(result)}, {claim.purpose(result)}"
        )
        yield (
            f"As planned it has {has}."
            if solved and is_count(solved.quantity) and not result.trial.half_width
            else f"The trial has {has}."
        )
    else:
        yield claim.not_a_power(result, power)
    if result.comparisons and not result.weakest:
        weakest = min(result.comparisons, key=lambda test: test.power)
        least = analysis.power(result, weakest, as_percent=True)
        yield f"The weakest comparison with control has {least}."


def _answer(result: PowerResult) -> Iterator[Part]:
    yield Paragraph(" ".join(_lead(result)), is_lead=True)
    for warning in result.diagnostics:
        yield Paragraph(f"Caution: {warning.cause.replace('`', '')}")


def _further_tests(result: PowerResult) -> Iterator[Part]:
    whose = (
        f", for {quoted(result.trial.outcome.name)}" if isinstance(result, OutcomeResult) else ""
    )
    if widths := decisions.of_intervals(result):
        yield Caption(f"The half-width of each comparison{whose}.")
        yield from widths
    if not result.has_power:
        return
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
        yield Caption(f"The power of each comparison{whose}.")
        effect = outcome.measure_of(result.trial).capitalize()
        yield Table(["Comparison", effect, "Level", "Degrees of freedom", "Power"], rows)


def _about_the_script(result: PowerResult, name: str) -> str:
    figure = "half-width" if result.trial.is_for_precision else "power"
    which = " of one typical allocation" if result.trial.people.in_random_order else ""
    which += ", which is not the simulated one" if result.simulation else ""
    return (
        f"The R script {name}, beside this report, gives the calculated {figure}{which}. "
        "It needs only the packages that it names."
    )
