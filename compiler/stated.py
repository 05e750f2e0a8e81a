"""Copy a trial's assumptions into its model. Only each effect's last time is worked out here."""

from trialspec.compiler.estimand import times_under
from trialspec.compiler.ir.assumptions import (
    Assumptions,
    StatedEffect,
    StatedMargin,
    StatedSequence,
    StatedTime,
)
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.schedule import Schedule
from trialspec.compiler.ir.terms import Term
from trialspec.core.choices import Dropout, LayoutKind
from trialspec.dsl.trial import Effect, Layout, Number, SizeTable, Trial


def assumptions_of(
    trial: Trial, schedule: Schedule, recruited: Groups, possible_terms: tuple[Term, ...]
) -> Assumptions:
    layout, truth, analysis = trial.layout, trial.truth, trial.analysis
    margin, time = analysis.margin, trial.outcome.person_time
    sequences = tuple(
        StatedSequence(
            sequence.name,
            sequence.units.value,
            sequence.cells if layout.kind is LayoutKind.SEQUENCES else (),
            size.value if isinstance(size, Number) else size,
            {name: number.value for name, number in own.items()},
            tuple(mean.value for mean in truth.means[index]) if truth.means else (),
            _counted_per(trial, index),
            *_losses(trial, index),
        )
        for index, (sequence, size, own) in enumerate(
            zip(layout.sequences, _sizes(trial, recruited), trial.variance.own, strict=True)
        )
    )
    return Assumptions(
        layout=layout.kind,
        timing=layout.timing,
        sequences=sequences,
        sampling=trial.people.sampling,
        numbers=_numbers(trial),
        by_components=trial.variance.by_components,
        possible_terms=possible_terms,
        effects=tuple(
            _effect(layout, schedule, n, each) for n, each in enumerate(truth.effects, 1)
        ),
        trend=tuple(number.value for number in truth.trend),
        time=analysis.time,
        time_shared=analysis.time_shared,
        difference_in_differences=analysis.difference_in_differences,
        convention=analysis.convention,
        as_residual=analysis.as_residual,
        contrasts=tuple(contrast.weights for contrast in trial.contrasts),
        margin=StatedMargin(margin.aim, margin.value.value, margin.measure, margin.better)
        if margin
        else None,
        alpha_is_halved=analysis.alpha_is_halved,
        alpha_shared_by=analysis.alpha_shared_by,
        person_time=StatedTime(time.length.value, time.unit, time.rate_per, time.rate_unit)
        if time
        else None,
        dispersion={name: number.value for name, number in trial.outcome.dispersion.items()},
    )


def _effect(layout: Layout, schedule: Schedule, condition: int, effect: Effect) -> StatedEffect:
    times = times_under(layout, schedule, effect.course, condition)
    values = tuple(number.value for number in effect.values)
    return StatedEffect(effect.measure, values, effect.course, int(times.max()))


def _sizes(trial: Trial, recruited: Groups) -> tuple[Number | SizeTable, ...]:
    """In a random allocation, a program must be given the sizes in that order."""
    listed = trial.people.sizes
    if not trial.people.allocation or recruited.listing is None or isinstance(listed[0], Number):
        return listed
    rows = recruited.sizes[0][
        recruited.listing if recruited.sizes.shape[1] > 1 else 0 * recruited.listing
    ]
    rows = rows if len(listed[0][0]) > 1 else rows.max(axis=1, keepdims=True)
    return tuple(
        tuple(tuple(map(int, rows[n])) for n in places) for places in trial.layout.cluster_numbers()
    )


def _counted_per(trial: Trial, index: int) -> tuple[str, ...]:
    sequence, has_batches = trial.layout.sequences[index], trial.layout.batches is not None
    said = {"blocks": sequence.per_block, "batches": sequence.per_batch and has_batches}
    return tuple(name for name in said if said[name])


def _losses(trial: Trial, index: int) -> tuple[tuple[Dropout, tuple[float, ...]] | None, float]:
    people, clusters = trial.losses.people[index], trial.losses.clusters[index]
    attrition = (people.form, tuple(share.value for share in people.shares)) if people else None
    return attrition, clusters.value if clusters else 0.0


def _numbers(trial: Trial) -> dict[str, float]:
    optional = {
        "churn": trial.people.churn,
        "cv": trial.people.cv,
        "df": trial.analysis.df,
        **trial.variance.numbers,
        **trial.covariates.r2,
        **trial.covariates.correlations,
    }
    numbers = {name: number.value for name, number in optional.items() if number.stated}
    layout = trial.layout
    if (take_up := trial.truth.take_up) and take_up.dilutes:
        numbers |= {"take-up": take_up.share.value, "contamination": take_up.contamination.value}
    if layout.blocks and layout.blocks.count:
        numbers["blocks"] = layout.blocks.count.value
    if layout.batches:
        numbers |= {"batches": layout.batches.count, "every": layout.batches.interval}
    if layout.subclusters:
        numbers["subclusters"] = layout.subclusters.count.value
    return {**numbers, "control": trial.outcome.control.value, "alpha": trial.analysis.alpha.value}
