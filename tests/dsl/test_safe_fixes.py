"""A fix never leads to a wrong trial."""

import re
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mutation import SOUND, nearly_trials
from samples import FALLS, FALLS_POWER, PARALLEL, changed, errors_if_any, errors_of, result_of

import trialspec

BINARY = changed(PARALLEL, "outcome: binary, risk 0.2", "effect: -0.05")
NUMBER = re.compile(r"(?<![a-z])[0-9]*[.,]?[0-9]+")


@pytest.mark.parametrize(
    ("base", "line", "wanted"),
    [
        (BINARY, "effect: risk 15%", ["`to 15%`", "`risk difference 15%`"]),
        (PARALLEL, "correlation: cv 0.4", ["`cv 0.4` in `size`", "`between-cluster cv 0.4`"]),
        (PARALLEL, "clusters: 87", ["`arm` line"]),
        (PARALLEL, "correlation: tau 0.01", ["`cluster 0.0001`"]),
        (PARALLEL, "analysis: icc 0.12", ["`correlation`", "`icc` is given twice"]),
        (PARALLEL, "co-primary: 2", ['`outcome "NAME":`', "`analysis: co-primary`"]),
        (PARALLEL, "secondary outcome: continuous, sd 2", ['`outcome "NAME":`']),
        (PARALLEL, "analysis: group sequential", ["`interim: N looks`"]),
        (PARALLEL, "target: width 2", ["`target: half-width N`", "half of"]),
        (PARALLEL, "target: half-width 3, 90% confidence", ["`alpha N`"]),
        (PARALLEL, "interim: at 50%, 75%, Pocock", ["`at [N, N]`"]),
        (PARALLEL, "interim: at 50% and 75%, Pocock", ["`at [50%, 75%]`"]),
        *(
            (PARALLEL, f"interim: {when}, Pocock", ["share of the information"])
            for when in ("at 50% of patients", "after 50%", "after 10 wards", "after 200 events")
        ),
        (FALLS, "interim: after perods 2, Pocock", ["`after periods`"]),
        (PARALLEL, "interim: 2 looks, Pocock, futility z [0, 0.5]", ["one `futility z`"]),
        (BINARY, "target: half-width 1.3", ["`half-width 1.3%`", "`link log`"]),
        (PARALLEL, "analysis: holm", ["not supported", "bonferroni"]),
        (BINARY, "outcome: survival, median 14 months", ["`rate 0.693 per 14 months`"]),
        (PARALLEL, "attrition: 2 practices", ["`N% of clusters`"]),
        (PARALLEL, "follow-up: 12 months", ["`periods: N follow-up`"]),
        (PARALLEL, "periods: 6 months", ["`6 months each`"]),
        (FALLS, "transition: 2 weeks", ["`periods: 2 weeks transition, 2 weeks each`"]),
        (FALLS, "periods: extra 3 months", ["`extra 3 months, 3 months each`"]),
        (
            changed(FALLS, "outcome:", "effect: 5%"),
            "baseline: 20%",
            ["`outcome: binary, risk 20%`"],
        ),
        (
            changed(FALLS, "steps:"),
            "sequence a: 6 clusters, pattern [0, ., 1]",
            ["`time none`", "assumes"],
        ),
    ],
)
def test_the_fix_holds_the_users_numbers(base, line, wanted):
    messages = " ".join(error.message for error in errors_of(changed(base, line)))
    assert [words for words in wanted if words not in messages] == []


def test_the_rate_offered_for_a_median_gives_half_an_event_by_then():
    lines = "outcome: survival, rate 0.693 per 14 months", "person-time: 14 months"
    result = result_of(
        "\n".join(["arm a: 50 people", "arm b: 50 people", "effect: hazard ratio 1", *lines])
    )
    assert result.expected_events == pytest.approx(50, abs=0.01)


def test_no_guess_is_far_fetched():
    assert "Did you mean" not in errors_of(changed(FALLS, "sampling: pastures"))[0].message


@pytest.mark.parametrize(
    "line",
    [
        "correlation: icc 0,1, cac 0.4, iac 0.6",
        "correlation: icc 10, cac 0.4, iac 0.6",
        "correlation: icc 0.1 cac 0.4, iac 0.6",
        "sampling: cohrot",
    ],
)
def test_the_replacement_gives_the_trial_that_was_meant(line):
    (error,) = errors_of(changed(FALLS, line))
    assert result_of(error.replacement.applied()).power == pytest.approx(FALLS_POWER)
    assert error.to_dict()["replacement"]["line"] == error.line


def test_a_misplaced_item_moves_to_its_own_line():
    text = changed(FALLS, "correlation: cac 0.4, iac 0.6", "size: 5, icc 0.1")
    (edit,) = [error.replacement for error in errors_of(text) if error.replacement]
    assert result_of(edit.applied()).power == pytest.approx(FALLS_POWER)


def _mistyped(random):
    text = random.choice(SOUND)
    for _ in range(20):
        at = random.randrange(len(text))
        if text[at].isalpha() or text[at] in ",:.":
            return text[:at] + ("," if text[at] == "." else "") + text[at + 1 :]
    return text


@given(st.one_of(nearly_trials, st.randoms(use_true_random=True).map(_mistyped)))
def test_a_replacement_removes_its_error_and_invents_no_number(text):
    before = errors_if_any(text)
    for error in (each for each in before if each.replacement):
        edit = error.replacement
        fault = error.code, error.line, error.cause
        after = [(each.code, each.line, each.cause) for each in errors_if_any(edit.applied())]
        assert after.count(fault) < [(e.code, e.line, e.cause) for e in before].count(fault)
        written = {Decimal(n.replace(",", ".")) for n in NUMBER.findall(edit.span.text)}
        assert {Decimal(n.replace(",", ".")) for n in NUMBER.findall(edit.text)} <= written | {
            n * n for n in written
        }


def test_each_of_two_readings_is_an_edit():
    aim = "analysis: non-inferiority, margin 3, lower is better, alpha 0.05"
    (error,) = errors_of(changed(FALLS, aim, "effect: 0"))
    halved = [
        trialspec.parse(edit.applied()).analysis.alpha_is_halved for edit in error.replacements
    ]
    listed = error.to_dict()
    assert (listed["replacement"], halved) == (None, [False, True])
    assert [each["title"] for each in listed["replacements"]] == [
        "Write `alpha 0.05, one-sided`",
        "Write `alpha 0.05, two-sided`",
    ]


@pytest.mark.parametrize("head", ["outcome", "outcome smoking"])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_misplaced_item_of_words_is_moved_where_it_works(head, is_first):
    lines = [f"{head}: binary, risk 0.2", "analysis: link logit"]
    rest = changed(FALLS, "outcome:", "analysis:", "effect: -0.05")
    (error,) = errors_of(rest + "\n".join(reversed(lines) if is_first else lines))
    assert trialspec.parse(error.replacement.applied()).outcome.link == "logit"


def test_an_item_is_said_to_be_refused_in_its_home_only_if_it_would_be():
    text = changed(PARALLEL, "analysis: alpha 0.025", "correlation: icc 0.1")
    (can_move,), (cannot,) = (
        errors_of(changed(text, f"size: 6, {item}")) for item in ("one-sided", "icc 0.2")
    )
    assert (can_move.fix, "`icc` is given twice" in cannot.fix) == ("Move it there.", True)


@pytest.mark.parametrize(
    ("second", "words"), [("outcome: link logit", "twice"), ("outcome pain: continuous", "effect")]
)
def test_only_an_outcome_with_another_name_is_a_further_one(second, words):
    text = changed(FALLS, "outcome:", "outcome smoking: binary, risk 0.2", "effect: -0.05") + second
    assert words in errors_of(text)[0].cause


@pytest.mark.parametrize("item", ["binary", 'unit "falls"'])
def test_an_item_that_a_named_outcome_could_take_is_sent_there(item):
    kind = "" if item == "binary" else "binary, "
    lines = "outcome:", f"outcome smoking: {kind}risk 0.2", "effect: -0.05", f"analysis: {item}"
    error = errors_of(changed(FALLS, *lines))[-1]
    assert ("belongs in the `outcome`" in error.cause, "refused" in error.fix) == (True, False)
