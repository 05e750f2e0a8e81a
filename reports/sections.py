"""What a report says, in the order in which a funder reads it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from trialspec.backends.codegen.r import lme4
from trialspec.compiler.cautions import is_beyond_margin, is_biased
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial
from trialspec.planning.batch import targeted_power
from trialspec.planning.formulas.design_effects import design_effects
from trialspec.planning.result import Check, PowerResult
from trialspec.planning.solve.unknown import solve
from trialspec.planning.standard import standard
from trialspec.planning.sweep.sensitivity import alternatives
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.numbers import degrees, number, percent, probability
from trialspec.reports.paragraph import paragraph
from trialspec.reports.references import references
from trialspec.reports.facts import of_the_trial as facts
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words import analysis, outcome, people
from trialspec.reports.words.names import name_of
from trialspec.reports.words.solution import solution

# The summary has these for checking against other programs.
_TECHNICAL = ("Components", "Precision", "Backend", "Scale")


def sections(trial: Trial, result: PowerResult) -> list[Part]:
    """`trial` is as written, with any `?`."""
    figures = pictures(trial, result)
    # Observations that are all independent have no correlation to show.
    correlated = trial.layout.clustered or (trial.people.followed and trial.layout.periods > 1)
    topics, sources = references(result)
    return _numbered(
        [
            *_answer(result),
            Heading("Sample size"),
            Paragraph(paragraph(result)),
            Heading("Design and assumptions"),
            figures["diagram"],
            Caption("The trial, and what is assumed of it."),
            Facts(
                [(label, text) for label, text in facts(result) if text and label not in _TECHNICAL]
            ),
            *_further_tests(result),
            *_design_effect(result),
            Heading("Other assumptions"),
            *_sensitivity(trial, result),
            figures["curves"],
            Heading("Check by simulation"),
            *_check(result),
            Heading("References"),
            Paragraph(f"The methods are those published for {listing(topics)}."),
            *map(Paragraph, sources),
            Heading("Appendix: the model"),
            figures["means"],
            *([figures["correlation"]] if correlated else []),
            figures["distribution"],
            Heading("Appendix: repeating the calculation"),
            Paragraph(f"This is the specification that {analysis.software(result)} was given."),
            Code(trial.program.source.text.strip("\n"), "text"),
            *_script(result),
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


def _answer(result: PowerResult) -> Iterator[Part]:
    totals = people.totals(result)
    recruited = listing(totals) + (" before losses" if result.trial.losses else "")
    power, effects = analysis.power(result.targeted, as_percent=True), outcome.effects(result)
    if is_biased(result.model) or (result.margin is not None and is_beyond_margin(result.model)[0]):
        claim = f"the test rejects in {power} of trials, which is not a true power"
    elif result.margin is not None:
        claim = f"the trial has {power} power to show {result.hypothesis}, given {effects}"
    elif tests := analysis.targeted_tests(result):
        least = "at least " if result.trial.targeted[1:] else ""
        claim = f"the trial has {least}{power} power for {tests}"
    elif result.comparisons:
        weakest = min(result.comparisons, key=lambda test: test.power)
        claim = (
            f"the trial has {power} power to show that the conditions differ, and at least "
            f"{analysis.power(result, weakest, as_percent=True)} for each comparison with control"
        )
    else:
        claim = f"the trial has {power} power to detect {effects}"
    solved = f" {solution(result, result.solved, as_percent=True)}" if result.solved else ""
    yield Paragraph(f"With {recruited}, {claim}.{solved}", is_lead=True)
    for warning in result.diagnostics:
        yield Paragraph(f"Caution: {re.sub('`', '', warning.cause)}")


def _further_tests(result: PowerResult) -> Iterator[Part]:
    rows = [
        [
            test.name,
            number(outcome.estimated_size(result.trial, test.effect or 0), 3),
            number(hypothesis.alpha[0]),
            degrees(test.ddf),
            analysis.power(result, test, as_percent=True),
        ]
        for test, hypothesis in zip(result.further_tests, result.model.hypotheses[1:], strict=True)
    ]
    if rows:
        yield Caption("The power of each comparison.")
        effect = outcome.measure_of(result.trial).capitalize()
        yield Table(["Comparison", effect, "Alpha", "Degrees of freedom", "Power"], rows)


def _design_effect(result: PowerResult) -> Iterator[Part]:
    layout = result.trial.layout
    if (
        layout.clustered
        and layout.periods == 1
        and not result.comparisons
        and not result.trial.losses
    ):
        value = design_effects(result).design_effects[-1].value
        unadjusted = ", and analysed without covariates" if result.trial.covariates.r2 else ""
        yield Paragraph(
            f"The design effect is {value:.2f}: the effect is estimated with that many times the variance "
            f"that it would have if the same number of {layout.nouns.person.many} were randomized "
            f"one by one to two equal arms{unadjusted}."
        )


def _sensitivity(trial: Trial, result: PowerResult) -> Iterator[Part]:
    target, solved, planned = trial.target.value, result.solved, standard(result.trial)

    def shown(key: str, value: float) -> str:
        if key in ("risk", "rate"):
            return outcome.level(trial, value)
        return percent(value) if key == "attrition" else number(value)

    def name(key: str) -> str:
        more = " (the largest; other arms in proportion)" if key in planned.in_proportion else ""
        return sentence(name_of(planned, key) + more).removesuffix(".")

    def answers(power: float, needed: float | None) -> list[str]:
        return [
            probability(round(power, 9), target, as_percent=True),
            *([number(needed, 3) if needed else "none is enough"] if solved else []),
        ]

    formula, by_formula = result.powers[result.weakest], solved
    if result.simulation:
        formula, by_formula = targeted_power(result.trial), solve(trial)[1]
    rows = [["As planned", "", "", *answers(formula, by_formula.value if by_formula else None)]]
    rows += [
        [
            name(each.key),
            shown(each.key, each.planned),
            shown(each.key, each.value),
            *answers(each.power, each.needed),
        ]
        for each in alternatives(trial, result)
    ]
    whose = (
        "the weakest comparison"
        if trial.targeted[1:]
        else "the comparison that the trial is planned for"
        if trial.targeted != (0,)
        else ""
    )
    caption = f"Calculated power of {whose}" if whose else "Calculated power"
    caption += " when one assumption changes and the trial stays as planned."
    if "cac" in planned.numbers and trial.layout.clustered and trial.layout.periods > 1:
        caption += " The autocorrelations are held when another number moves."
    if solved:
        what = name_of(result.trial, solved.quantity)
        caption += f" The last column has the {what} needed for {percent(target)} power."
    yield Caption(caption)
    needed = ["Needed"] if solved else []
    yield Table(["Assumption", "Planned", "Alternative", "Power", *needed], rows)


def _verdict(check: Check) -> str:
    if check.differs:
        return " The result differs from the calculation."
    if check.inconclusive:
        return " The simulated trials are too few to confirm the calculated power."
    return " The simulated power is close to the calculated one."


def _check(result: PowerResult) -> Iterator[Part]:
    from trialspec.backends.native.simulate import analysis as fitted_by

    if (found := result.simulation or result.check) is None:
        yield Paragraph(
            f"The calculation was not checked. {result.unchecked_because or ''}".strip()
        )
        return
    calculated = result.simulation.calculated_power if result.simulation else result.targeted.power
    verdict = _verdict(result.check) if result.check else ""
    fit = result.simulation.analysis if result.simulation else fitted_by(result.model)
    yield Paragraph(
        f"Trials were drawn under the assumptions above, and each was fitted by {fit}.{verdict}"
    )
    failed = f"; {found.failed:,} could not be fitted and are left out" if found.failed else ""
    yield Caption(f"The calculation beside simulated trials (seed {found.seed}{failed}).")
    test, fitted = analysis.whose(result), found.replicates - found.failed
    under_null = result.check.null_replicates if result.check else fitted
    rates = (
        (
            f"Power of {test}" if test else "Power",
            calculated,
            found.power,
            found.power_interval,
            fitted,
        ),
        (
            "Type I error",
            result.targeted.alpha,
            found.type_one_error,
            found.type_one_error_interval,
            under_null,
        ),
    )
    rows = [
        [name, f"{formula:.1%}", f"{rate:.1%}", f"{low:.1%} to {high:.1%}", f"{trials:,}"]
        for name, formula, rate, (low, high), trials in rates
    ]
    yield Table(["", "Calculated", "Simulated", "95% Monte Carlo interval", "Trials"], rows)


def _script(result: PowerResult) -> Iterator[Part]:
    try:
        script = lme4.emit(result.model)
    except SpecError:
        return
    which = " of one typical allocation" if result.trial.people.in_random_order else ""
    yield Paragraph(
        f"This R script gives the calculated power{which}. It needs only the packages that it names."
    )
    yield Code(script, "r")
