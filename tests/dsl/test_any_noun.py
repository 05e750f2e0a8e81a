"""A noun's place says what it is."""

import pytest
from samples import changed, errors_of, result_of

PLAIN = """arm a: 9 clusters
arm b: 9 clusters
size: 20
outcome: continuous, sd 1
effect: 0.5
correlation: icc 0.05
"""
PEOPLE = changed(PLAIN, "size:", "correlation:")


def counting(noun, *lines, base=PLAIN):
    return changed(base.replace("clusters", noun), *lines)


@pytest.mark.parametrize(
    ("noun", "size", "cluster", "person"),
    [
        ("tents", "20 pilgrims per tent", "tent", "pilgrim"),
        ("catchment areas", "20 seed dealers per area", "catchment area", "seed dealer"),
        ("villages", "20 households", "village", "household"),
        ("GPs", "20 women of reproductive age", "GP", "woman of reproductive age"),
        ("midwives", "20 older people per midwife", "midwife", "older person"),
        ("day centres", "20 first-year students recruited", "day centre", "first-year student"),
        ("flocks", "20 hens per flock", "flock", "hen"),
        ("blocks", "20", "block", "person"),
        ("herds", "20 people per herd", "herd", "person"),
        ("village clusters", "20", "village cluster", "person"),
    ],
)
def test_any_noun_gives_the_plain_trial_in_its_own_words(noun, size, cluster, person):
    result = result_of(counting(noun, f"size: {size}"))
    nouns = result.trial.layout.nouns
    assert (result.power, result.warnings) == (result_of(PLAIN).power, [])
    assert (nouns.cluster.one, nouns.person.one) == (cluster, person)


@pytest.mark.parametrize(
    ("noun", "size"),
    [("health workers", "20"), ("workers", "20 mothers per worker"), ("patients", "20 teeth")],
)
def test_people_can_be_clusters_and_are_said_to_be(noun, size):
    result = result_of(counting(noun, f"size: {size}"))
    assert result.power == result_of(PLAIN).power
    assert [each.code for each in result.diagnostics] == ["people-as-clusters"]
    assert result_of(counting(noun, f"size: {size}", f'nouns: clusters "{noun}"')).warnings == []


@pytest.mark.parametrize(
    ("noun", "size"),
    [
        ("patients", "20"),
        ("participants", "20 patients"),
        ("pregnant women", "20 women"),
        ("pilgrims", "20 pilgrims"),
        ("Hajj pilgrims", "20 pilgrims"),
        ("households", "20 households"),
        ("matched pairs", "20"),
        ("clusers", "20"),
        ("clusters fewer", "20"),
        ("clusters lift", "20"),
        ("clinics", "480 patients nationwide"),
        ("clinics", "480 patients throughout"),
        ("clinics", "300 patients trial-wide"),
        *(
            ("tents", f"20 {words}")
            for words in (
                "thousand births",
                "births annually",
                "person-years",
                "clusters",
                "events",
            )
        ),
        ("schools in both arms", "20"),
    ],
)
def test_what_a_place_leaves_open_is_refused(noun, size):
    assert errors_of(counting(noun, f"size: {size}"))


def test_a_layout_without_a_size_asks_unless_the_word_says():
    individual = result_of(counting("people", base=PEOPLE))
    assert result_of(counting("pregnant women", base=PEOPLE)).power == individual.power
    as_people, as_clusters = errors_of(counting("runners", base=PEOPLE))[0].replacements
    assert result_of(as_people.applied()).power == individual.power
    assert "size" in errors_of(as_clusters.applied())[0].fix


def test_arms_that_qualify_one_noun_share_it():
    text = changed(PLAIN, "arm a: 9 control schools", "arm b: 9 intervention schools")
    assert result_of(text).trial.layout.nouns.cluster.many == "schools"


def test_each_level_is_named_by_its_own_noun():
    def levels(block, cluster, subcluster):
        return changed(
            PLAIN.replace("9 clusters", f"3 {cluster}s per {block}"),
            f"blocks: 3 {block}s",
            f"subclusters: 4 {subcluster}s per {cluster}",
            f"size: 5 per {subcluster}",
            f"covariates: {subcluster} r2 0.5",
            "correlation: within-subcluster icc 0.2, between-subcluster icc 0.05, block icc 0.01",
        )

    meant = result_of(levels("block", "cluster", "subcluster")).power
    assert result_of(levels("camp", "tent", "row")).power == meant
    assert result_of(levels("district", "school", "classroom")).power == meant
