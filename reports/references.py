"""The sources of the methods that a result used."""

from collections.abc import Iterator

from trialspec.compiler.ir.sandwich import sandwich_unit
from trialspec.core.choices import Aim, Boundary, DfRule, LayoutKind, OutcomeKind, OutcomeModel
from trialspec.core.works import WORKS
from trialspec.planning.formulas.catalogue import Method
from trialspec.planning.result import PowerResult
from trialspec.reports.words import design


def _used(result: PowerResult) -> Iterator[tuple[str, str]]:
    trial, model, layout = result.trial, result.model, result.trial.layout
    is_marginal = result.outcome_model == OutcomeModel.MARGINAL
    has_sandwich = (is_marginal or trial.analysis.working_independence) and bool(
        sandwich_unit(model)
    )
    is_simulated = bool(result.simulation or result.check)
    sandwich = model.fitting.sandwich
    bound = trial.interim.boundary if trial.interim else Boundary.POCOCK
    methods = (
        (True, "power from an exemplary dataset", "stroup"),
        (layout.kind is LayoutKind.STEPS and layout.clustered, "the stepped wedge model", "hussey"),
        (
            layout.clustered and layout.periods > 1,
            "correlations within and between periods",
            "hooper",
        ),
        (design.shape(layout) == "stepped wedge", "the analysis by exposure time", "kenny"),
        (model.covariance.decays, "correlations that decay", "kasza"),
        (trial.variance.by_cv, "the between-cluster coefficient of variation", "hayes"),
        (has_sandwich, "generalized estimating equations", "liang"),
        (result.outcome_model == OutcomeModel.CONDITIONAL, "the linearised mixed model", "breslow"),
        (trial.outcome.kind is OutcomeKind.SURVIVAL, "the information in events", "schoenfeld"),
        (result.hypothesis == Aim.EQUIVALENCE, "two one-sided tests", "schuirmann"),
        (result.df_rule == DfRule.SATTERTHWAITE, "approximate degrees of freedom", "satterthwaite"),
        (result.df_rule == DfRule.KENWARD_ROGER, "the small-sample adjustment", "kenward"),
        (is_simulated and is_marginal and has_sandwich, "simulating correlated outcomes", "emrich"),
        (
            is_simulated and has_sandwich and sandwich in WORKS,
            "the corrected sandwich variance",
            sandwich,
        ),
        (trial.interim, "interim looks", "jennison"),
        (trial.interim, "their bounds", "lan" if bound.is_spending else bound),
    )
    return ((topic, WORKS[key]) for holds, topic, key in methods if holds)


def references(result: PowerResult, usual: Method | None) -> tuple[list[str], list[str]]:
    """Each method with the number of its source, and the numbered sources."""
    used = dict.fromkeys(pair for each in result.each_outcome for pair in _used(each))
    cited = [(topic, [work]) for topic, work in used]
    if result.between_outcomes:
        cited.append(("joint chances", [WORKS["plackett"]]))
    if usual:
        cited.append(("the usual formula", [WORKS[key] for key in usual.works]))
    every = dict.fromkeys(work for _, works in cited for work in works)
    numbers = {work: n for n, work in enumerate(every, 1)}
    topics = [f"{topic} {sorted(numbers[work] for work in works)}" for topic, works in cited]
    return topics, [f"[{n}] {work}" for work, n in numbers.items()]
