"""An item applies only to a trial that has what its record `needs`."""

from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Layout, People


def unmet(
    reader: Reader, need: str, layout: Layout | None, people: People, kind: str
) -> tuple[str, str] | None:
    """Why the trial lacks it, and the fix. `kind` is that of the outcome, or empty if unknown."""
    sampling_is_known = reader.item("sampling", "sampling") or (layout and layout.periods == 1)
    if need == "cohort" and sampling_is_known and not people.followed:
        return "nobody is measured twice", "Remove it, or write `sampling: cohort`"
    if need == "continuous" and kind not in ("", "continuous"):
        return f"the residual variance of a {kind} outcome follows from its mean", "Remove it"
    if need in ("clusters", "subclusters") and layout and not layout.clustered:
        return "this trial has no clusters", "Remove it, or count `clusters` in the layout"
    if need in ("blocks", "batches", "subclusters") and reader.lacks(need):
        return f"this trial has no {need}", f"Remove it, or add `{need}`"
    return None


def refuse_unmet(reader: Reader, layout: Layout | None, people: People, kind: str) -> None:
    for match in reader.matches:
        if (record := match.form.record) and (
            why := unmet(reader, record.needs, layout, people, kind)
        ):
            reader.refuse(match.span, *why)
