"""A value from code gives what the same value gives when it is typed into the file."""

import re

import numpy as np
import pytest
from samples import AWKWARD, CASES, EXPECTED, FALLS, changed, quoted, result_of

import trialspec
from trialspec.reports.figures.catalogue import sweep_picture

ARMS = """arm usual: 6 practices
arm new: 2 x 5 practices  # twice as many
size: 20
outcome: binary, risk 0.2
effect: odds ratio 0.5
icc: 0.05
"""
ASKED = changed(ARMS, "arm usual: ? practices", "arm new: 2 x ? practices", "target: power 0.8")


def listing(trial):
    return trial.program.source.text


def power(trial):
    return trialspec.power(trial, check=False).power


def errors(call, *arguments, **values):
    with pytest.raises(trialspec.SpecError) as caught:
        call(*arguments, **values)
    return [f"{d.span.source.name}: {d.message}" for d in caught.value.diagnostics]


@pytest.mark.parametrize(
    ("text", "values", "lines"),
    [
        (ARMS, {"icc": 0.2, "odds_ratio": 0.7}, "icc: 0.2 | effect: odds ratio 0.7"),
        (ARMS, {"Intracluster.Correlation": "20%"}, "icc: 0.2"),
        (ARMS, {"size": np.int64(7), "icc": np.float32(0.1)}, "size: 7 | icc: 0.1"),
        (ARMS, {"practices": 9}, "arm usual: 9 clusters | arm new: 18 clusters"),
        (ARMS, {"clusters_usual": 4, "clusters": 9}, "arm usual: 4 clusters | arm new: 18 clusters"),
        (changed(ARMS, "size: 300 in total"), {"size": 800}, "size: 50"),
        (changed(ARMS, "outcome: binary, risk 3 per 1000"), {"risk": 0.01}, "outcome: binary, risk 0.01"),
        (ARMS, {"risk": "100 per 1000"}, "outcome: binary, risk 0.1"),
        (changed(ARMS, "effect: 25% reduction"), {"effect": 0.5}, "effect: risk ratio 0.5"),
        (changed(ARMS, "effect: 7 percentage points"), {"effect": "5%"}, "effect: 0.05"),
        (changed(FALLS, "effect: 13% increase"), {"effect": 0.125}, "effect: 6.75"),
        (changed(ARMS, "effect: from 0.2 to 0.1"), {"risk": 0.3}, "outcome: binary, risk 0.3 | effect: to 0.1"),
        (ARMS, {"cv": 0.6, "alpha": 0.01}, "size: 20, cv 0.6 | alpha: 0.01"),
        (ARMS, {"size": "?", "target": 0.5}, "size: ? | power: 0.5"),
        (ASKED, {"clusters": 7}, "arm usual: 7 clusters | arm new: 14 clusters"),
        (ASKED, {"clusters_usual": 40}, "arm usual: 40 clusters | arm new: 2 x ? clusters"),
        (ASKED, {"target": 0.9}, "target: power 0.9"),
        (ASKED + "vary target: [0.8]", {"clusters": 7, "effect": "?"},
         "arm usual: 7 clusters | arm new: 14 clusters | effect: odds ratio ?"),
        (changed(ARMS, "effect: odds ratio ?", "power: 0.8"), {"odds_ratio": 2}, "effect: odds ratio 2"),
        (FALLS, {"steps": 10, "clusters": 12, "effect": -0.5}, "steps: 10 x 12 clusters | effect: -0.5"),
        (FALLS, {"baseline": 2, "per_step": 2}, "periods: 2 baseline, 2 per step"),
        (changed(FALLS, "steps: [2, 3,\n 4] clusters"), {"clusters": 2}, "steps: 3 x 2 clusters"),
        (changed(FALLS, "correlation:", "icc: 0.1, iac 0.6"), {"cac": 0.5}, "cac: 0.5"),
    ],
)  # fmt: skip
def test_a_value_is_as_if_typed_and_the_listing_has_it(text, values, lines):
    typed = changed(text.replace(",\n 4]", ", 4]"), *lines.split(" | "))
    trial = trialspec.parse(text)
    other = trial.replace(**values)
    assert power(other) == result_of(typed).power == result_of(listing(other)).power
    assert listing(trial) == text


def test_set_and_vary_agree_on_each_spelling_of_each_number():
    """One rewrites the text, and the other replaces the number after it is read."""
    seen = set()
    for name in EXPECTED:
        trial = trialspec.load(CASES / name)
        for key, number in () if trial.question or trial.axes else trial.numbers.items():
            line = number.span.source.lines[number.span.line - 1]
            spelling = key, re.sub(r"[\d.]+", "", line)
            if number.stated and key != "power" and spelling not in seen:
                seen.add(spelling)
                value = number.value * 2 if number.value % 1 == 0 else number.value * 0.9
                (row,) = trialspec.sweep(trial, vary={key: [value]}, check=False).iloc
                if not row.reason:
                    assert power(trial.replace(**{key: value})) == pytest.approx(row.power), (
                        spelling
                    )
    assert len(seen) > 50


def test_any_name_of_an_arm_can_be_used():
    trial = trialspec.parse(ARMS.replace("arm new", f"arm {quoted(AWKWARD)}"))
    name, expected = f"clusters {AWKWARD}", result_of(ARMS.replace("x 5", "x 8")).power
    assert power(trial.replace(**{name: 8})) == expected
    assert trialspec.sweep(trial, vary={name: [8]}).power[0] == pytest.approx(expected)


def test_a_solved_trial_keeps_its_answer():
    count = result_of(ASKED).solved.value
    solved = trialspec.solve(trialspec.parse(ASKED))
    expected = result_of(changed(ASKED.replace("?", f"{count:g}"), "icc: 0.2", "size: 9")).power
    assert power(solved.replace(icc=0.2).replace(size=9)) == expected
    table = trialspec.sweep(solved, vary={"icc": [0.2], "size": [9]})
    assert table.power[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "effect"),
    [
        *((FALLS, each) for each in ("?", "? sd", "to ?", "? reduction", "? relative increase")),
        *((ARMS, each) for each in ("odds ratio ?", "? reduction", "? percentage points")),
        (
            changed(ARMS, "outcome: count, rate 90 per 100 years", "person-time: 1 year"),
            "to ? per 100 years",
        ),
    ],
)
def test_a_solved_effect_is_kept_in_any_spelling(text, effect):
    solved = trialspec.solve(trialspec.parse(changed(text, f"effect: {effect}", "power: 0.8")))
    assert power(solved.replace(alpha=0.05)) == pytest.approx(0.8)


def test_what_is_shown_has_the_values_used(tmp_path):
    trial = trialspec.parse(FALLS + "vary size: [5, 6]")
    other = trial.replace(icc=0.3).replace(icc=0.25)
    trialspec.report(other, tmp_path / "a.md")
    line = "correlation: icc 0.25, cac 0.4, iac 0.6  # set for this run\n"
    assert line in (tmp_path / "a.md").read_text()
    assert line in other._repr_html_()
    assert sweep_picture(other, dict).fingerprint != sweep_picture(trial, dict).fingerprint


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ({"icc": 5, "size": 9}, "set icc=5: `icc` must be from 0 to 1, not 5. If you mean 5%"),
        ({"icc": 0.2, "cac": 7}, "set cac=7: `cac` must be"),
        ({"icc": "0,05"}, "decimal comma"),
        ({"size": "1,500"}, "not one number"),
        ({"icc": [0.1, 0.2]}, "use `vary`"),
        *(({"icc": v}, "not a number") for v in (np.nan, np.inf, True, np.True_, None, "a")),
        ({"icc": "0.1]\nsize: [3"}, "not a number"),
        ({"icc": "0.1] # "}, "not a number"),
        ({"icc": "?"}, "cannot stand for `icc`"),
        ({"sise": 9}, "set sise=9: `sise` is not a single number of this specification. Did you mean `size`?"),
        ({"attrition": 0.1}, "State it there"),
        ({"target": 0.9}, "for a `?`"),
        ({"effect": 1, "difference": 2}, "`set effect=1` is for the same number"),
    ],
)  # fmt: skip
def test_an_error_points_at_its_argument(values, error):
    (found,) = errors(trialspec.parse(FALLS).replace, **values)
    assert error in found


def test_an_unknown_name_gets_three_of_the_trials_own():
    (found,) = errors(trialspec.parse(ARMS).replace, hazard_ratio=1)
    assert found.endswith("such as `effect`, `odds ratio` or `icc`.")


def test_a_value_that_spoils_another_line_is_blamed_for_it():
    trial = trialspec.parse(changed(FALLS, "size: [5, 5, 5, 6, 6, 6]"))
    assert errors(trial.replace, clusters=4)[0].startswith("set clusters=4: This list has 6 sizes")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (ASKED, {"clusters": 5, "target": 0.9}),
        (ARMS, {"clusters": 5, "clusters_usual": 6, "clusters_new": 7}),
    ],
)
def test_a_value_that_changes_nothing_is_refused(text, values):
    assert "changes nothing" in errors(trialspec.parse(text).replace, **values)[0]


def test_a_value_is_in_the_terms_of_its_line():
    trial = trialspec.parse(changed(ARMS, "effect: 7 percentage point reduction"))
    expected = result_of(changed(ARMS, "effect: -0.05")).power
    assert power(trial.replace(effect=5)) == pytest.approx(expected)
    for values in ([5], ["5%"], "5 to 6"):
        assert trialspec.sweep(trial, vary={"effect": values}).power[0] == pytest.approx(expected)


def test_warnings_follow_the_new_spelling():
    def warnings(written, value):
        trial = trialspec.parse(changed(FALLS, f"effect: {written}")).replace(effect=value)
        return [each.code for each in trial.warnings]

    assert warnings("20%", 0.3) == []
    assert warnings("0.3", "20%") == ["percent-difference"]


@pytest.mark.parametrize(
    "sizes", [[10, 15], np.array([10.0, 15.0]), range(10, 20, 5), "10 to 15 by 5", iter(["10", 15])]
)
def test_vary_replaces_the_files_line_and_keeps_the_others(sizes):
    trial = trialspec.parse(FALLS + "vary cluster size: [1,\n 2]\nvary sd: [4]\n")
    table = trialspec.sweep(trial, vary={"size": sizes}, check=False)
    assert [*table.columns[:3]] == ["sd", "size", "power"]
    typed = (changed(FALLS.replace("sd 5", "sd 4"), f"size: {size}") for size in (10, 15))
    assert table.power.tolist() == pytest.approx([result_of(text).power for text in typed])


def test_a_value_that_is_set_no_longer_varies():
    trial = trialspec.parse(FALLS + "vary icc: [0.3, 0.4]\nvary size: [5]").replace(icc=0.2)
    (found,) = trialspec.sweep(trial, check=False).power
    assert found == pytest.approx(result_of(FALLS.replace("icc 0.1", "icc 0.2")).power)


def test_an_invalid_scenario_has_a_reason_without_a_line():
    table = trialspec.simulate_grid(trialspec.parse(FALLS), 20, workers=1, vary={"icc": [0.1, 7]})
    assert table.reason[0] == ""
    table = trialspec.sweep(trialspec.parse(FALLS), vary={"icc": [0.1, 7]}, check=False)
    assert table.reason[1].startswith("`icc` must be from 0 to 1")


@pytest.mark.parametrize(
    ("vary", "error"),
    [
        ({"icc": []}, "missing"),
        ({"icc": np.linspace(0, 1, 99_999)}, "Give fewer values"),
        ({"icc": [0.1, np.nan]}, "vary icc=0.1, nan: `nan` is not a number"),
        ({"size": ["10,20"]}, "not one number"),
        ({"size": "500,1,000"}, "a space after each comma"),
        ({"icc": "0,01,0,05"}, "a space after each comma"),
        ({"icc": "0.1 to 0.3"}, "needs a step"),
        ({"clusters": [5]}, "vary clusters=5: `clusters` does not apply here: it is the unknown"),
        ({"icx": [5]}, "Did you mean `icc`?"),
    ],
)
def test_a_bad_vary_is_refused(vary, error):
    assert error in errors(trialspec.sweep, trialspec.parse(ASKED), vary=vary)[0]


def test_a_number_that_is_set_loses_its_source():
    trial = trialspec.parse(ARMS + 'source icc: "the pilot"\nsource size: "the register"\n')
    text = trialspec.paragraph(trial.replace(icc=0.2), check=False)
    assert ("the pilot" in text, "the register" in text) == (False, True)


def test_a_small_bare_value_for_percentage_points_is_asked_about():
    trial = trialspec.parse(changed(ARMS, "effect: 7 percentage point reduction"))
    assert "`5%` or `0.05%`" in errors(trial.replace, effect=0.05)[0]
    assert "`5%` or `0.05%`" in errors(trialspec.sweep, trial, vary={"effect": [0.05]})[0]


def test_a_fraction_stays_one_so_that_its_change_stays_absolute():
    trial = trialspec.parse(changed(ARMS, "effect: 10 per 1000 fewer"))
    assert power(trial.replace(effect=0.05)) == result_of(changed(ARMS, "effect: -0.05")).power


LEVELS = """arm a: 4 clinics per hospital
arm b: 4 clinics per hospital
blocks: 2 hospitals
subclusters: 3 wards
size: 10 households
outcome: continuous, sd 10
effect: 3
correlation: within-subcluster icc 0.1, between-subcluster icc 0.05, block icc 0.01
"""
PEOPLE = "arm a: 50 patients\narm b: 50 patients\noutcome: continuous, sd 10\neffect: 3"


@pytest.mark.parametrize(
    ("text", "noun", "count"),
    [
        (LEVELS, "clinics", 4),
        (LEVELS, "hospitals", 2),
        (LEVELS, "wards", 3),
        (PEOPLE, "patients", 50),
    ],
)
def test_a_noun_names_the_level_that_it_counts_in_this_trial(text, noun, count):
    meant = result_of(text.replace(f"{count} {noun}", f"6 {noun}")).power
    trial = trialspec.parse(text)
    swept = trialspec.sweep(trial, vary={noun: [6]}, check=False).power[0]
    assert [power(trial.replace(**{noun: 6})), swept] == pytest.approx([meant, meant])


def test_the_noun_of_a_size_could_be_a_total_and_is_refused():
    assert "`size`" in errors(trialspec.parse(LEVELS).replace, households=30)[0]


HBA1C = changed(PEOPLE, "outcome: continuous, sd 1.5%", "effect: 0.5%")
PER_1000 = changed(ARMS, "outcome: binary, risk 3 per 1000")
PER_100 = changed(
    ARMS, "outcome: count, rate 1 per 100 years", "person-time: 3 years", "effect: rate ratio 0.6"
)


@pytest.mark.parametrize(
    ("text", "name", "value", "old", "meant"),
    [
        (HBA1C, "effect", 0.4, "0.5%", "0.4%"),
        (changed(HBA1C, "effect: 0%"), "effect", -0.1, "0%", "-0.1%"),
        (HBA1C, "effect", 0.08, "0.5%", "0.08%"),
        (HBA1C, "sd", 1.2, "1.5%", "1.2%"),
        (changed(FALLS, "effect: 13% increase"), "effect", 20, "13%", "20%"),
        (PER_1000, "risk", 0.5, "3 per 1000", "0.5 per 1000"),
        (PER_1000, "risk", 4, "3 per 1000", "4 per 1000"),
        (PER_100, "rate", "2%", "1", "2"),
        (PER_100, "rate", 0.02, "1", "2"),
    ],
)
def test_a_value_that_lacks_the_scale_of_its_line_is_asked_about(text, name, value, old, meant):
    trial = trialspec.parse(text)
    assert f"`{meant}`" in errors(trial.replace, **{name: value})[0]
    wanted = result_of(text.replace(f" {old}", f" {meant}", 1)).power
    assert power(trial.replace(**{name: meant})) == wanted
    if (name, value) != ("risk", 4):
        with pytest.warns(trialspec.TrialWarning, match=f"`{meant}`"):
            trialspec.sweep(trial, vary={name: [value]}, check=False)


@pytest.mark.parametrize(("written", "value"), [("30%", 0.01), ("2%", 0.3), ("0.9", "2%")])
def test_a_value_that_has_one_likely_scale_is_taken(written, value):
    trial = trialspec.parse(changed(ARMS, f"outcome: binary, risk {written}"))
    meant = changed(ARMS, f"outcome: binary, risk {value}")
    assert power(trial.replace(risk=value)) == result_of(meant).power


@pytest.mark.parametrize(
    "lines",
    [
        ["arm a: 60 clusters, size 1, icc 0", "arm b: 8 clusters, size 8, icc 0.05"],
        ["arm a: 60 clusters, size 1, icc 0", "arm b: 8 clusters, icc 0.05", "size: 8"],
        ["arm a: 60 clusters, icc 0", "arm b: 8 clusters, size 8, icc 0.05", "size: 1"],
    ],
)
def test_an_arm_of_single_people_keeps_its_numbers_unless_it_is_named(lines):
    trial = trialspec.parse(changed(PEOPLE, *lines))
    swept = trialspec.sweep(trial, vary={"size": [10]}, check=False).total_people[0]
    assert (trialspec.power(trial.replace(size=10), check=False).people, swept) == (140, 140)
    assert trialspec.power(trial.replace(size_a=2), check=False).people == 184
    swept = trialspec.sweep(trial, vary={"clusters": [10]}, check=False).total_people[0]
    assert (trialspec.power(trial.replace(clusters=10), check=False).people, swept) == (140, 140)


def test_an_icc_that_only_single_people_have_is_not_silently_idle():
    lines = (
        "arm a: 60 clusters, size 1",
        "arm b: 8 clusters, size 8, icc 0.05",
        "correlation: icc 0",
    )
    trial = trialspec.parse(changed(PEOPLE, *lines))
    assert "`icc b`" in errors(trial.replace, icc=0.2)[0]
    with pytest.warns(trialspec.TrialWarning, match="`vary icc b`"):
        trialspec.sweep(trial, vary={"icc": [0.2]}, check=False)


def test_cv_beside_k_is_not_silently_that_of_the_sizes():
    text = changed(ARMS, "icc:", "correlation: k 0.25")
    assert "`k`" in errors(trialspec.parse(text).replace, cv=0.3)[0]
    with pytest.warns(trialspec.TrialWarning, match="`vary k`"):
        trialspec.sweep(trialspec.parse(text), vary={"cv": [0.3]}, check=False)
    stated = trialspec.parse(changed(text, "size: 20, cv 0", "vary cv: [0.3]"))
    assert (stated.warnings, stated.replace(cv=0.3).people.cv.value) == ((), 0.3)


def test_a_number_without_its_word_or_its_digits_can_be_set():
    trial = trialspec.parse(changed(ARMS, "outcome: binary, 20%", "effect: no difference"))
    meant = changed(ARMS, "outcome: binary, risk 0.3", "effect: 0.1")
    assert power(trial.replace(risk=0.3, effect=0.1)) == result_of(meant).power


@pytest.mark.parametrize("value", ["2 per 100", "20 per 1000"])
def test_a_fraction_is_put_on_the_denominator_of_its_rate(value):
    meant = result_of(PER_100.replace("rate 1 per", "rate 2 per")).power
    assert power(trialspec.parse(PER_100).replace(rate=value)) == meant


@pytest.mark.parametrize(
    ("values", "fix"),
    [
        ({"rate_ratio": 0.5}, "such as `effect`"),
        ({"baseline_mortality": 2}, "such as `rate`"),
        ({"person_time": "18 months"}, "without its words"),
    ],
)
def test_a_fix_leads_to_the_name_or_the_value_that_works(values, fix):
    trial = trialspec.parse(changed(PER_100, "effect: 30% reduction"))
    assert fix in errors(trial.replace, **values)[0]
