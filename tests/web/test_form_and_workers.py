import asyncio
import itertools
import subprocess
import sys

import pytest
from mutation import FORMS, line_of
from samples import FALLS, changed, result_of

from trialspec.core import limits
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.web import form
from trialspec.web.starters import DESIGNS, FIRST, OUTCOMES
from trialspec.web.workers import Worker


@pytest.mark.parametrize(("before", "after"), [*itertools.permutations(DESIGNS, 2)])
def test_any_change_of_design_gives_a_sound_trial_with_the_users_numbers(before, after):
    text = form.edited(form.edited(FIRST + "# mine\n", "effect::effect:0", "3.7"), "design", before)
    text = form.edited(form.edited(text, "sampling", "cohort"), "design", after)
    assert (form.chosen(text)["design"], result_of(text).effect) == (after, 3.7)
    assert "# mine" in text


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_each_outcome_starts_with_a_usual_power(outcome):
    assert 0.3 < result_of(form.edited(FIRST, "outcome", outcome)).power < 0.95


@pytest.mark.parametrize(
    "typed",
    ['1\nsequences: from "a"', "0,02", "1,000", "1,", "1 000", "1'000", "2 people", "5 # a", "1e99",
     "1/2", "1.2.3", "[1, 2]", "x", ""],
)  # fmt: skip
def test_a_field_takes_only_a_number(typed):
    assert form.edited(FIRST, "size::size:0", typed) == FIRST
    assert form.is_unreadable(FIRST, "size::size:0", typed)


@pytest.mark.parametrize("typed", ["?", " 5 ", "−5", "+.5", "5 %", "5e-1"])
def test_a_field_takes_any_number_that_the_language_does(typed):
    assert f"\neffect: {typed.strip()}\n" in form.edited(FIRST, "effect::effect:0", typed)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("outcome: count, rate 12 per 1000 years", {"Rate under control, per 1000 years": "12"}),
        ("outcome: count, rate 0.4 per year", {"Rate under control, per year": "0.4"}),
        ("arm new: rate 9 per 100 days", {"Rate in new, per 100 days": "9"}),
        ("effect: to 8 per 500 weeks", {"Under the intervention, per 500 weeks": "8"}),
        ("arm new: 2 x ? wards", {"Multiple in new": "2", "Clusters in new": "?"}),
        ("arm new: 3 clusters per block", {"Clusters in new, per block": "3"}),
        ("steps: 5 x 4 clusters per batch", {"Steps": "5", "Clusters per step, per batch": "4"}),
        (
            'sequences: from "a.csv", 2 x 6 clusters',
            {"Multiple in each sequence": "2", "Clusters in each sequence": "6"},
        ),
        (
            "subclusters: 4\nsize: 9",
            {"Subclusters per cluster": "4", "People per subcluster and period": "9"},
        ),
    ],
)
def test_a_field_holds_the_number_that_its_label_names(text, shown):
    assert {field.label: field.span.text for field in form.fields(text)} == shown


def test_typing_a_rate_leaves_its_unit():
    text = "outcome: count, rate 12 per 1000 years"
    (field,) = form.fields(text)
    assert form.edited(text, field.key, "15") == "outcome: count, rate 15 per 1000 years"


def test_every_number_of_the_grammar_has_a_field_with_a_label_of_its_own():
    for keyword, each in FORMS:
        # The 1000 of `per 1000 days` is part of the unit.
        numbers = each.kinds.count(NUMBER) - (f"per {NUMBER}" in " ".join(each.parts))
        fields = form.fields(line_of(keyword, each))
        assert len({field.label for field in fields}) == numbers * (keyword != "vary"), each
        assert all(field.help for field in fields)


def test_a_job_is_bounded_and_the_worker_recovers(tmp_path, monkeypatch):
    request = {"text": FALLS, "folder": str(tmp_path)}

    async def replies():
        late, large = Worker(0.01), Worker(120)
        found = [await late.run("simulate", request)]
        with monkeypatch.context() as patch:
            patch.setattr(limits, "WEB_MEMORY_BYTES", 1_000_000)
            found.append(await large.run("simulate", request))
        found.append(await large.run("answers", request))
        large.stop()
        return found

    late, large, after = asyncio.run(replies())
    assert ("more time" in late["error"], "more memory" in large["error"]) == (True, True)
    assert after["power"] == "Power 75.3%"


@pytest.mark.parametrize("sampling", ["cohort", "closed cohort", "open cohort, churn 0.3"])
def test_a_cohort_keeps_its_iac_in_another_design(sampling):
    text = changed(FALLS, f"sampling: {sampling}")
    meant = changed(text, "steps:") + DESIGNS["crossover"].lines
    after = form.edited(text, "design", "crossover")
    assert "iac 0.6" in after
    assert result_of(after).power == result_of(meant).power


@pytest.mark.parametrize("closing", ["]", "  # ] not yet\n]"])
def test_every_line_of_a_list_is_replaced(closing):
    listed = f"size: [4, 5,\n  6, 7,  # north\n  8, 9{closing}\n"
    after = form.edited(listed + "effect: 5\n", "size", "sizes.csv")
    kept = ["# north", "# ] not yet"][: 1 + ("#" in closing)]
    assert after.splitlines() == ['size: from "sizes.csv"', *kept, "effect: 5"]


def test_workers_do_not_run_the_launcher_again(write):
    launcher = f"""
import asyncio
from trialspec.web.workers import Worker

async def powers():
    request = {{"text": {FALLS!r}, "folder": "."}}
    return await asyncio.gather(*(Worker(120).run("answers", request) for _ in range(2)))

print("launched", flush=True)
print(*(reply.get("power") for reply in asyncio.run(powers())))
import __main__
print(__main__.powers is powers)
"""
    printed = subprocess.check_output([sys.executable, write(launcher, "launcher.py")], text=True)
    assert printed.splitlines() == ["launched", "Power 75.3% Power 75.3%", "True"]


@pytest.mark.parametrize(
    ("line", "label"),
    [
        ("size: 3150 births per year", "Size: N births per year"),
        ("size: 396 in total", "Size: N in total"),
        ("effect: 7 percentage point reduction", "Effect: N percentage point reduction"),
    ],
)
def test_a_field_says_what_its_words_make_of_the_number(line, label):
    assert [field.label for field in form.fields(line)] == [label]


def test_a_choice_of_design_adds_nothing_that_a_baseline_correlation_gives():
    text = changed(FALLS, "correlation: icc 0.1, baseline correlation 0.6")
    assert "ac " not in form.edited(text, "design", "baseline")
