"""The nouns that protocols use for clusters, people and periods."""

import re
from collections.abc import Iterable, Mapping

from trialspec.core.choices import LENGTHS_OF_TIME
from trialspec.core.messages import near_misses
from trialspec.core.nouns import Noun, Nouns
from trialspec.dsl.lexicon.spelling import canonical, parts, plain


def _nouns(listed: str) -> list[Noun]:
    """`family/families` gives a plural that is not the singular with an s."""
    pairs = (entry.partition("/") for entry in listed.split(", "))
    return [Noun(one, many or f"{one}s") for one, _, many in pairs]


def _words(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


# A word that is as often a cluster as a person, such as `doctors`, is in neither list.
_GROUPS = _nouns(
    "practice, general practice, GP practice, hospital, clinic, ward, unit, ICU, department, site, "
    "centre, center, health centre, health center, facility/facilities, health facility/health facilities, "
    "pharmacy/pharmacies, surgery/surgeries, home, care home, nursing home, school, class/classes, "
    "classroom, nursery/nurseries, village, community/communities, district, region, county/counties, "
    "town, city/cities, neighbourhood, neighborhood, area, zone, parish/parishes, household, "
    "family/families, workplace, team, group, club, church/churches, prison, trust, stratum/strata"
)
# These are whoever is measured, in any trial.
_ANYONE = _nouns("patient, participant, individual, subject, respondent")
_PEOPLE = _ANYONE + _nouns(
    "resident, child/children, pupil, student, adult, woman/women, man/men, girl, boy, mother, "
    "infant, baby/babies, newborn, birth, adolescent, worker, employee, client, smoker, member, "
    "admission, delivery/deliveries, inpatient, outpatient"
)
_PERIODS = _nouns(", ".join(LENGTHS_OF_TIME) + ", term, season, wave, round, visit, survey")
_PERIODS += _nouns("occasion, measurement occasion, time point")

# They change a number's meaning, so a noun that held one would hide that.
WORDS_OF_QUANTITY = _words(
    "x per each every a an the in at to for from by on across over among between within during after "
    "before and or plus minus than all both total overall altogether combined apiece about approximately "
    "least most max maximum min minimum average mean median sd cv more fewer extra additional half twice "
    "times dozen hundred thousand million k percent hourly daily weekly monthly quarterly yearly annual "
    "annually arm arms baseline follow-up lost throughout cumulative cumulatively collectively together"
)
# Nor are these counted, in a layout or a size.
_NOT_UNITS = {
    *LENGTHS_OF_TIME,
    *_words("hour time period step sequence batche event death trial study"),
}
# These would make a number something other than an amount in the outcome's unit.
_NOT_IN_A_UNIT = _words(
    "relative absolute reduction increase efficacy difference change improvement gain better worse ratio "
    "fold variance residual standard standardised standardized standardiseddifference sigma se z "
    "control intervention exposure \u03c3 pct es"
)
_NOT_AN_EVENT = _words("treatment treated experimental new attrition alpha recruitment")
_COMPARATIVE = re.compile(r"(?<!met|lit)er$|ed$", re.IGNORECASE)
# What follows one of these is not the noun's head, as in `women of reproductive age`.
_AFTER_THE_HEAD = re.compile(r"\s+(of|with|without|under|aged)\s.*", re.IGNORECASE)
_IRREGULAR = {"wives": "wife", "men": "man", "teeth": "tooth", "feet": "foot", "mice": "mouse"}

UNIT = "units"
# A noun, and what it can be: fields of `Nouns`, or the outcome's `UNIT`.
Lexicon = Mapping[str, tuple[Noun, tuple[str, ...]]]


_OURS = {plain(form): role for role, noun in Nouns()._asdict().items() for form in noun}


def lexicon_of(nouns: Iterable[Noun], *roles: str) -> Lexicon:
    """The language's own words keep their meanings."""
    every = {plain(form): (noun, roles) for noun in nouns for form in noun}
    return {word: entry for word, entry in every.items() if word not in _OURS}


COMMON: Lexicon = {
    **lexicon_of(_GROUPS, "cluster", "subcluster", "block"),
    **lexicon_of(_PEOPLE, "person"),
    **lexicon_of(_PERIODS, "period"),
}


def noun_for(words: str, *, is_counted: bool = False) -> Noun:
    """With both forms, from the common nouns or by the rules of English."""
    if is_counted:
        # `20 patients recruited` are patients.
        words = re.sub(r"(?<=\S)\s+\w{4,}ed$", "", words)
    before = _AFTER_THE_HEAD.sub("", words)
    *first, last = before.split() or [""]
    return Noun(*(" ".join([*first, form]) + words[len(before) :] for form in _forms(last)))


def _forms(word: str) -> Noun:
    if plain(word) in COMMON or plain(word) == "person":
        known = COMMON[plain(word)][0] if plain(word) in COMMON else Nouns().person
        capital = word[0].isupper() and known.one[0].islower()
        return Noun(*(form.capitalize() if capital else form for form in known))
    for many, one in _IRREGULAR.items():
        if word.endswith(many):
            return Noun(word.removesuffix(many) + one, word)
    one = re.sub("(?<=[^aeiou])ies$", "y", word)
    return Noun(re.sub("(?:(?<=ss|sh|ch)|(?<=x))es$|(?<!s)s$", "", one), word)


def head_of(noun: Noun) -> Noun:
    """The `areas` of `catchment areas`."""
    return Noun(*(_AFTER_THE_HEAD.sub("", form).rpartition(" ")[2] for form in noun))


def usual_roles(noun: Noun) -> tuple[str, ...]:
    word = plain(head_of(noun).one)
    return (_OURS[word],) if word in _OURS else COMMON[word][1] if word in COMMON else ()


def is_for_anyone(noun: Noun) -> bool:
    return plain(head_of(noun).one) in ("person", *(each.one for each in _ANYONE))


def can_be_a_noun(words: str, role: str) -> bool:
    typed = words.lower().replace("/", " per ").split()
    head = plain(parts(head_of(Noun(words, words)).one)[-1])
    can_be = {role, "person", "block"} if role == "cluster" else {role}
    own = [form for name in can_be - {"block"} | {role} for form in getattr(Nouns(), name)]
    return not (
        WORDS_OF_QUANTITY & {*typed}
        or "of" in (typed[0], typed[-1])
        or not head.isalnum()
        or head in _NOT_UNITS
        or head.endswith("wide")
        # An arm of `10 pairs` does not say that the analysis is matched.
        or (head == "pair" and role != "person")
        or _OURS.get(head, role) not in can_be
        or (
            head not in _OURS
            and plain(typed[0]) in _OURS
            and " of " not in words
            and " with " not in words
        )
        or (plain(words) not in COMMON and near_misses(words, own))
    )


def can_be_a_unit(words: str, *, is_of_an_effect: bool) -> bool:
    """As `minutes`, `mmol/L` and `steps per day` can."""
    typed = parts(words.strip())
    meant = {canonical(word) for word in (words, *typed) if word != "falls"}
    refused = {*map(plain, _NOT_IN_A_UNIT | WORDS_OF_QUANTITY), *_OURS} - {"per", "min"}
    # No list holds every way to say "less", so an effect's other words are never taken for a unit.
    may_be_a_way = len(typed) > 1 + 2 * typed.count("per") or _COMPARATIVE.search(words)
    return (
        typed[0] not in ("", "per", "of")
        and not meant & refused
        and not (is_of_an_effect and may_be_a_way)
    )


def name_of_a_mean(words: str, kind: str, *, is_a_share: bool) -> str:
    """`risk` or `rate`, if the words are the control's under the event's own name."""
    *event, last = words.lower().split()
    others = {*map(plain, _NOT_IN_A_UNIT | WORDS_OF_QUANTITY | _NOT_AN_EVENT)} - {
        "control",
        "baseline",
    }
    # To survive is the event of a binary outcome, but the opposite of a survival outcome's.
    is_opposite = kind != "binary" and {"survival", "free"} & {*parts(words)}
    if is_opposite or others & {*map(canonical, event), canonical(words), canonical(last)}:
        return ""
    word = "rate" if last == "mortality" else canonical(last)
    has_a_name = {*event} - {"control", "group", "arm"} or last == "mortality"
    if word in ("risk", "rate") and has_a_name:
        return "risk" if is_a_share and kind == "survival" else word
    return ""


def lexicon_with(declared: Mapping[str, Noun]) -> Lexicon:
    lexicon = dict(COMMON)
    for role, noun in declared.items():
        lexicon |= lexicon_of([noun], role)
    return lexicon
