"""The sample size paragraph, with the items that CONSORT's cluster extensions ask for."""

from collections.abc import Iterator

from trialspec.compiler.cautions import is_beyond_margin
from trialspec.core.choices import OutcomeKind
from trialspec.core.messages import listing
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import degrees, number
from trialspec.reports.words import analysis, correlation, design, margin, outcome, people
from trialspec.reports.words.solution import solution
from trialspec.reports.words.sources import sources


def paragraph(result: PowerResult) -> str:
    return " ".join([*_design(result), *_assumptions(result), *_power(result)])


def sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:]}."


def series(phrases: list[str]) -> str:
    """A list whose items may hold commas of their own."""
    if len(phrases) > 1 and any(", " in p or " and " in p for p in phrases[:-1]):
        return f"{'; '.join(phrases[:-1])}; and {phrases[-1]}"
    return listing(phrases)


def _design(result: PowerResult) -> Iterator[str]:
    trial = result.trial
    layout = trial.layout
    kind = outcome.with_article(design.kind_of_trial(layout))
    yield f"This is {kind} with {design.extent(layout)}."
    yield design.allocation_sentence(trial)
    yield from design.timing_sentences(result)
    if layout.periods > 1:
        lead = "The trial follows" if trial.people.followed else "Sampling is"
        yield f"{lead} {people.sampling(trial)}."
    *_, recruited, observations = people.totals(result)
    total = recruited if result.people == result.observations else f"{observations} on {recruited}"
    if layout.clustered:
        verb = "We will recruit" if trial.losses else "We will measure"
        yield f"{verb} {people.sizes(result)}, for a total of {total}{' before losses' if trial.losses else ''}."
    elif layout.periods > 1:
        yield f"This gives a total of {total}{' before losses' if trial.losses else ''}."
    if losses := people.losses(result):
        yield f"We expect {series(losses)}."
        yield f"With losses at random, the analysis is expected to have {people.analysed(result)}."


def _assumptions(result: PowerResult) -> Iterator[str]:
    trial = result.trial
    name = f", {trial.outcome.name}," if trial.outcome.name else ""
    yield f"The outcome{name} is {outcome.outcome(result)}."
    if expected := list(filter(None, (outcome.stated_means(trial), outcome.trend(trial)))):
        yield f"We expect {series(expected)}."
    assumed = correlation.assumptions(result)
    if assumed:
        yield f"We assume {series(assumed)}."
    if cited := sources(trial):
        yield f"The calculation uses {series(cited).removesuffix('.')}."
    yield f"The analysis will use {analysis.analysis_model(result)}."
    if covariates := correlation.covariates(trial):
        yield f"It will adjust for {covariates}."
    if not result.simulation and (convention := analysis.convention(result)):
        yield sentence(f"{correlation.scale(trial)}, and {convention}" if assumed else convention)
    if stated := trial.analysis.margin:
        yield f"The aim is to show {margin.margin(result, stated)}."
        yield f"It will be assessed by {analysis.hypothesis_test(result)}; {margin.decision(result, stated)}."
    elif tests := analysis.targeted_tests(result):
        yield f"The trial is planned for {tests}, by {analysis.hypothesis_test(result.targeted)}."
    else:
        yield f"The intervention will be assessed by {analysis.hypothesis_test(result)}."


def _power(result: PowerResult) -> Iterator[str]:
    power = analysis.power(result.targeted, as_percent=True)
    effects = outcome.effects(result)
    if bias := outcome.bias(result):
        yield sentence(bias)
        yield (
            f"When the truth is {effects}, the test rejects in {power} of trials, a figure that "
            "reflects this bias as well as the effect."
        )
    elif result.margin is not None and is_beyond_margin(result.model)[0]:
        yield (
            f"The assumed truth, {effects}, is not within the margin, and {result.hypothesis} "
            f"would be claimed wrongly in {power} of trials."
        )
    elif result.margin is not None:
        yield f"If the truth is {effects}, the trial has {power} power to show {result.hypothesis}."
    elif tests := analysis.targeted_tests(result):
        least = "at least " if result.trial.targeted[1:] else ""
        yield f"With {effects}, the trial has {least}{power} power for {tests}."
    elif result.comparisons:
        yield f"With {effects}, that test has {power} power to show that the conditions differ."
    else:
        yield f"The trial then has {power} power to detect {effects}."
    if allocations := analysis.over_allocations(result, as_percent=True):
        yield sentence(allocations)
    if result.trial.outcome.kind in (OutcomeKind.COUNT, OutcomeKind.SURVIVAL):
        yield f"It is expected to have {outcome.events(result)}."
    if result.solved:
        yield solution(result, result.solved, as_percent=True)
    if result.comparisons:
        names = result.trial.layout.conditions
        each = (
            f"{design.quoted(name)} has {analysis.power(result, test, as_percent=True)} power"
            for name, test in zip(names[1:], result.comparisons, strict=True)
        )
        yield (
            f"Tested alone against {design.quoted(names[0])} "
            f"{analysis.further_level(result, -1)}, {listing(each)}."
        )
    for contrast, stated in zip(result.contrasts, result.trial.contrasts, strict=True):
        pairs = zip(stated.weights, result.trial.layout.conditions, strict=True)
        weights = listing(
            f"{number(weight)} for {design.quoted(name)}" for weight, name in pairs if weight
        )
        facts = [f"weights of {weights}", outcome.estimated(result.trial, contrast.effect or 0.0)]
        if contrast.ddf is not None:
            facts.append(f"{degrees(contrast.ddf)} degrees of freedom")
        yield (
            f"The contrast {design.quoted(contrast.name)} ({'; '.join(facts)}) has "
            f"{analysis.power(result, contrast, as_percent=True)} power {analysis.further_level(result, 1)}."
        )
    if result.weakest and result.ndf > 1:
        yield f"A joint test of all conditions has {analysis.power(result, as_percent=True)} power."
    if result.simulation:
        yield f"Power was estimated by simulation, using {analysis.software(result)}."
        yield f"Each trial was fitted by {result.simulation.analysis}."
        yield f"The {analysis.simulated(result, as_percent=True)}."
        return
    yield f"Power was calculated by {analysis.method(result)}, using {analysis.software(result)}."
