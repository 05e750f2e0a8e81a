"""The language's numbers, as a reader who does not know it would name them."""

from trialspec.core.choices import Measure, Sampling
from trialspec.dsl.trial import UNKNOWN, Trial
from trialspec.planning.solve.effect_scale import unknown_measure
from trialspec.planning.solve.unknown import each_sequence
from trialspec.reports.words import outcome, people

_NAMES = {
    "icc": "intracluster correlation",
    "within-subcluster icc": "correlation within a subcluster",
    "between-subcluster icc": "correlation between subclusters",
    "cac": "cluster autocorrelation",
    "iac": "individual autocorrelation",
    "decay": "correlation kept per period",
    "between-cluster cv": "coefficient of variation between clusters",
    "cv": "coefficient of variation of the sizes",
    "sd": "standard deviation",
    "residual": "residual variance",
    "cluster": "cluster variance",
    "cluster-period": "cluster-period variance",
    "block treatment": "variance of the effect between blocks",
    "block icc": "correlation within a block",
    "cluster r2": "share of the cluster variance explained",
    "subcluster r2": "share of the subcluster variance explained",
    "person r2": "share of the person variance explained",
    "risk": "risk under control",
    "rate": "rate under control",
}


def name_of(trial: Trial, key: str) -> str:
    layout = trial.layout
    name = _NAMES[key] if key == "cac" else layout.nouns.say(_NAMES.get(key, key))
    if key == "attrition" and trial.people.sampling is Sampling.COHORT and layout.periods > 1:
        name = "attrition by the end"
    elif key == "size":
        name = f"{layout.nouns.person.many} {people.per_unit(trial)}"
    elif key == "effect":
        measure = unknown_measure(trial)
        name = (
            f"{trial.outcome.mean_name} under the intervention"
            if measure is Measure.TO
            else outcome.measure_of(trial, measure)
        )
    elif key == layout.unit:
        moved = [each for each in layout.sequences if UNKNOWN in each.units.keys]
        plain = [each.name for each in moved if not each.units.formula]
        name += (
            f" {each_sequence(trial)}"
            if len(plain) == len(layout.sequences)
            else f" in {plain[0]}"
            if plain
            else " (before multiplying)"
        )
        if moved[0].per_block or (moved[0].per_batch and layout.batches):
            name += f", per {layout.nouns.block.one if moved[0].per_block else 'batch'}"
    return name


def unknown_name(trial: Trial, quantity: str) -> str:
    """What `?` stands for, in short."""
    return name_of(trial, quantity) if quantity == "effect" else trial.layout.nouns.say(quantity)
