"""The numbers that the form writes until the user gives their own, and the ways to write an item."""

from functools import cache

from trialspec.core.choices import Course, OutcomeKind
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.checks.reader import entries
from trialspec.dsl.lexicon.vocabulary import OF_THE_TRIAL, OUTCOMES
from trialspec.dsl.parsing.forms import NUMBER, forms_of
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Item, Whose, made, statement_with

FIRST = """\
arm control: 12 clusters
arm intervention: 12 clusters
size: 20
outcome: continuous, sd 10
effect: 4
correlation: icc 0.05
"""
# What an outcome of each kind starts with, beside its kind.
OUTCOME = {
    "continuous": "sd 10",
    "binary": "risk 40%",
    "count": "rate 0.5 per year",
    "survival": "risk 40%",
}
_EFFECTS = {
    "continuous": ("4", "0.4 sd", "to 58", "8% relative reduction", "8% relative increase"),
    "binary": (
        "to 25%",
        "risk difference -15%",
        "odds ratio 0.5",
        "risk ratio 0.65",
        "35% relative reduction",
        "35% relative increase",
    ),
    "count": (
        "rate ratio 0.6",
        "to 0.3",
        "rate difference -0.2",
        "40% relative reduction",
        "50% relative increase",
    ),
    "survival": ("hazard ratio 0.6", "to 25%"),
}
# The items of `interim` that say when the looks are.
PLACINGS = "looks", "information share", "after periods"
SIZES = {"{}": "20", "{} per cluster in total": "100", "{} in total": "1200"}
# An example of a margin is this share of the way from the risk or rate to its nearer end.
_MARGIN = 0.35
# Where the record's own example would not suit a trial, or those beside it.
_VALUES = {
    "person-time": "2",
    "power": "80%",
    "cluster": "0.1",
    "cluster-period": "0.02",
    "person": "0.5",
    "block": "0.02",
    "block cv": "0",
}
SHARES_OF_THE_ICC = {"block icc": 0.25, "between-period icc": 0.8}
_CONTINUOUS_VALUES = {"cluster": "5", "cluster-period": "1", "person": "45", "residual": "50"}

_TIMES = ("years", "months", "weeks", "days")
# The ways to count a number, each with its label. The first is written unless another is chosen.
UNITS = {
    ("size", "size"): {
        "{}": "per cluster",
        "{} per cluster in total": "per cluster in total",
        "{} in total": "in the whole trial",
    },
    ("attrition", "attrition"): {"{}": "overall", "{} per period": "per period"},
    ("person-time", "person-time"): {f"{{}} {time}": time for time in _TIMES},
    ("periods", "period length"): {f"{{}} {time} each": time for time in (*_TIMES[1:], "years")},
    ("outcome", "rate"): {
        "rate {} per year": "per person-year",
        "rate {} per 100 years": "per 100 person-years",
        "rate {} per 1000 years": "per 1000 person-years",
        "rate {} per month": "per person-month",
        "rate {} per 1000 days": "per 1000 person-days",
        "rate {}": "per person",
    },
}


@cache
def catalogue() -> dict[str, list[Item]]:
    """For each statement, an example of each item that is one number or a choice."""
    found: dict[str, dict[tuple[str, str], Item]] = {}
    for keyword in OF_THE_TRIAL:
        own = found.setdefault(keyword, {})
        for form in forms_of(keyword):
            if not form.record or form.kinds not in ([], [NUMBER]) or (form.slot, form.name) in own:
                continue
            value = _VALUES.get(form.name, form.record.example)
            units = UNITS.get((keyword, form.name))
            text = next(iter(units)).format(value) if units else form.written([value])
            text = f"power {value}" if form.slot == "power" else text
            own[form.slot, form.name] = made(keyword, text)
    return {keyword: [*items.values()] for keyword, items in found.items()}


def kind_of(draft: Draft) -> str:
    return draft.chosen("outcome", "kind") or OutcomeKind.CONTINUOUS


def course_of(effect: Item) -> Course:
    if effect.name == "slope":
        return Course.SLOPE
    return Course.BY_EXPOSURE if effect.values[0][0] == "[" else Course.CONSTANT


def mean_word(draft: Draft) -> str:
    """`mean`, `risk` or `rate`."""
    kind, stated = OutcomeKind(kind_of(draft)), draft.chosen("outcome", "mean")
    return "rate" if (kind, stated) == ("survival", "rate") else OUTCOMES[kind].mean


def has_margin(draft: Draft) -> bool:
    return draft.chosen("analysis", "aim") not in ("", "superiority")


def example(draft: Draft, keyword: str, name: str, whose: Whose = Whose.FILLER) -> Item | None:
    if name == "margin":
        return made(keyword, _margin(draft), whose)
    if name == "blocks fixed":
        # Nothing asks for it again once the user has kept `block cv 0`.
        return made(keyword, name, Whose.EXAMPLE)
    start = made("outcome", OUTCOME[kind_of(draft)], whose)
    if (keyword, name) == ("outcome", start.name):
        return start
    item = next((each for each in catalogue().get(keyword, ()) if each.name == name), None)
    if item and kind_of(draft) == "continuous" and name in _CONTINUOUS_VALUES:
        item = item.with_value(0, _CONTINUOUS_VALUES[name])
    iccs = (draft.get("correlation", slot) for slot in ("icc", "between-subcluster icc"))
    if item and name in SHARES_OF_THE_ICC and (icc := next(filter(None, iccs), None)):
        item = item.with_value(0, f"{SHARES_OF_THE_ICC[name] * number_in(icc):.2g}")
    return item and item.marked(whose)


def number_in(item: Item) -> float:
    """Its first, or 0 if that is no number."""
    atom = statement_with("vary", f"[{item.values[0]}]").matches[0].values[0]
    return getattr(entries(atom)[0], "value", 0.0)


def effects(draft: Draft) -> dict[str, Item]:
    """By their measures. Beside a margin, the usual truth is no effect."""
    found = [made("effect", text, Whose.EXAMPLE) for text in _EFFECTS[kind_of(draft)]]
    if not has_margin(draft):
        return {item.name: item for item in found}
    control = draft.get("outcome", "mean")
    nothing = {"to": control.values[0] if control else QUANTITIES["mean"].example}
    # A `to` would have to follow the value under control, so it is not the first.
    return {
        item.name: item.with_value(
            0, nothing.get(item.name, "1" if item.name.endswith("ratio") else "0"), Whose.EXAMPLE
        )
        for item in sorted(found, key=lambda item: item.name == "to")
    }


def margin_measure(draft: Draft) -> str:
    """The form that a margin has beside the trial's effect."""
    effect, kind = next(iter(draft.all("effect", "effect")), None), OutcomeKind(kind_of(draft))
    name, ratios = effect.name if effect else "to", OUTCOMES[kind].ratios
    if effect and name == "slope":
        return next((ratio for ratio in ratios if ratio in effect.text), "difference")
    is_relative = effect and ("relative" in effect.text or name == "efficacy")
    if ratios and (is_relative or (kind == "survival" and name == "to")):
        return ratios[-1]
    return name if name in (*ratios, "standardised difference") else "difference"


def _margin(draft: Draft) -> str:
    measure = margin_measure(draft)
    word, control = mean_word(draft), draft.get("outcome", "mean")
    value = number_in(control) if control else 0.4
    if measure.endswith("ratio"):
        is_higher = {"higher is better", "non-inferiority"} <= {item.name for item in draft.items}
        is_bounded = measure == "risk ratio" and 0.5 < value < 1
        above = 1 + _MARGIN * (1 - value) / value if is_bounded else 1.5
        return f"margin {measure} {0.65 if is_higher else above:.4g}"
    if measure != "difference":
        return "margin 0.4"
    if word == "mean":
        return "margin 4"
    if word == "rate" or not 0 < value < 1:
        return f"margin {word} difference {_MARGIN * value:.2g}"
    return f"margin risk difference {100 * _MARGIN * min(value, 1 - value):.2g}%"
