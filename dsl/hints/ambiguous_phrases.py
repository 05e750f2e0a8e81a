"""Phrases that protocols and other programs use, and that mean something else here or two things."""

from decimal import Decimal

from trialspec.core.choices import DAYS
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.dsl.hints.unsupported_methods import lacking
from trialspec.dsl.lexicon.nouns import COMMON
from trialspec.dsl.lexicon.spelling import canonical, parts, plain
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.outlines import match_item, values_of, words_of

# Other programs take standard deviations under these names.
_SD_NAMES = {
    "tau": "cluster",
    "gamma": "cluster-period",
    "psi": "person",
    "eta": "treatment",
    "sigma": "residual",
}
_STANDARDISED = (
    "d",
    "cohen d",
    "cohens d",
    "smd",
    "standardised",
    "standardized",
    "standardised effect size",
    "standardized effect size",
)
_FALLS = {"reduction", "decrease", "fall", "drop", "lower", "efficacy"}
_RISES = {"increase", "rise", "higher"}
_OF_A_RATIO = {"odds", "hazard", "rate"}


def _change(item: syntax.Item, number: syntax.Numeral, keyword: str) -> Diagnostic | None:
    """`20% reduction`, `relative increase 10%` or `absolute reduction 5%`."""
    words, text = set(parts(words_of(item))), number.span.text
    if not words & (_FALLS | _RISES) or number.value <= 0:
        return None
    head, is_fall = "" if keyword else "effect: ", bool(words & _FALLS)
    share = Decimal(repr(number.value))
    difference = f"{head}difference {'-' if is_fall else ''}{text}"
    of = min(words & _OF_A_RATIO, default="risk")
    ratio = f"{head}{of} ratio {(1 - share if is_fall else 1 + share).normalize():f}"
    is_share = share < 1 or (text.endswith("%") and not is_fall)
    if words & {"absolute", "point", "points"} or not is_share:
        return Problem.OTHER_NAME.at(item.span, what="a difference", right=difference)
    if words & {"relative", "efficacy", "odds", "hazard"}:
        return Problem.OTHER_NAME.at(item.span, what="a ratio", right=ratio)
    facts = {"first": "a relative change", "second": "an absolute one"}
    return Problem.AMBIGUOUS.at(item.span, readings=f"`{ratio}` or `{difference}`", **facts)


def _median_survival(item: syntax.Item, number: syntax.Numeral) -> Diagnostic | None:
    """A constant hazard is log(2) divided by the median."""
    words = parts(words_of(item))
    if words[0] != "median" or plain(words[-1]) not in DAYS:
        return None
    closest = (
        f"a constant hazard, `rate 0.693 per {number.span.text} {plain(words[-1])}s` in a survival "
        "`outcome`, with the follow-up as `person-time`"
    )
    return Problem.NOT_SUPPORTED.at(item.span, what="A median survival time", closest=closest)


def _length_of_follow_up(
    item: syntax.Item, number: syntax.Numeral, keyword: str
) -> Diagnostic | None:
    """`follow-up: 12 months` is not twelve periods."""
    *name, unit = parts(words_of(item))
    if plain(unit) not in DAYS:
        return None
    if (counted := plain("".join(name))) in ("baseline", "transition", "extra"):
        closest = f"`periods: N {counted}`, with the number of periods that it spans"
        what = f"`{counted}` as a length of time"
        return Problem.NOT_SUPPORTED.at(item.span, what=what, closest=closest)
    if counted != "followup" and (keyword != "periods" or counted):
        return None
    return Problem.AMBIGUOUS.at(
        item.span,
        first="the time at risk of an event",
        second="when outcomes are measured",
        readings=f"`person-time: {number.span.text} {unit}` for the first, or for the second the "
        "number of measurements, as in `periods: N follow-up`",
    )


def _with_one_number(item: syntax.Item, number: syntax.Numeral, keyword: str) -> Diagnostic | None:
    if keyword in ("effect", "") and (change := _change(item, number, keyword)):
        return change
    if keyword == "attrition" and match_item(item, "sequences", COMMON):
        closest = "the share that is lost: `attrition: N%` for people, or `N% of clusters`"
        return Problem.NOT_SUPPORTED.at(item.span, what="A count of losses", closest=closest)
    if plain(words_of(item)) == "baseline" and number.span.text.endswith("%"):
        right = f"{'' if keyword == 'outcome' else 'outcome: binary, '}risk {number.span.text}"
        what = "the risk under control"
        return Problem.OTHER_NAME.at(item.span, what=what, right=right)
    if keyword in ("outcome", "") and (median := _median_survival(item, number)):
        return median
    return _length_of_follow_up(item, number, keyword)


def known_confusion(item: syntax.Item, keyword: str) -> Diagnostic | None:
    """`keyword` is empty for an item that stands alone."""
    words, span, values = canonical(words_of(item)), item.span, values_of(item)
    number = next((a for a in item.atoms if isinstance(a, syntax.Numeral)), None)
    value = values[0] if len(values) == 1 else "N"
    if words == "cv" and keyword != "size":
        return Problem.AMBIGUOUS.at(
            span,
            first="the variation of the clusters' sizes",
            second="that of their true means or rates (k)",
            readings=f"`cv {value}` in `size` for the first, or `between-cluster cv {value}` in "
            "`correlation` for the second",
        )
    if keyword == "effect" and words in ("risk", "rate", "mean"):
        return Problem.AMBIGUOUS.at(
            span,
            first=f"the {words} under the intervention",
            second="its difference from control",
            readings=f"`to {value}` or `{words} difference {value}` (negative for a fall)",
        )
    if keyword in ("effect", "") and words in map(plain, _STANDARDISED) and len(values) == 1:
        right = f"{'' if keyword else 'effect: '}{value} sd"
        error = Problem.OTHER_NAME.at(span, what="a standardised difference", right=right)
        return error.replacing(span, right)
    if words in _SD_NAMES and number and len(values) == 1:
        right = f"{_SD_NAMES[words]} {(Decimal(repr(number.value)) ** 2).normalize():f}"
        error = Problem.SD_FOR_VARIANCE.at(span, name=words_of(item), right=right)
        return error.replacing(span, right) if keyword == "components" else error
    if number and len(values) == 1 and (found := _with_one_number(item, number, keyword)):
        return found
    return lacking(words_of(item), span)
