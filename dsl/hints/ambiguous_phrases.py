"""Phrases that protocols and other programs use, and that mean something else here or two things."""

import re
from decimal import Decimal

from trialspec.core.choices import DAYS
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem, either
from trialspec.dsl.hints.edits import Unread
from trialspec.dsl.hints.unsupported_methods import lacking
from trialspec.dsl.lexicon.nouns import COMMON, noun_for, usual_roles
from trialspec.dsl.lexicon.spelling import canonical, parts, plain, without_fillers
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
_CONTROL = {"control", "baseline", "usual", "comparator"}
_TREATED = {"intervention", "treatment", "treated", "experimental"}
_FILLERS = {"in", "the", "of", "under", "arm", "group", "care", "expected"}
_ANY_WAY = re.compile(r"\b(improvement|change|benefit)\b", re.IGNORECASE)
_STAYING = re.compile(
    r"(?i)((people|participants|patients) )?"
    r"(retention|retained|respon(se|d)|complet(e|ers|ion)|stay|follow(ed)?.?up|evaluable|remain)( rate)?"
)
# These mean it even of a small share, if the rest of the item says only of whom and when.
_RETAINED = re.compile(r"(?i)\b(retention|retained|completers)\b( rate)?(:| of(?= [\d.]))?")
_SHARE_WITH_TERMS = re.compile(r"[\d.]+%( of \w+)?( per \w+| at follow-up)?")
_AT_A_TIME = re.compile(
    r"(?i)\bat (the )?(last|final|(follow.?up|exposure|visit|period|week|month|year) \d"
    r"|\d+ (day|week|month|year))"
)
_RANDOM_SLOPE = re.compile(r"(?i)(person|cluster|subcluster|random) slope")
_COUNT_OF = re.compile(r"([\d?]+\D{1,80}) of ([\d.]+|\?)( \w+)?")
_IN_WORDS = {
    **dict.fromkeys(("none", "nodifference", "notruedifference", "noeffect"), "0"),
    "halved": "50% relative reduction",
    "doubled": "100% relative increase",
}
_EVERY = {
    **dict.fromkeys(("annually", "annual", "yearly", "per annum"), "year"),
    **{f"{unit}ly": unit for unit in ("quarter", "month", "week")},
}
_KIND_OF = {"risk": "binary", "mean": "continuous", "rate": "count"}


def _the_rest(share: syntax.Numeral) -> str:
    return f"{100 * (1 - share.value):.10g}%"


def _median_survival(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """A constant hazard is log(2) divided by the median."""
    item, words = unread.item, parts(words_of(unread.item))
    if (
        unread.keyword not in ("outcome", "")
        or words[0] != "median"
        or plain(words[-1]) not in DAYS
    ):
        return None
    closest = (
        f"a constant hazard, `rate 0.693 per {number.span.text} {plain(words[-1])}s` in a survival "
        "`outcome`, with the follow-up as `person-time`"
    )
    return Problem.NOT_SUPPORTED.at(item.span, what="A median survival time", closest=closest)


def _length_of_follow_up(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """`follow-up: 12 months` is not twelve periods."""
    *name, unit = parts(words_of(unread.item))
    if plain(unit) not in DAYS or plain("".join(name)) not in ("followup", "followuptime"):
        return None
    time = f"{number.span.text} {unit}"
    error = Problem.AMBIGUOUS.at(
        unread.item.span,
        first="the time at risk of an event",
        second="when outcomes are measured",
        readings="the number of measurements, as in `periods: N follow-up`. One needs no line",
    )
    wording = "{edits} for the first, or for the second `periods: N follow-up`."
    return error.proposing(unread.written("person-time", time), wording=wording)


def _value_in_an_arm(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """`control proportion: 20%` and `intervention mean: 59`"""
    value = number.span.text
    words = [word for word in parts(words_of(unread.item)) if word not in _FILLERS]
    name = canonical(" ".join(word for word in words if word not in (*_CONTROL, *_TREATED)))
    is_control, is_treated = ({*words} & arm for arm in (_CONTROL, _TREATED))
    name = "risk" if name in ("", "rate") and unread.item.atoms[-1].span.is_percentage else name
    if name not in _KIND_OF or bool(is_control) == bool(is_treated):
        return None
    if is_treated:
        facts = {"what": f"the {name} under the intervention", "right": f"effect: to {value}"}
        readings = [unread.written("effect", f"to {value}")[:1]]
    else:
        facts = {"what": f"the {name} under control", "right": f"{name} {value}"}
        with_kind = unread.written("outcome", f"{_KIND_OF[name]}, {name} {value}")[:1]
        readings = [with_kind + unread.written("outcome", f"{name} {value}")]
    return Problem.OTHER_NAME.at(unread.item.span, **facts).proposing(*readings)


def _two_values(unread: Unread, first: str, second: str) -> Diagnostic:
    """`20% vs 15%` does not say which is under control."""
    meanings = {"first": "a change from the first value", "second": "from the second"}
    error = Problem.AMBIGUOUS.at(unread.item.span, readings="`effect: from N to N`", **meanings)
    pairs = (first, second), (second, first)
    return error.proposing(*(unread.written("effect", f"from {a} to {b}")[:1] for a, b in pairs))


def _count_of_losses(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    if unread.keyword != "attrition" or number.span.is_percentage:
        return None
    if not match_item(unread.item, "sequences", COMMON):
        return None
    closest = "the share that is lost: `attrition: N%` for people, or `N% of clusters`"
    return Problem.NOT_SUPPORTED.at(unread.item.span, what="A count of losses", closest=closest)


def _share_who_stay(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """`85% retention` is not an attrition of 85%."""
    if unread.keyword not in ("attrition", "size", "arm", "") or not 0 <= number.value <= 1:
        return None
    text, lost = unread.item.span.text, _the_rest(number)
    turned = " ".join(_RETAINED.sub("", text).replace(number.span.text, lost, 1).split())
    is_most = number.span.is_percentage and number.value >= 0.5
    is_plain = len(values_of(unread.item)) == 1 and _STAYING.fullmatch(
        without_fillers(words_of(unread.item))
    )
    head = "attrition" if unread.keyword == "arm" else "attrition:"
    # An arm's `85% response` is more likely its outcome.
    if is_most and is_plain and not (unread.keyword == "arm" and "respon" in text.lower()):
        right = f"{head} {lost}"
    elif _RETAINED.search(text) and _SHARE_WITH_TERMS.fullmatch(turned):
        right = f"{head} {turned}"
    else:
        return None
    return Problem.OTHER_NAME.at(unread.item.span, what="the share who stay", right=right)


def why_no_retention(unread: Unread) -> Diagnostic | None:
    """In any shape. The advice for an unknown line, to make it a comment, would drop the losses."""
    if unread.keyword not in ("attrition", "arm", "") or not _RETAINED.search(
        unread.item.span.text
    ):
        return None
    number, closest = unread.number, "`attrition`, the share who are lost"
    return (number and _share_who_stay(unread, number)) or Problem.NOT_SUPPORTED.at(
        unread.item.span, what="Retention", closest=closest
    )


def _unread_losses(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """The bare share, which is the usual guess, would lose its time or might be of those who stay."""
    span, words = unread.item.span, without_fillers(words_of(unread.item), "attrition")
    if unread.keyword != "attrition" or not number.span.is_percentage:
        return None
    if time := _EVERY.get(words.lower()):
        right = f"{number.span.text} per {time}"
        error = Problem.OTHER_NAME.at(span, what="a rate of dropout", right=right)
        return error.proposing(unread.written("attrition", right))
    if words and 0.5 < number.value <= 1:
        advice = f"It takes the share who are lost. If {number.span.text} stay, that is {_the_rest(number)}."
        return Problem.UNKNOWN_ITEM.at(span, keyword="attrition", advice=advice)
    return None


def _share_of_the_outcome(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """Survivors get no edit, as the effect may have to be turned round too."""
    span, typed = unread.item.span, {*parts(words_of(unread.item))} - {""}
    own, rest = f"risk {number.span.text}", f"risk {_the_rest(number)}"
    is_a_share = 0 < number.value < 1 and unread.keyword in ("outcome", "")
    if is_a_share and {"survival", "free"} & typed and not {"risk", "median"} & typed:
        closest = f"those with one, `survival, {rest}`, and an effect on that"
        return Problem.NOT_SUPPORTED.at(span, what="The share without an event", closest=closest)
    if typed or unread.keyword != "outcome" or not number.span.is_percentage:
        return None
    if is_a_share and "survival" in unread.outline.span.text.lower():
        meanings = {"first": "the share with an event", "second": "the share who survive"}
        return Problem.AMBIGUOUS.at(
            span, readings=f"`{own}`, or `{rest}` and an effect on that", **meanings
        )
    error = Problem.OTHER_NAME.at(span, what="the risk under control", right=own)
    return error.proposing(unread.written("outcome", own))


def _lone_baseline(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    if (
        canonical(words_of(unread.item)) != "baseline"
        or unread.keyword
        or number.span.is_percentage
    ):
        return None
    readings = f"mean: {number.span.text}", f"periods: {number.span.text} baseline"
    meanings = {"first": "the mean under control", "second": "a number of periods"}
    error = Problem.AMBIGUOUS.at(unread.item.span, readings=either(readings), **meanings)
    return error.proposing(*map(unread.as_lines, readings))


def _change_either_way(unread: Unread, _: syntax.Numeral) -> Diagnostic | None:
    """`10% improvement`"""
    span = unread.item.span
    if unread.keyword != "effect" or not (way := _ANY_WAY.search(span.text)):
        return None
    texts = [span.text.replace(way[0], each) for each in ("increase", "reduction")]
    error = Problem.AMBIGUOUS.at(span, first="a rise", second="a fall", readings=either(texts))
    return error.proposing(*(unread.written("effect", text) for text in texts), wording="")


def _correlation_of_clusters(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    """`school correlation: 0.05`"""
    *_, level, last = "", *parts(words_of(unread.item))
    is_of_groups = level and "cluster" in usual_roles(noun_for(level))
    if last != "correlation" or not is_of_groups or unread.keyword == "covariates":
        return None
    icc = f"icc {number.span.text}"
    meanings = {"first": "the ICC", "second": "a covariate's correlation with the outcome"}
    error = Problem.AMBIGUOUS.at(
        unread.item.span, readings=f"`{icc}`, or put it in `covariates`", **meanings
    )
    return error.proposing(
        unread.written("correlation", icc), unread.written("covariates", unread.text)[:1]
    )


def _sd_for_a_variance(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    span, name = unread.item.span, words_of(unread.item)
    if canonical(name) not in _SD_NAMES or unread.keyword == "effect":
        return None
    right = f"{_SD_NAMES[canonical(name)]} {(Decimal(repr(number.value)) ** 2).normalize():f}"
    error = Problem.SD_FOR_VARIANCE.at(span, name=name, right=right)
    return error.replacing(span, right) if unread.keyword == "components" else error


def _crossing_over(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    if plain(words_of(unread.item)) != "crossover" or not 0 < number.value < 1:
        return None
    return Problem.AMBIGUOUS.at(
        unread.item.span,
        first="those under control who get the intervention",
        second="those under the intervention who do not",
        readings=either([f"contamination: {number.span.text}", f"take-up: {_the_rest(number)}"]),
    )


def _about_time(unread: Unread) -> Diagnostic | None:
    """When the effect is tested, and random slopes, where they cannot stand."""
    span = unread.item.span
    if unread.keyword in ("effect", "analysis") and _AT_A_TIME.search(span.text):
        reason = "the time that is tested is an item of `analysis`, and is counted in periods"
        fix = "Write `at last follow-up`, `at follow-up N` or `at exposure N` there"
        return Problem.NOT_APPLICABLE.at(span, reason=reason, fix=fix)
    if unread.keyword in ("", "correlation", "analysis") and _RANDOM_SLOPE.match(span.text):
        reason = "a random slope is a variance in `components`, which take the place of `correlation` and `sd`"
        fix = (
            "Add it there, as `person slope N` or `cluster slope N`. "
            "With a total variance v, `cluster` is cac x icc x v, "
            "`cluster-period` is (1 - cac) x icc x v, `person` is iac x (1 - icc) x v, "
            "and `residual` is the rest"
        )
        return Problem.NOT_APPLICABLE.at(span, reason=reason, fix=fix)
    return None


def _with_one_number(unread: Unread, number: syntax.Numeral) -> Diagnostic | None:
    confusions = (
        _count_of_losses, _share_who_stay, _share_of_the_outcome, _lone_baseline, _change_either_way,
        _correlation_of_clusters, _sd_for_a_variance, _median_survival, _value_in_an_arm,
        _length_of_follow_up, _unread_losses, _crossing_over,
    )  # fmt: skip
    return next(filter(None, (confusion(unread, number) for confusion in confusions)), None)


def _is_a_part_of_the_sample(item: syntax.Item) -> bool:
    """Such as `at 50% of patients`, `after 10 wards` or `after 200 events`."""
    words = {*parts(words_of(item))}
    if {"at", "of"} <= words or ("after" in words and "%" in item.span.text):
        return True
    is_counted = any(
        {"cluster", "person"} & {*usual_roles(noun)} or noun.one in ("half", "event", "death")
        for noun in map(noun_for, words)
    )
    return is_counted and bool({"at", "after"} & words)


def known_confusion(unread: Unread) -> Diagnostic | None:
    item, keyword = unread.item, unread.keyword
    words, span, values = canonical(words_of(item)), item.span, values_of(item)
    number = unread.number
    value = values[0] if len(values) == 1 else "N"
    if words == "cv" and keyword == "outcome":
        closest = (
            "its `sd`, which is that times its `mean`; `cv` in `size`; or `between-cluster cv`"
        )
        return Problem.NOT_SUPPORTED.at(span, what="The outcome's own CV", closest=closest)
    if keyword == "effect" and not values and (right := _IN_WORDS.get(plain(words_of(item)))):
        return Problem.OTHER_NAME.at(span, what="an effect in words", right=right).replacing(
            span, right
        )
    if words == "cv" and keyword != "size":
        of_sizes = unread.as_lines(f"cv of sizes: {value}")
        error = Problem.AMBIGUOUS.at(
            span,
            first="the variation of the clusters' sizes",
            second="that of their true means or rates (k)",
            readings=f"`cv {value}` in `size` for the first, or `between-cluster cv {value}` in "
            "`correlation` for the second",
        )
        return error.proposing(
            of_sizes, unread.written("correlation", f"between-cluster cv {value}"), wording=""
        )
    if keyword == "interim" and _is_a_part_of_the_sample(item):
        closest = "`at` with a share of the information. That is the share of the clusters if they "
        closest += "finish one by one; the answer says how many people it is"
        return Problem.NOT_SUPPORTED.at(span, what=f"A look `{unread.text}`", closest=closest)
    if keyword == "effect" and words in _KIND_OF:
        texts = f"to {value}", f"{words} difference {value}"
        error = Problem.AMBIGUOUS.at(
            span,
            first=f"the {words} under the intervention",
            second="its difference from control",
            readings=f"{either(texts)} (negative for a fall)",
        )
        return error.proposing(*(unread.written(keyword, text) for text in texts), wording="")
    if len(values) == 2 and {"v", "vs", "versus"} & {*parts(words_of(item))}:
        return _two_values(unread, *values)
    if keyword == "arm" and (sized := _COUNT_OF.fullmatch(span.text)):
        own = f"{sized[1]}, size {sized[2]}"
        return Problem.OTHER_NAME.at(span, what="a count with a size", right=own).replacing(
            span, own
        )
    if number and len(values) == 1 and (found := _with_one_number(unread, number)):
        return found
    return _about_time(unread) or lacking(words_of(item), span)
