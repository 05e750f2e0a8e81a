"""An item applies only to a trial that has what its record `needs`."""

from trialspec.core.choices import Sampling
from trialspec.core.quantities import Quantity
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.vocabulary import Word
from trialspec.dsl.trial import Layout, People

ONE_PERIOD = (
    "a slope is a change between periods, and this trial has one",
    "Remove it, or add periods",
)


def unmet(
    reader: Reader, record: Quantity | Word, layout: Layout | None, people: People, kind: str
) -> tuple[str, str] | None:
    """What the trial lacks, and the fix. `kind` is that of the outcome, or empty if unknown."""
    need, is_of_a_slope = record.needs, isinstance(record, Quantity) and record.is_of_a_slope
    if is_of_a_slope and layout and layout.periods == 1:
        return ONE_PERIOD
    sampling_is_known = reader.item("sampling", "sampling") or (layout and layout.periods == 1)
    if need == "outcomes" and reader.section is None:
        return (
            "this trial has one outcome",
            "Remove it, or add another `outcome` line, and name each",
        )
    if need == "cohort" and sampling_is_known and not people.followed:
        return "nobody is measured twice", "Remove it, or write `sampling: cohort`"
    if need == "continuous" and kind not in ("", "continuous"):
        return f"the residual variance of a {kind} outcome follows from its mean", "Remove it"
    if need in ("clusters", "subclusters") and layout and not layout.clustered:
        return "this trial has no clusters", "Remove it, or count `clusters` in the layout"
    if need in ("blocks", "batches", "subclusters") and reader.lacks(need):
        return f"this trial has no {need}", f"Remove it, or add `{need}`"
    if is_of_a_slope and need == "cohort" and people.sampling is Sampling.OPEN_COHORT:
        return "an open cohort replaces its people", "Remove it, or write `sampling: cohort`"
    has_new_ones = layout and layout.subclusters and layout.subclusters.new_each_period
    if is_of_a_slope and need == "subclusters" and has_new_ones:
        return "no subcluster is seen twice", "Remove it"
    return None


def refuse_unmet(reader: Reader, layout: Layout | None, people: People, kind: str) -> None:
    for match in reader.matches:
        if (record := match.form.record) and (why := unmet(reader, record, layout, people, kind)):
            reader.refuse(match.span, *why)
