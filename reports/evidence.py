"""The tables of a report that test its answer: other formulas, other assumptions and simulation."""

import math
from collections.abc import Iterator
from dataclasses import replace

from trialspec.compiler.allocations import is_costly
from trialspec.core.choices import Measure
from trialspec.core.messages import Caution
from trialspec.dsl.trial import BY_EXPOSURE, Trial
from trialspec.planning.compare.usual import Usual
from trialspec.planning.formulas.design import Design
from trialspec.planning.formulas.design_effects import clustering_alone
from trialspec.planning.formulas.published import parallel
from trialspec.planning.result import Check, PowerResult
from trialspec.planning.simulate.monte_carlo_error import wilson
from trialspec.planning.standard import standard
from trialspec.planning.sweep.sensitivity import Alternative, alternatives, around
from trialspec.reports.content import Caption, Paragraph, Part, Table
from trialspec.reports.numbers import number, percent, probability
from trialspec.reports.words import analysis, design_effect, estimand, goal, outcome, take_up
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import quoted
from trialspec.reports.words.names import name_of
from trialspec.reports.words.solution import as_a_column, in_a_column


def _capital(text: str) -> str:
    return sentence(text).removesuffix(".")


def _power(result: PowerResult, power: float, trials: int = 0) -> str:
    if math.isnan(power):
        return "none"
    return probability(round(power, 9), result.trial.target.value, as_percent=True, trials=trials)


def _width(trial: Trial, half_width: float) -> str:
    return "none" if math.isnan(half_width) else goal.width(trial, half_width, 3)


def _needed(result: PowerResult, value: float | None) -> list[str]:
    """A column that only a trial with a `?` has."""
    if result.solved is None:
        return []
    if value is None:
        return ["none is enough"]
    return [in_a_column(result.trial, result.solved.quantity, value)]


def _unknown(result: PowerResult) -> str:
    return as_a_column(result.trial, result.solved.quantity) if result.solved else ""


def beside_the_usual_formula(result: PowerResult, usual: Usual) -> Iterator[Part]:
    trial, method, solved = result.trial, usual.method, result.solved
    if method is None and result.targeted.ddf is None and not result.simulation:
        return
    ours = [
        analysis.power(result.targeted, as_percent=True),
        *_needed(result, solved.value if solved else None),
    ]
    theirs = [_power(result, usual.power), *_needed(result, usual.solved)]
    header = ["Power as planned"]
    if solved:
        header.append(f"{_capital(_unknown(result))} for {percent(solved.target)} power")
    if method:
        caption = f"Our answer beside the usual formula: {method.as_usual}."
    else:
        caption = "We have no closed formula for this trial. Beside our answer is its model with a z test."
    if trial.layout.clustered and usual.design_effect is not None:
        header.append("Design effect")
        ours.append(design_effect.figure(clustering_alone(Design(trial, result.model))))
        theirs.append(design_effect.figure(usual.design_effect))
        if method and method.design_effect is parallel:
            size = "(1 + CV\u00b2) m" if Design(trial, result.model).has_unequal_sizes else "m"
            caption += f" Its design effect is 1 + ({size} - 1) ICC, for a mean size m."
        if result.model.groups.loses_people:
            caption += (
                " That formula, and both design effects, count only those who stay to the end."
            )
        elif trial.losses:
            caption += " The design effects are of those who are analysed."
        if trial.layout.periods > 1 and (
            whole := design_effect.with_costs(Design(trial, result.model))
        ):
            caption += f" Ours is {whole}."
    if method and trial.outcome.link != "identity" and not result.model.response.is_survival:
        caption += f" It tests a difference in {trial.outcome.mean_name}s, and not a ratio."
    if result.simulation and "Design effect" in header:
        caption += " Our design effect is calculated."
    yield Caption(caption)
    first = "This report, by simulation" if result.simulation else "This report"
    second = "The usual formula" if method else "This model with a z test"
    yield Table(["", *header], [[first, *ours], [second, *theirs]])


def _is_in_sds(trial: Trial) -> bool:
    return any(effect.measure is Measure.STANDARDISED for effect in trial.truth.effects)


def other_assumptions(trial: Trial, result: PowerResult) -> Iterator[Part]:
    """`trial` is as written, with any `?`. There is a table for each primary outcome."""
    for own in result.primaries:
        yield from _of_one_outcome(trial, result, replace(own, solved=result.solved))


def _of_one_outcome(written: Trial, whole: PowerResult, result: PowerResult) -> Iterator[Part]:
    trial, solved, planned = result.trial, result.solved, standard(result.trial)
    is_joint = written.rule.is_joint

    def figure(value: float, trials: int) -> str:
        return _width(trial, value) if trial.is_for_precision else _power(result, value, trials)

    def width(value: float | None) -> list[str]:
        return [_width(trial, value)] if trial.has_both_targets and value is not None else []

    def shown(key: str, value: float) -> str:
        if key in ("risk", "rate", "sd"):
            return outcome.level(trial, value)
        if key == "effect":
            return outcome.amount(trial, planned.truth.effects[0].measure, value)
        is_a_share = key in ("attrition", "lost clusters", "take-up", "contamination")
        return percent(value) if is_a_share else number(value)

    def name(key: str) -> str:
        text = name_of(planned, key) + take_up.in_whom(trial) * (key == "effect")
        if key == "effect" and trial.analysis.margin:
            text = f"true {text}"
        if key in ("risk", "rate") or (key == "sd" and _is_in_sds(trial)):
            text += f" (at the same {outcome.measure_of(trial)})"
        more = " (the largest; other arms in proportion)" if key in planned.in_proportion else ""
        return _capital(text + more)

    trials = analysis.fitted_trials(result)
    first = [
        "As planned",
        "",
        "",
        figure(result.figure, trials),
        *width(result.half_width),
        *([_power(whole, whole.power, trials)] if is_joint else []),
    ]
    rows = [[*first, *_needed(whole, solved.value if solved else None)]]
    caption = _what_moves(whole, result, planned)
    for each in alternatives(written, whole, result):
        if each.key == BY_EXPOSURE:
            moved = _analyses(result, by_exposure=bool(each.value))
            caption += _about_exposure(result, each)
        else:
            moved = [name(each.key), shown(each.key, each.planned), shown(each.key, each.value)]
        joint = [] if each.joint is None else [_power(whole, each.joint, each.trials)]
        needed = _needed(whole, each.needed)
        if math.isnan(each.power) and each.needed is None:
            needed = ["not calculated"] * len(needed)
        rows.append(
            [*moved, figure(each.power, each.trials), *width(each.half_width), *joint, *needed]
        )
    yield Caption(caption)
    header = [
        "Assumption",
        "Planned",
        "Alternative",
        "Half-width" if trial.is_for_precision else "Power",
        *["Half-width"] * trial.has_both_targets,
    ]
    yield Table([*header, *["Joint power"] * is_joint, *["Needed"] * bool(solved)], rows)


def _analyses(result: PowerResult, *, by_exposure: bool) -> list[str]:
    planned = "slope" if result.model.fixed.has_slope else estimand.when(result) or "constant"
    other = "averaged over exposure times" if by_exposure else "constant"
    return ["Effect in the analysis", planned, other]


def _about_exposure(result: PowerResult, other: Alternative) -> str:
    text = " An analysis by exposure time fits an effect for each period since crossing over"
    if math.isnan(other.power):
        text += ", and cannot be calculated for this design"
        text += " with these looks" * bool(result.looks)
    elif not other.value and result.trial.truth.changes:
        text += "; a constant one is biased here, so its figure is only how often it rejects"
    else:
        text += ", so it stays valid if the effect builds or fades"
    return f"{result.trial.layout.nouns.say(text)}."


def _what_moves(whole: PowerResult, result: PowerResult, planned: Trial) -> str:
    trial, simulated = result.trial, around(result)
    asks_for_clusters = result.solved and result.solved.quantity == "clusters"
    text = "Simulated power" if simulated else "Calculated power"
    if trial.is_for_precision:
        text = "The half-width" + " of the least precise comparison" * bool(
            trial.interval_tests[1:]
        )
    elif trial.targeted[1:]:
        text += " of the weakest comparison"
    elif test := analysis.whose(result):
        text += f" of {test}"
    text += f" for {quoted(trial.outcome.name)}" * bool(whole.outcomes)
    text += ", with the looks," * bool(result.looks)
    text += ", and the half-width," * trial.has_both_targets
    text += " when one assumption changes and the trial stays as planned."
    if is_costly(trial) and not simulated:
        text += " The alternatives are for one typical allocation."
    if (
        trial.outcome.is_continuous
        and trial.layout.clustered
        and not (trial.variance.by_cv or planned.variance.by_components)
        and (trial.variance.by_components or "residual sd" in trial.variance.numbers)
    ):
        text += " A correlation moves at the same total variance."
    if "cac" in planned.numbers and trial.layout.clustered and trial.layout.periods > 1:
        text += " The autocorrelations are held when another number moves."
    if trial.people.basis and trial.people.basis.scope in ("trial", "arm") and asks_for_clusters:
        text += " More clusters share the same total size."
    if result.solved:
        text += f" The last column has the {_unknown(whole)} needed for {goal.goal(whole.trial, as_percent=True)}."
    if simulated:
        low, high = wilson(simulated.replicates // 2, simulated.replicates)
        text += (
            f" Each alternative rests on {simulated.replicates:,} trials, so Monte Carlo error can "
            f"move its power by up to {50 * (high - low):.1f} percentage points."
        )
        if result.solved:
            text += " The last column is approximate too: the formula's answer, corrected by as many trials."
    return text


def _verdict(result: PowerResult, check: Check) -> str:
    """It never says more, or less, than the interval beside it."""
    is_covered = check.covers(result.targeted.power)
    if result.warns_of(Caution.INFLATED_ERROR):
        return " The test rejects too often under its null hypothesis."
    if check.differs and is_covered and check.failed <= check.replicates / 10:
        return " The gap between the two powers could matter, but may be Monte Carlo error."
    if check.differs:
        return " The result differs from the calculation."
    if check.inconclusive:
        return " The simulated trials are too few to confirm the calculated power."
    if not is_covered:
        way = "under" if check.power < result.targeted.power else "over"
        return f" The simulated power is a little {way} the calculated one, by more than Monte Carlo error."
    return " The simulated power is close to the calculated one."


def simulation(result: PowerResult) -> Iterator[Part]:
    """Of one outcome."""
    from trialspec.backends.native.simulate import analysis as fitted_by

    if result.looks:
        yield Paragraph("This is of the fixed design. The interim looks are not simulated.")
        result = result.without_looks
    if (found := result.simulation or result.check) is None:
        yield Paragraph(
            f"The calculation was not checked. {result.unchecked_because or ''}".strip()
        )
        return
    if result.check and result.check.mostly_failed:
        yield Paragraph(f"The calculation is not confirmed: {analysis.simulated(result)}.")
        return
    calculated = result.simulation.calculated_power if result.simulation else result.targeted.power
    verdict = _verdict(result, result.check) if result.check else ""
    fit = result.simulation.analysis if result.simulation else fitted_by(result.model)
    yield Paragraph(
        f"Trials were drawn under the assumptions above, and each was fitted by {fit}.{verdict}"
    )
    failed = f"; {found.failed:,} could not be fitted and are left out" if found.failed else ""
    yield Caption(f"The calculation beside simulated trials (seed {found.seed}{failed}).")
    test, fitted = analysis.whose(result), found.fitted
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
