"""All that a result assumes, as labelled statements. The summary and the report show the same."""

from collections.abc import Iterator

from trialspec.compiler.ir.terms import Scale
from trialspec.core.messages import listing
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import degrees, number
from trialspec.reports.words import (
    analysis,
    correlation,
    design,
    design_effect,
    effects,
    fitting,
    goal,
    looks,
    margin,
    outcome,
    people,
    take_up,
)
from trialspec.reports.words.clauses import series
from trialspec.reports.words.sources import sources
from trialspec.reports.words.tables import tables_read

Fact = tuple[str, str]
_ROWS: dict[str | None, str] = {"people": "observation", "means": "mean of alike observations"}


def _said(facts: Iterator[Fact]) -> list[Fact]:
    return [(label, text) for label, text in facts if text]


def of_the_trial(result: PowerResult) -> list[Fact]:
    return of_the_design(result) + of_the_outcome(result)


def of_the_design(result: PowerResult) -> list[Fact]:
    """What all its outcomes share."""
    return _said(_design(result))


def of_the_outcome(result: PowerResult) -> list[Fact]:
    return _said(_truth(result)) + _said(_analysis(result))


def of_the_calculation(result: PowerResult) -> list[Fact]:
    """For checking against other programs."""
    return _said(_calculation(result))


def _design(result: PowerResult) -> Iterator[Fact]:
    trial, layout = result.trial, result.trial.layout
    yield "Design", f"{design.kind_of_trial(layout)}, {design.extent(layout)}"
    yield "Allocation", design.allocation(trial)
    yield "Schedule", design.schedule(layout) or "; ".join(design.gaps(layout, result.model))
    if layout.periods > 1:
        yield "Sampling", people.sampling(trial)
    if layout.clustered:
        yield "Size", people.sizes(result)
    yield "Tables", tables_read(trial)


def _truth(result: PowerResult) -> Iterator[Fact]:
    trial = result.trial
    if losses := people.losses(result):
        yield "Losses", f"at random: {series([each.in_full for each in losses])}"
        yield "Analysed", people.analysed(result)
    yield "Outcome", ": ".join(filter(None, (trial.outcome.name, outcome.outcome(result))))
    yield "Expected", series([*filter(None, (outcome.stated_means(trial), outcome.trend(trial)))])
    yield "Effect", effects.as_stated(result) if result.has_power else ""
    yield "Take-up", series([each.in_full for each in take_up.assumptions(trial)])
    yield "Events", outcome.events(result)
    yield "Bias", effects.bias(result)
    yield "Correlation", series([each.in_full for each in correlation.assumptions(result)])
    yield "Design effect", design_effect.explained(result)
    yield "Sources", "; ".join(sources(trial))


def _analysis(result: PowerResult) -> Iterator[Fact]:
    trial = result.trial
    yield "Model", fitting.analysis_model(result)
    yield "Adjustment", correlation.covariates(trial)
    if stated := trial.analysis.margin:
        yield (
            "Aim",
            f"{margin.margin(result, stated)}; it is shown if {margin.decision(result, stated)}",
        )
    tests = analysis.targeted_tests(result)
    if result.has_power:
        test = analysis.hypothesis_test(result.targeted) + goal.alpha_divided(trial)
        yield "Test", (f"for {tests}, " if tests else "") + test
    else:
        yield "Interval", f"that of {analysis.hypothesis_test(result.widest)}"
    yield "Looks", looks.plan(result)
    if stated and result.has_power:
        yield (
            "Interval",
            f"expected to be {margin.expected_interval(result)}"
            + " without the looks" * bool(result.looks),
        )
    yield "Contrasts", "; ".join(_contrasts(result))
    yield "Multiplicity", _multiplicity(result)


def _contrasts(result: PowerResult) -> Iterator[str]:
    for contrast in result.trial.contrasts:
        pairs = zip(contrast.weights, result.trial.layout.conditions, strict=True)
        weights = (
            f"{number(weight)} for {design.quoted(name)}" for weight, name in pairs if weight
        )
        yield f"{design.quoted(contrast.name)} has weights of {listing(weights)}"


def _multiplicity(result: PowerResult) -> str:
    kinds = (("contrast", result.contrasts, 1), ("comparison with control", result.comparisons, -1))
    return "; ".join(
        f"each {name} is tested {analysis.further_level(result, index)}"
        for name, tests, index in kinds
        if tests
    )


def _calculation(result: PowerResult) -> Iterator[Fact]:
    trial, tested = result.trial, result.described
    if result.simulation:
        yield "Fit", f"each simulated trial by {result.simulation.analysis}"
    yield "Formula" if result.simulation else "Method", fitting.method(result)
    scale = correlation.scale(trial) if correlation.assumptions(result) else ""
    yield "Scale", "; ".join(filter(None, (scale, fitting.convention(result))))
    yield "Components", _components(result) + (", after adjustment" if trial.covariates.r2 else "")
    scale = "" if result.link == "identity" else f" on the {outcome.link_scale(trial)} scale"
    figures = [
        f"standard error {number(e)}{scale}" for e in [tested.standard_error] if e is not None
    ]
    if result.has_power:
        adjusted = " (adjusted)" if result.df_rule == "kenward-roger" else ""
        figures.append(f"non-centrality {number(tested.ncp)}{adjusted}")
    if tested.ddf is not None:
        figures.append(f"F on {tested.ndf} and {degrees(tested.ddf)} degrees of freedom")
    yield "Precision", ", ".join(figures)
    if result.backend != "numpy":
        yield (
            "Backend",
            f"{result.backend}, with a row for each {_ROWS[result.route]} ({result.software})",
        )


def _components(result: PowerResult) -> str:
    scales = {effect.name: effect.scale for effect in result.model.covariance.effects}
    shown = {name: number(value) for name, value in result.components.items()}
    if all(scales.get(name) is Scale.WORKING_SD for name in shown):
        return f"{', '.join(map(' '.join, shown.items()))}, each times the working variance"
    for name, scale in scales.items():
        if scale is Scale.WORKING_SD:
            shown[name] = (
                "the working variance"
                if shown[name] == "1"
                else f"{shown[name]} of the working variance"
            )
        elif scale is Scale.MEAN:
            shown[name] += " (a squared CV)"
        elif scale is Scale.ARM_SD:
            shown[name] += " of each arm's variance"
    return ", ".join(map(" ".join, shown.items()))
