"""The language's numbers, as a reader who does not know it would name them."""

from trialspec.core.choices import Measure, Sampling
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import UNKNOWN, Trial
from trialspec.planning.solve.effect_scale import unknown_measure
from trialspec.planning.solve.unknown import each_sequence
from trialspec.reports.words import outcome, people


def name_of(trial: Trial, key: str) -> str:
    layout = trial.layout
    name = QUANTITIES[key].name if key == "cac" else layout.nouns.say(QUANTITIES[key].name)
    if key == "attrition" and trial.people.sampling is Sampling.COHORT and layout.periods > 1:
        name = "attrition by the end"
    elif key == "size":
        name = f"{layout.nouns.person.many} {people.as_written(trial)}"
    elif key == "effect":
        measure = unknown_measure(trial)
        name = (
            f"{trial.outcome.mean_name} under the intervention"
            if measure is Measure.TO
            else outcome.measure_of(trial, measure).removesuffix(outcome.per_period(trial))
        )
        name += f" per {layout.nouns.period.one}" * trial.truth.effects[0].is_slope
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
    if quantity == "size" and (basis := trial.people.basis):
        return "total size" if basis.scope == "trial" else f"size {people.as_written(trial)}"
    return name_of(trial, quantity) if quantity == "effect" else trial.layout.nouns.say(quantity)
