"""`take-up` and `contamination`: who really gets the intervention."""

from trialspec.core.choices import Aim, Time
from trialspec.core.messages import Caution
from trialspec.dsl.checks.estimand import follow_ups
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Layout, Number, TakeUp, Truth

_WORDS = "take-up", "contamination"
_WHOLE_CLUSTERS = (
    "whole clusters that do not follow their allocation add variance, which is not modelled",
    "Give a share of the people in every cluster. Or state the diluted effect, with the added "
    "variance as `treatment` in `components`",
)
_BESIDE_MEANS = (
    "an arm's own value could be that of all its people, or of those who get the intervention",
    "For the first, remove it. For the second, state an `effect` in place of the arms' values",
)


def read_take_up(reader: Reader, layout: Layout, truth: Truth) -> TakeUp | None:
    stated = [match for word in _WORDS if (match := reader.item(word, word))]
    for match in stated:
        if "of clusters" in match.form.parts:
            reader.refuse(match.span, *_WHOLE_CLUSTERS)
        elif truth.means:
            reader.refuse(match.span, *_BESIDE_MEANS)
    if truth.means:
        return None
    if not (objection := _against_contamination(reader, layout, truth)):
        contamination = reader.optional("contamination", "contamination")
    else:
        contamination = Number(0, layout.span, stated=False)
        if match := reader.item("contamination", "contamination"):
            reader.refuse(match.span, *objection)
    take_up = TakeUp(reader.optional("take-up", "take-up"), contamination)
    aim = reader.choice("analysis", "aim", Aim.SUPERIORITY)
    if stated and take_up.dilutes and aim != Aim.SUPERIORITY:
        reader.report(Caution.DILUTED_MARGIN, stated[0].span, aim=aim)
    return take_up


def _against_contamination(reader: Reader, layout: Layout, truth: Truth) -> tuple[str, str] | None:
    if layout.conditions[2:]:
        fix = "Write a specification for each comparison with control"
        return "it does not say which of the interventions those under control get", fix
    seen = {tuple(cell is not None for cell in each.cells) for each in layout.sequences}
    if truth.changes and (len(seen) > 1 or not follow_ups(layout)):
        reason = (
            "the effect changes with exposure, and those under control have an exposure time "
            "only in arms that are observed together"
        )
        return reason, "Remove it, or state one `effect`"
    time = reader.choice("analysis", "time", Time.CATEGORICAL)
    if truth.changes and time != Time.CATEGORICAL:
        baselines = sum(seen.pop()[: follow_ups(layout)[0]])
        if not (time == Time.LINEAR and truth.effects[0].is_slope and baselines <= 1):
            reason = f"it makes the outcome under control change over time in a way that `time {time}` misses"
            return reason, "Remove it, or write `time categorical`"
    return None
