"""What the power rests on, where that came from, and what another correlation would do to it."""

from collections.abc import Iterator

from trialspec.compiler.ir.terms import TIME
from trialspec.core.choices import OutcomeKind, Sampling
from trialspec.core.messages import listing
from trialspec.core.quantities import REPLACES
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.planning.sweep.sensitivity import of_the_clustering
from trialspec.reports.numbers import number, percent
from trialspec.reports.prose import claim, truth
from trialspec.reports.words import correlation, goal, outcome, people, sources, take_up
from trialspec.reports.words.clauses import Clause, sentence, series
from trialspec.reports.words.design import block_noun, quoted
from trialspec.reports.words.design_effect import design_effect

# A sentence holds no more than this, if its assumptions fall into two kinds.
_MOST_CLAUSES = 4
_CORRELATIONS = {
    "icc": "an ICC",
    "between-cluster cv": "a k",
    "within-subcluster icc": "an ICC within subclusters",
    "between-subcluster icc": "an ICC between subclusters",
    "cluster": "a variance between clusters",
    "cluster slope": "a variance of the slope between clusters",
    "cluster-period": "a variance between cluster-periods",
}


def _of_the_outcome(result: PowerResult) -> Iterator[Clause]:
    trial = result.trial
    if not truth.states_the_levels(result):
        yield from outcome.under_control(result)
        yield from map(Clause, filter(None, [outcome.stated_means(trial)]))
    yield from map(Clause, filter(None, [outcome.trend(trial)]))
    # Components give the standard deviation, unless it changes over time.
    has_slopes = any(effect.variable is TIME for effect in result.model.covariance.effects)
    is_given = trial.variance.by_components and not has_slopes
    yield from (c for c in outcome.variation(result) if not (c.key == "sd" and is_given))
    yield from correlation.assumptions(result)


def _of_the_sizes(trial: Trial) -> Iterator[Clause]:
    layout, nouns = trial.layout, trial.layout.nouns
    stated = people.stated_sizes(trial)
    if cv := trial.people.cv.value:
        text = f"a coefficient of variation of {number(cv, 3)} in {nouns.cluster.one} size"
        yield Clause(text, key="cv")
    elif layout.clustered and not trial.people.is_listed:
        within = f" within each {layout.kind.removesuffix('s')}" if len(stated) > 1 else ""
        nearly = "nearly " if any(size % 1 for size in stated) else ""
        yield Clause(f"{nearly}equal {nouns.cluster.one} sizes{within}")
    elif layout.clustered and not trial.people.in_random_order:
        yield Clause(f"the sizes as listed for each {layout.kind.removesuffix('s')}")


def _of_the_people(result: PowerResult) -> Iterator[Clause]:
    trial, nouns = result.trial, result.trial.layout.nouns
    yield from _of_the_sizes(trial)
    if trial.people.sampling is Sampling.OPEN_COHORT and trial.layout.periods > 1:
        shared = percent(1 - trial.people.churn.value)
        text = f"{shared} of {nouns.person.many} in common between any two {nouns.period.many}"
        yield Clause(text, key="churn")
    yield from take_up.assumptions(trial)
    if losses := people.losses(result):
        text = f"the loss of {listing(each.text for each in losses)}"
        yield Clause(text, key="" if losses[1:] else losses[0].key)


def assumptions(result: PowerResult) -> Iterator[str]:
    """The source of one number follows it. One of several numbers has a sentence of its own."""
    trial, cited = result.trial, sources.by_source(result.trial.sources)
    first, second = [*_of_the_outcome(result)], [*_of_the_people(result)]
    keys = {clause.key for clause in (*first, *second)}
    inline = {
        each.quantity: text
        for text, (each, *more) in cited.items()
        if each.quantity in keys and not (more or each.whose)
    }

    def said(clauses: list[Clause]) -> str:
        return series(
            [c.text + (f", from {inline[c.key]}" if c.key in inline else "") for c in clauses]
        )

    if first and second[1:] and len(first + second) > _MOST_CLAUSES:
        yield sentence(f"we assume {said(first)}")
        yield sentence(f"we also assume {said(second)}")
    elif first or second:
        yield sentence(f"we assume {said(first + second)}")
    if covariates := correlation.covariates(trial):
        yield f"We will adjust for {covariates}."
    taken = [
        f"{listing(sources.named(trial, each) for each in citations)} from {text}"
        for text, citations in cited.items()
        if text not in inline.values()
    ]
    if taken:
        yield sentence(f"we took {series(taken)}")


def consequences(result: PowerResult) -> Iterator[str]:
    trial = result.trial
    if effect := design_effect(result):
        yield f"The design effect is {effect}."
    if trial.outcome.kind in (OutcomeKind.COUNT, OutcomeKind.SURVIVAL):
        yield f"We expect {outcome.events(result, with_time=False)}."
    if (spread := result.allocations) and result.has_power:
        lowest, highest = (claim.shown(result, each) for each in (spread.lowest, spread.highest))
        kind = "the mean over" if result.backend == "numpy" else "typical of"
        clusters = trial.layout.noun.many
        gave = f"all gave {lowest}" if lowest == highest else f"gave {lowest} to {highest}"
        yield f"The power is {kind} random allocations of the {clusters}, which {gave}."


def uncertainty(result: PowerResult) -> Iterator[str]:
    trial = result.trial
    if (result.has_power and not claim.is_true_power(result)) or not (
        others := of_the_clustering(result)
    ):
        return
    name = trial.layout.nouns.say(_CORRELATIONS[others[0].key])
    held = ""
    if trial.variance.has_own_iccs and len(set(iccs := trial.variance.iccs)) > 1:
        name += f" in {quoted(trial.layout.sequences[iccs.index(max(iccs))].name)}"
        held = " (the others in proportion)" if len([*filter(None, iccs)]) > 1 else ""
    parts: list[str] = []
    for each in others:
        power = claim.shown(result, each.power, each.trials)
        power = f"about {power}" if result.simulation and power[0].isdigit() else power
        power = goal.width(trial, each.power, 3) if trial.is_for_precision else power
        what = "one" if parts else name
        parts.append(f"{power} with {what} of {number(each.value)}")
    figure = "The half-width" if trial.is_for_precision else "Power"
    yield f"{figure} would be {', and '.join(parts)}{held}{_what_is_held(trial, others[0].key)}."
    if widths := [goal.width(trial, each.half_width, 3) for each in others if each.half_width]:
        yield f"The half-width would then be {listing(widths)}{', respectively' * bool(widths[1:])}."


def _what_is_held(trial: Trial, key: str) -> str:
    """Where a reader could take another stated number to stay, or to move, when it does not."""
    layout, held = trial.layout, []
    stated = {name for name, each in trial.variance.numbers.items() if each.stated and each.value}
    if stated & {"block icc", "block cv", "block"}:
        what = "correlation within" if "block icc" in stated else "variation between"
        held.append(f"{what} {block_noun(layout).many}")
    is_restated = key.endswith("icc") and trial.variance.by_components
    if is_restated or (key.endswith("icc") and "residual sd" in stated):
        held.append("total variance")
    follows = layout.periods > 1 and "between-period icc" in stated
    is_restated = is_restated or any(name.endswith("icc") for name in stated & {*REPLACES})
    if layout.periods > 1 and is_restated and not follows:
        held.append("autocorrelations")
    notes = [f"{listing(held)} unchanged"] if held else []
    notes += ["between-period ICC in proportion"] if follows else []
    return f" ({'; '.join(notes)})" if notes else ""
