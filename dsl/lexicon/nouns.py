"""The nouns that protocols use for clusters, people and periods."""

import re
from collections.abc import Iterable, Mapping

from trialspec.core.nouns import Noun, Nouns
from trialspec.dsl.lexicon.spelling import plain


def _nouns(listed: str) -> list[Noun]:
    """`family/families` gives a plural that is not the singular with an s."""
    pairs = (entry.partition("/") for entry in listed.split(", "))
    return [Noun(one, many or f"{one}s") for one, _, many in pairs]


# A word that is as often a cluster as a person, such as `doctors`, is in neither list.
_GROUPS = _nouns(
    "practice, general practice, GP practice, hospital, clinic, ward, unit, ICU, department, site, "
    "centre, center, health centre, health center, facility/facilities, health facility/health facilities, "
    "pharmacy/pharmacies, surgery/surgeries, home, care home, nursing home, school, class/classes, "
    "classroom, nursery/nurseries, village, community/communities, district, region, county/counties, "
    "town, city/cities, neighbourhood, neighborhood, area, zone, parish/parishes, household, "
    "family/families, workplace, team, group, club, church/churches, prison, trust, stratum/strata"
)
_PEOPLE = _nouns(
    "patient, participant, individual, subject, resident, child/children, pupil, student, adult, "
    "woman/women, man/men, girl, boy, mother, infant, baby/babies, newborn, birth, adolescent, "
    "worker, employee, client, smoker, respondent, member, admission, delivery/deliveries"
)
LENGTHS_OF_TIME = "day", "week", "fortnight", "month", "quarter", "year"
_PERIODS = _nouns(", ".join(LENGTHS_OF_TIME) + ", term, season, wave, round, visit")

# A noun, and the fields of `Nouns` that it can be.
Lexicon = Mapping[str, tuple[Noun, tuple[str, ...]]]


def lexicon_of(nouns: Iterable[Noun], *roles: str) -> Lexicon:
    return {plain(form): (noun, roles) for noun in nouns for form in noun}


COMMON: Lexicon = {
    **lexicon_of(_GROUPS, "cluster", "subcluster", "block"),
    **lexicon_of(_PEOPLE, "person"),
    **lexicon_of(_PERIODS, "period"),
}


def noun_for(plural: str) -> Noun:
    """With its singular, from the common nouns or by the rules of English."""
    *first, last = plural.split() or [""]
    if plain(last) in COMMON or plain(last) == "person":
        known = COMMON[plain(last)][0] if plain(last) in COMMON else Nouns().person
        capital = last[0].isupper() and known.one[0].islower()
        return Noun(*(" ".join([*first, form.capitalize() if capital else form]) for form in known))
    one = re.sub("(?<=[^aeiou])ies$", "y", plural)
    return Noun(re.sub("(?:(?<=ss|sh|ch)|(?<=x))es$|(?<!s)s$", "", one), plural)


def lexicon_with(declared: Mapping[str, Noun]) -> Lexicon:
    lexicon = dict(COMMON)
    reserved = {plain(form) for noun in Nouns() for form in noun}
    for role, noun in declared.items():
        lexicon |= {w: entry for w, entry in lexicon_of([noun], role).items() if w not in reserved}
    return lexicon
