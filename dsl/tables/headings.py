"""What a heading or a row's label says."""

import re
from functools import lru_cache

from trialspec.dsl.lexicon.nouns import COMMON

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
# The periods that words alone put in order.
STAGES = {
    **dict.fromkeys(("baseline", "pre", "before"), 0),
    "midline": 1,
    **dict.fromkeys(("post", "after", "follow up", "followup", "endline"), 2),
}


def _set(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


def _nouns(role: str, *, plural: bool) -> frozenset[str]:
    nouns = (noun for noun, roles in COMMON.values() if role in roles)
    return frozenset((noun.many if plural else noun.one).split()[-1].lower() for noun in nouns)


_GROUP = _set("arm sequence seq step wave group allocation")
_STRATUM = _set("stratum strata block batch pair")
_UNIT = (_nouns("cluster", plural=False) | {"cluster"}) - _GROUP - _STRATUM
_UNITS = (_nouns("cluster", plural=True) | {"clusters"}) - _STRATUM
_PERSON = _nouns("person", plural=False) - _UNIT
_QUALIFIERS = _set("care nursing health general gp primary study trial treatment")
_IDENTIFIER = _set("id ids identifier code key uid ref")
_SERIAL = _set("no nr num number index row #")
_LABEL = _IDENTIFIER | _SERIAL | _set("name names label labels of the")
_COUNT = _set("n k no nr num number count # of")
_TOTAL = _set("total totals subtotal sum overall")
_SIZE = _nouns("person", plural=True) | _set("n m size sizes count people eligible cases") | _TOTAL
_CALENDAR = _set("year quarter month week day date term season")
_PERIOD = _CALENDAR | _set("period time timepoint t")
_INDEX = _PERIOD | _nouns("period", plural=False) | _set("step phase")
_TIME = (
    _INDEX
    | {word for stage in STAGES for word in stage.split()}
    | {form for month in MONTHS for form in (month, month[:3])}
    | _set(
        "base bl fu during extension start end mid final first second third fourth last intervention "
        "treatment run lead pilot transition washout rollout roll out implementation maintenance "
        "sustainability withdrawal sept spring summer autumn fall winter qtr wk yr mo fy"
    )
)
_FILLER = _set("of at in to per the no number cluster sample mean expected planned test survey")


_AVERAGE = _set("mean average avg median proportion share fraction percent percentage")
_BESIDE_A_SUMMARY = (
    _SIZE | _UNITS | _GROUP | _TIME | _FILLER | _set("grand sub periods control exposed treated")
)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text)
    return tuple(re.findall(r"[^\W\d_]+|#", spaced.lower()))


def stem(text: str) -> str:
    """What `Home 7` and `Home 12` share."""
    return " ".join(words(text))


def has_digit(text: str) -> bool:
    return re.search("[0-9]", text) is not None


def _subject(heading: str) -> list[str]:
    """Its words without `id`, `name` and the like. A corner can read `Site / Month`."""
    return [word for word in words(re.split(r"[/\\(]", heading)[0]) if word not in _LABEL]


def _is_about(heading: str, nouns: frozenset[str]) -> bool:
    subject = _subject(heading)
    measures = (_SIZE | {"per", "in", "by", "each"}) & set(subject)
    return bool(subject) and subject[-1] in nouns and not measures and not has_digit(heading)


def names_unit(heading: str) -> bool:
    """As `cluster`, `care home` and `siteID` do, but `patients per site` and `Site 1` do not."""
    return _is_about(heading, _UNIT)


def names_units(heading: str) -> bool:
    """As `Clusters` does, over either names or counts."""
    return _is_about(heading, _UNITS)


def names_group(heading: str) -> bool:
    """Over a column that says which arm or sequence a cluster is in."""
    return _is_about(heading, _GROUP)


def names_treatment(heading: str) -> bool:
    return heading.lower() in _set("treatment treated trt intervention condition programme program")


def names_stratum(heading: str) -> bool:
    return _is_about(heading, _STRATUM)


def is_identifier(heading: str) -> bool:
    """As `register_id` and `ODS code` are."""
    found = words(heading)
    is_marked = bool(found) and (found[-1] in _IDENTIFIER or found[0] == "id")
    return is_marked and not _SIZE & set(found)


def names_person(heading: str) -> bool:
    """As `id` and `patient no` do, but `household id` does not."""
    subject = set(_subject(heading))
    return subject <= _PERSON and bool(subject or is_identifier(heading))


def is_serial(heading: str) -> bool:
    """As `No.` and `#` are."""
    return bool(words(heading)) and set(words(heading)) <= _SERIAL and not has_digit(heading)


def names_clusters(heading: str) -> bool:
    is_label = bool(words(heading)) and not _subject(heading) and not has_digit(heading)
    return is_label or names_unit(heading) or names_units(heading) or is_identifier(heading)


def is_corner(text: str) -> bool:
    """Whether it heads a column of labels, and could not be one as `Central Hospital` could."""
    is_plain = set(_subject(text)) <= _UNIT | _UNITS | _GROUP | _QUALIFIERS
    is_label = is_plain and (names_clusters(text) or names_group(text))
    return is_label or (is_identifier(text) and not has_digit(text)) or names_period(text)


def counts_clusters(heading: str) -> bool:
    """As `n clusters`, `No. of sites` and `clusters per sequence` do."""
    found = set(words(heading))
    marks = _COUNT | _GROUP | _TOTAL | {"per", "in", "each"}
    return bool(found & _UNITS and found & marks) and not has_digit(heading)


def is_bare_count(heading: str) -> bool:
    """As `n` is, which does not say what it counts."""
    return bool(words(heading)) and set(words(heading)) <= _COUNT and not has_digit(heading)


def names_size(heading: str) -> bool:
    return bool(_SIZE & set(words(heading)))


def names_total(heading: str) -> bool:
    """As `Total patients` does. `Total at baseline` is one period."""
    return bool(_TOTAL & set(words(heading))) and not is_period(heading)


def is_over_all_periods(heading: str) -> bool:
    """As `Total patients` and `Births in the whole trial` may be, but `Total per month` is not."""
    found = set(words(heading))
    is_whole = names_total(heading) or bool(found & {"periods", "whole", "entire"})
    return is_whole and not found & {"per", "each"}


def is_only_total(label: str) -> bool:
    """As `Grand total` and `All sites` are, but `Total Health` could be a clinic."""
    return _is_only(label, _TOTAL | {"all"})


def is_average(label: str) -> bool:
    return _is_only(label, _AVERAGE)


def _is_only(label: str, kind: frozenset[str]) -> bool:
    return not kind.isdisjoint(words(label)) and {*words(label)} - kind <= _BESIDE_A_SUMMARY


def is_spread(label: str) -> bool:
    spreads = (
        "sd|cv|min(imum)?|max(imum)?|range|variance|standard deviation|coefficient of variation"
    )
    return re.fullmatch(spreads, stem(label)) is not None


def names_period(heading: str) -> bool:
    """As `period` does, over a column that says which one. `period 1` heads a column of values."""
    subject = [word for word in _subject(heading) if word not in ("study", "calendar", "point")]
    return 0 < len(subject) < 3 and set(subject) <= _INDEX and not has_digit(heading)


def calendar_unit(heading: str) -> str:
    """`month` for `Calendar month`, and nothing for `period`."""
    return next((word for word in words(heading) if word in _CALENDAR), "")


def is_period(label: str) -> bool:
    """Whether it is one period, as `Month 3`, `n at baseline` and `2025-01` are."""
    found = {word if word in _TIME else word.removesuffix("s") for word in words(label)}
    if has_digit(label):
        return bool(found & _TIME) or found <= {"p", "q", "m", "w", "y", "h", "n"}
    return bool(found & _TIME) and all(
        w in _TIME | _FILLER or names_size(f"{w} {w}s") for w in found
    )


def is_only_period(label: str) -> bool:
    """Whether it could not name a cluster or a sequence, as `Step 1` and `T1` could."""
    found = set(words(label))
    if not found:
        return re.fullmatch("[0-9]+([-/.][0-9]+){2}|20[0-9]{2}-[0-9]{2}", label) is not None
    others = _GROUP | _set("t phase round control intervention treatment")
    is_quarter = found == {"q"} and re.search("20[0-9]{2}", label) is not None
    return is_quarter or (found <= _TIME and not found & others)


def is_not_a_start(label: str) -> bool:
    """`Births per year` is a rate and `Year 5 pupils` an age, though each has a word for time."""
    is_rate = re.search(rf"per ({'|'.join(_CALENDAR)})$", stem(label)) and not has_digit(label)
    is_age = re.match(r"year ?([2-9]|1[0-3]) [a-z]", label.lower()) and names_size(label)
    return bool(is_rate or is_age) and STAGES.keys().isdisjoint(words(label))


def stage(label: str) -> int | None:
    """Its place among the stages, also in `n at baseline`."""
    return STAGES.get(" ".join(word for word in words(label) if word not in _SIZE | _FILLER))
