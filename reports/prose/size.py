"""Who is randomized and recruited, and when."""

from collections.abc import Iterator
from functools import partial

from trialspec.core.choices import LayoutKind, Sampling
from trialspec.core.messages import counted, listing
from trialspec.dsl.trial import Layout, Number
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number
from trialspec.reports.words import design, people
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import quoted
from trialspec.reports.words.outcome import with_article

_SAMPLES = {
    Sampling.CROSS_SECTIONAL: "as cross-sectional samples",
    Sampling.COHORT: "as a closed cohort",
    Sampling.OPEN_COHORT: "as an open cohort",
}


def size(result: PowerResult) -> str:
    trial, layout = result.trial, result.trial.layout
    if any(trial.single_people):
        return _with_an_unclustered_arm(result)
    if not layout.clustered:
        return _of_individuals(result)
    verb = "follow" if trial.people.followed and layout.periods > 1 else "recruit"
    recruit = f"{verb} {people.sizes(result, in_brief=True)}"
    if layout.periods > 1:
        recruit += f"{',' if ', ' in recruit else ''} {_SAMPLES[trial.people.sampling]}"
        recruit += f", {design.visits(layout)}" if design.visits(layout) else ""
    elif lasting := design.duration(layout):
        recruit += f" over {lasting}"
    randomize = f"{_assign(layout)} {_allocated(layout, design.units(layout, layout.units))}"
    if result.solved and result.solved.quantity in ("size", "subclusters"):
        return f"We will {recruit}: {_in_all(result)}. We will {randomize}."
    return f"We will {randomize}, and {recruit}: {_in_all(result)}."


def _assign(layout: Layout) -> str:
    return "randomize" if layout.sequences[1:] else "include"


def _allocated(layout: Layout, whom: str) -> str:
    within = f" within {design.blocks(layout)}" if layout.blocks else ""
    if layout.kind is LayoutKind.ARMS or layout.periods == 1:
        return f"{whom}{within}, {design.split(layout)}"
    shape = design.shape(layout).replace("parallel", "parallel design")
    has_gaps = layout.kind is LayoutKind.SEQUENCES and any(
        None in s.cells for s in layout.sequences
    )
    if has_gaps and shape == "stepped wedge":
        shape = f"incomplete {shape}"
    where = f" in {with_article(shape)}" if shape else ""
    return f"{whom}{within}{where} over {design.duration(layout)}, {design.split(layout)}"


def _in_all(result: PowerResult) -> str:
    """An open cohort's people are only expected, and its observations are planned."""
    trial = result.trial
    if trial.people.sampling is Sampling.OPEN_COHORT and trial.layout.periods > 1:
        return f"{counted(round(result.observations), 'observation')} in all"
    total = number(round(result.people))
    total = total if result.people == round(result.people) else f"about {total}"
    if trial.layout.subclusters or trial.people.basis:
        return f"{total} {trial.layout.nouns.person.many} in all"
    return f"{total} in all"


def _of_individuals(result: PowerResult) -> str:
    trial, layout = result.trial, result.trial.layout
    whom = f"{design.units(layout, layout.units)}{' individually' if layout.sequences[1:] else ''}"
    if layout.periods == 1:
        return f"We will {_assign(layout)} {_allocated(layout, whom)}."
    if trial.people.sampling is Sampling.COHORT:
        return f"We will {_assign(layout)} {_allocated(layout, whom)}, and follow them as a closed cohort."
    randomized = _allocated(layout, f"{whom} in each {layout.nouns.period.one}")
    return f"We will {_assign(layout)} {randomized}, {_SAMPLES[trial.people.sampling]}: {_in_all(result)}."


def _with_an_unclustered_arm(result: PowerResult) -> str:
    trial, layout, nouns = result.trial, result.trial.layout, result.trial.layout.nouns
    arms = []
    for arm, size, is_alone in zip(
        layout.sequences, trial.people.sizes, trial.single_people, strict=True
    ):
        count = layout.total(arm)
        whom = f"{number(count)} unclustered {nouns.person.many}"
        if not is_alone:
            whom = nouns.cluster.counted(count)
        if not is_alone and isinstance(size, Number):
            whom += (
                f" of {'about ' if trial.people.cv.value else ''}{nouns.person.counted(size.value)}"
            )
        arms.append(f"{whom} in {quoted(arm.name)}")
    within = f", within {design.blocks(layout)}" if layout.blocks else ""
    within += f", {_SAMPLES[trial.people.sampling]}" if layout.periods > 1 else ""
    return f"The trial has {listing(arms)}{within}: {people.about(result.people, nouns.person)} in all."


def _has_plain_clusters(result: PowerResult) -> bool:
    """Whether the sentence of its size is the usual one, which names the visits."""
    return result.trial.layout.clustered and not any(result.trial.single_people)


def _unlike_the_usual_wedge(layout: Layout) -> list[str]:
    """That has one period of baseline, one for each step, and no others."""
    timing, period = layout.timing, layout.nouns.period
    periods = partial(design.periods_of, layout, with_time=False)
    parts = (
        (
            timing["baseline"] != 1,
            periods("baseline", "baseline") if timing["baseline"] else "no baseline",
        ),
        (timing["per step"] != 1, f"{period.counted(timing['per step'])} between steps"),
        (timing["transition"], f"{periods('transition', 'unobserved transition')} per step"),
        (timing["extra"], f"{periods('extra', 'extra')} at the end"),
    )
    return [text for differs, text in parts if differs]


def schedule(result: PowerResult) -> Iterator[str]:
    layout = result.trial.layout
    if layout.kind is LayoutKind.STEPS:
        if parts := _unlike_the_usual_wedge(layout):
            yield f"The wedge has {listing(parts)}."
    elif layout.kind is LayoutKind.SEQUENCES:
        otherwise = [
            "the sequences are as in the design's diagram",
            *design.gaps(layout, result.model),
        ]
        yield sentence(design.patterns(layout) or "; ".join(otherwise))
    elif layout.periods > 1 and not (design.visits(layout) and _has_plain_clusters(result)):
        yield sentence(design.schedule(layout))
    if batches := design.batches(layout):
        yield f"The {layout.noun.many} are shared equally among {batches}."
