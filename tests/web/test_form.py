"""The form, without a browser: what it shows of a text, and what its controls write."""

import itertools

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mutation import FORMS, line_of
from samples import AWKWARD, EXAMPLES, FALLS, changed, result_of

import trialspec
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import NUMBER
from trialspec.web.form import designs, editing, examples
from trialspec.web.form.controls import UnreadableError
from trialspec.web.form.draft import ALL_EXAMPLES, Draft
from trialspec.web.reference import GALLERY

DESIGNS = [name for name in designs.DESIGNS if name != "table"]
SIZE, ICC, SAMPLING = "size||size", "correlation||icc", "sampling||sampling choice"


class Form:
    """Only the text and the notes pass from one edit to the next, as on the page."""

    def __init__(self, text=examples.FIRST, notes=None, folder=EXAMPLES):
        self.text, self.folder, self.notice = text, folder, ""
        self.notes = ALL_EXAMPLES if notes is None and text == examples.FIRST else notes or ""

    @property
    def draft(self):
        return Draft(self.text, self.folder, self.notes)

    @property
    def controls(self):
        return {each.key: each for each in editing.controls(self.draft)}

    def set(self, *pairs):
        for key, value in zip(pairs[::2], pairs[1::2], strict=True):
            self.notice = editing.edit(draft := self.draft, key, value)
            self.text, self.notes = draft.text, draft.notes
        return self

    @property
    def power(self):
        return result_of(self.text, folder=self.folder).power

    @property
    def examples(self):
        return {key for key, each in self.controls.items() if each.is_example}


def mine():
    return Form().set("count", "23", SIZE, "47", ICC, "0.013", "size||cv", "0.4")


@pytest.mark.parametrize("question", ["power", "clusters", "size", "effect"])
def test_going_through_every_design_and_back_changes_nothing(question):
    form = mine().set("question", question)
    before = form.text
    for design in [*DESIGNS[1:], *DESIGNS[-2::-1]]:
        assert form.set("design", design).controls["design"].value == design
        assert 0 < form.power < 1
        if design != "individual":
            assert form.controls["question"].value == question
            assert form.controls[ICC].value == "0.013"
    assert form.text == before
    assert form.set("question", "power").text == mine().text


@pytest.mark.parametrize(("first", "second"), [*itertools.permutations(examples.OUTCOME, 2)])
def test_each_kind_of_outcome_keeps_its_own_numbers(first, second):
    form = Form().set("kind", first)
    (effect,) = (key for key in form.controls if key.startswith("effect|"))
    before = form.set(effect, "0.31").text
    form.set("kind", second)
    if {first, second} != {"binary", "survival"}:
        assert 0.5 < form.power < 0.97
        assert "0.31`" in form.notice
    assert form.set("kind", first).text == before


def test_a_risk_holds_for_a_time_to_an_event_too():
    form = Form().set("kind", "binary", "outcome||risk", "12%", "kind", "survival")
    assert "outcome: survival, risk 12%" in form.text
    assert "outcome: survival, risk 30%\neffect: to 20%\n" in a_fall().set("kind", "survival").text


def test_a_number_is_never_read_in_another_measure():
    form = Form().set("kind", "binary", "effect||to", "30%", "aim", "non-inferiority")
    form.set("analysis||margin", "8%", "aim", "superiority", "measure", "odds ratio")
    assert "%" not in form.set("aim", "non-inferiority").text.partition("effect")[2]
    assert all(number in form.set("measure", "to").text for number in ("to 30%", "8%"))


def a_fall():
    return Form().set("kind", "binary", "outcome||risk", "30%", "effect||to", "20%")


@pytest.mark.parametrize(
    ("measure", "written"),
    [
        ("odds ratio", f"odds ratio {(20 / 80) / (30 / 70):.4f}"),
        ("risk ratio", "risk ratio 0.6667"),
        ("difference", "risk difference -10%"),
        ("reduction", "33.33% relative reduction"),
    ],
)
def test_another_measure_has_the_same_effect(measure, written):
    form = a_fall().set("measure", "risk ratio", "measure", "to", "measure", measure)
    assert f"effect: {written}\n" in form.text
    assert (f"effect||{measure}" in form.examples, form.notice) == (False, "")
    form.set("aim", "non-inferiority", "aim", "superiority")
    assert form.set("measure", "to").text == a_fall().text
    assert "odds ratio 2.333\n" in form.set("effect||to", "50%", "measure", "odds ratio").text


@pytest.mark.parametrize("kind", examples.OUTCOME)
def test_every_measure_of_every_arm_keeps_the_arms_apart_as_they_were(kind):
    form = Form().set("kind", kind, "shape|Arms", "3")
    first, second = (key for key in form.controls if key.startswith("effect|i"))
    values = {"continuous": ("-2.5", "-3"), "binary": ("31%", "22%")}.get(kind, ("0.7", "0.55"))
    form.set(first, values[0], second, values[1])

    def changes():
        (means,) = result_of(form.text).model.means.by_condition
        return means[1:] - means[0]

    before = changes()
    for option in (each for each in form.controls["measure"].options[::-1] if each.is_allowed):
        form.set("measure", option.value)
        assert changes() == pytest.approx(before, rel=2e-3), form.text


def test_the_effect_that_was_typed_last_is_the_one_that_holds():
    form = a_fall().set("measure", "odds ratio", "effect||odds ratio", "0.5", "measure", "to")
    assert f"effect: to {100 * 0.15 / (0.15 + 0.7):.2f}%\n" in form.text


def test_a_rise_is_a_relative_increase_and_no_reduction():
    form = a_fall().set("effect||to", "36%")
    refused = [each.value for each in form.controls["measure"].options if not each.is_allowed]
    assert refused == ["reduction"]
    assert "effect: 20% relative increase\n" in form.set("measure", "increase").text


@pytest.mark.parametrize(
    ("measure", "margin"),
    [
        ("to", "risk difference 10%"),
        ("risk ratio", f"risk ratio {70 / 80}"),
        ("reduction", f"risk ratio {70 / 80}"),
        ("odds ratio", f"odds ratio {(70 / 30) / (80 / 20):.4f}"),
    ],
)
def test_a_margin_is_converted_with_the_effect(measure, margin):
    lines = "outcome: binary, risk 80%", "effect: risk difference 0%"
    text = changed(
        examples.FIRST, *lines, "analysis: non-inferiority, margin 10%, higher is better"
    )
    form = Form(text).set("measure", measure)
    assert f"margin {margin}" in form.text
    assert form.set("measure", "difference").power == Form(text).power


def test_a_ratio_margin_keeps_its_side_as_a_difference():
    lines = "outcome: count, rate 2", "effect: rate ratio 0.9"
    text = changed(examples.FIRST, *lines, "analysis: non-inferiority, margin 1.25")
    form = Form(text).set("measure", "difference")
    assert all(part in form.text for part in ("rate difference 0.5", "lower is better", "-0.2"))


def test_a_continuous_margin_has_one_power_in_every_measure():
    form = Form().set("outcome||sd", "14", "aim", "non-inferiority", "analysis||margin", "3")
    before = form.set("effect||difference", "0").power
    for option in form.controls["measure"].options[::-1]:
        assert form.set("measure", option.value).power == pytest.approx(before, abs=1e-3)


def test_asking_for_the_size_keeps_how_much_sizes_vary():
    form = Form().set(SIZE, "30", "size||size sd", "24", "question", "size")
    assert "size: ?, cv 0.8\n" in form.text


def test_an_arms_own_size_waits_in_view_until_it_applies_again():
    form = Form().set(SIZE, "450", "arm|intervention|size", "30")
    before = form.text
    form.set(f"{SIZE}|unit", "{} in total", ICC, "0.05")
    assert "`arm intervention: size 30`" in editing.view(form.draft, [])["idle"]
    assert form.set(f"{SIZE}|unit", "{}").text == before
    assert editing.view(form.draft, [])["idle"] == ""


@pytest.mark.parametrize("levels", [("0.05",), ("0.025",), ("0.05", "0.025"), ("0.025", "5%")])
def test_either_usual_level_gives_the_usual_test_of_non_inferiority(levels):
    form = Form().set("aim", "non-inferiority")
    for level in levels:
        form.set("analysis||alpha", level)
    assert result_of(form.text).alpha == 0.025


def test_a_small_difference_from_a_large_mean_is_not_rounded_away():
    form = Form().set("outcome||mean", "12000", "effect||difference", "2.5", "measure", "to")
    assert "effect: to 12002.5\n" in form.text


@pytest.mark.parametrize("asking", [("question", "effect"), ("effect||to", "?")])
def test_an_effect_is_sought_in_the_direction_that_it_had(asking):
    form = a_fall().set(*asking, "design", "stepped-wedge", "design", "parallel")
    assert result_of(form.text).solved.value < 0.3
    assert form.set("question", "power").text == a_fall().text
    form.set(*asking, "effect||to", "40%", *asking)
    assert result_of(form.text).solved.value > 0.3


def test_non_inferiority_takes_a_stated_fall_to_be_the_better_way():
    form = a_fall().set("aim", "non-inferiority")
    assert form.controls["analysis||better choice"].value == "lower is better"
    assert form.set("aim", "superiority").text == a_fall().text


@pytest.mark.parametrize("risk", ["5%", "60%", "85%", "99%"])
def test_our_margin_is_possible_at_any_risk(risk):
    form = Form().set("kind", "binary", "outcome||risk", risk, "measure", "risk ratio")
    form.set("effect||risk ratio", "0.99", "aim", "non-inferiority")
    assert 0.025 < form.power <= 1


@pytest.mark.parametrize("level", ["0.05", "0.025"])
def test_the_side_that_we_add_for_non_inferiority_goes_with_it(level):
    form = Form().set("aim", "non-inferiority", "analysis||alpha", level)
    assert result_of(form.text).one_sided
    assert not result_of(form.set("aim", "superiority").text).one_sided


def test_pairs_with_a_k_have_a_matched_analysis():
    k = "kind", "count", "clustering", "between-cluster cv", "count", "6"
    form = Form().set(*k, "blocks||blocks choice", "pairs")
    assert result_of(form.text).ddf == 5
    assert result_of(form.set("correlation||block cv", "0", "measure", "to").text).ddf == 5
    assert "block" not in form.set("blocks||blocks choice", "").text


def test_our_block_icc_is_under_an_icc_that_comes_with_it():
    form = Form(changed(examples.FIRST, "correlation: k 0.1", "mean: 50"))
    assert 0 < form.set("blocks||blocks choice", "pairs", "clustering", "icc").power < 1


def test_a_level_can_be_typed_while_non_inferiority_waits_for_two_arms():
    form = Form().set("aim", "non-inferiority", "shape|Arms", "3", "analysis||alpha", "0.05")
    assert "analysis: alpha 0.05\n" in form.text
    assert result_of(form.set("shape|Arms", "2").text).alpha == 0.025


def test_an_example_looks_so_until_it_is_changed_or_kept():
    form = Form()
    assert form.examples == {"count", SIZE, "outcome||sd", "effect||difference", ICC}
    form.set(SIZE, "20", ICC, "0.02", "design", "stepped-wedge", "steps", "5")
    new = {"count", SAMPLING, "correlation||cac"}
    assert form.examples == {"outcome||sd", "effect||difference", *new}
    form.text = form.text.replace("sd 10", "sd 11")
    assert form.set("design", "parallel").examples == {"count", "effect||difference"}
    assert Form(FALLS).examples == set()


def test_a_decay_takes_the_place_of_our_cac_but_not_of_the_users():
    form = Form().set("design", "stepped-wedge", "correlation||decay", "0.9")
    assert "correlation: icc 0.05, decay 0.9\n" in form.text
    assert "cac 0.4, iac 0.6, decay 0.9" in Form(FALLS).set("correlation||decay", "0.9").text


def test_a_number_displaces_the_one_that_it_stands_for_until_it_is_cleared():
    form = Form(FALLS).set("correlation||between-period icc", "0.04", "outcome||variance", "25")
    assert form.power == pytest.approx(Form(FALLS).power)
    form.set("correlation||between-period icc", "", "outcome||variance", "")
    assert all(item in form.text for item in ("cac 0.4", "sd 5"))


def test_an_edit_adds_no_cac_to_a_trial_that_went_without():
    text = changed(FALLS, "correlation: icc 0.1, iac 0.6")
    assert Form(text).set("attrition||attrition", "5%").text.count("cac") == 0


@pytest.mark.parametrize(
    ("counts", "asked"),
    [((10, 20), ("?", "2 x ?")), ((12, 8), ("3 x ?", "2 x ?")), ((23, 24), "??")],
)
def test_asking_for_clusters_keeps_a_simple_ratio(counts, asked):
    form = Form().set("count|control", str(counts[0]), "count|intervention", str(counts[1]))
    before = form.text
    assert "arm control: {} clusters\narm intervention: {} clusters".format(*asked) in (
        form.set("question", "clusters").text
    )
    assert form.set("question", "power").text == before


def test_one_arms_question_stays_one_arms():
    form = Form().set("count", "9", "count|intervention", "?", "design", "crossover")
    assert "control: 9 clusters\narm intervention: ? " in form.set("design", "parallel").text


def test_a_solved_count_becomes_the_example_for_power():
    form = Form((EXAMPLES / "protocols/practices.trial").read_text()).set("question", "power")
    assert (form.controls["count"].value, form.examples) == ("56", {"count"})


def test_a_solved_count_replaces_our_example_but_not_the_users_number():
    form = Form().set("effect||difference", "3", "question", "clusters")
    needed = result_of(form.text).solved.value
    assert needed > 12
    assert form.set("question", "power").controls["count"].value == f"{needed:g}"
    form.set("count", "7", "question", "clusters", "question", "power")
    assert form.controls["count"].value == "7"


def test_an_arm_that_is_removed_comes_back_with_its_numbers():
    form = Form().set("shape|Arms", "3", "count|intervention 2", "7")
    before = form.set(
        "effect|intervention 2|difference", "6", "effect|intervention|difference", "3"
    ).text
    assert "effect: 3\n" in form.set("shape|Arms", "2").text
    assert form.set("shape|Arms", "3").text == before
    assert [each.is_allowed for each in form.controls["aim"].options] == [True, False, False]


@pytest.mark.parametrize(("typed", "each_side"), [("5%", 0.025), ("0.025", 0.025), ("0.1", 0.05)])
def test_a_two_sided_level_is_not_doubled_by_non_inferiority(typed, each_side):
    form = Form().set("analysis||alpha", typed, "aim", "non-inferiority")
    assert result_of(form.text).alpha == each_side
    assert "analysis||sides choice" in form.examples


def test_a_click_on_a_wedge_writes_its_sequences_with_their_counts():
    form = Form(changed(FALLS, "steps: [3, 4] clusters")).set("grid", "0 1", "grid", "add period")
    meant = (
        "sequence 1: 3 clusters, pattern [0, ., 1, 1]\nsequence 2: 4 clusters, pattern [0, 0, 1, 1]"
    )
    assert meant in form.text
    assert "steps: [3, 4] clusters" in form.set("design", "stepped-wedge").text


@pytest.mark.parametrize(
    "typed",
    ['1\nsequences: from "a"', "0,02", "1,000", "1,", "1 000", "1'000", "2 people", "5 # a", "1e99",
     "1/2", "1.2.3", "x", "", "5, cv 1", '"a.csv"', "[1, 2", "5 in total"],
)  # fmt: skip
def test_a_field_takes_only_a_number(typed):
    with pytest.raises(UnreadableError, match=r"cannot be read|needs a number"):
        Form().set(SIZE, typed)


@pytest.mark.parametrize("typed", ["?", " 5 ", "−5", "+.5", "5 %", "5e-1"])
def test_a_field_takes_any_number_that_the_language_does(typed):
    assert f"\neffect: {typed.strip()}\n" in Form().set("effect||difference", typed).text


def test_an_edit_changes_only_its_own_line_and_keeps_comments():
    text = "# top\narm a:4 wards\narm b :  4 wards  # mine\nsize: 20 beds\noutcome: binary\n"
    text += "effect: from 30% to 24%\nICC = 0.05   # pilot\n"
    assert Form(text).set(ICC, "0.07").text == text.replace("0.05", "0.07")
    after = Form(text).set(
        "measure", "risk ratio", "effect||risk ratio", "0.8", "design", "baseline"
    )
    meant = "periods: 1 baseline\nsampling: cross-sectional\ncac: 0.8\n"
    assert after.power == pytest.approx(result_of(text + meant + "link: log").power)
    assert all(comment in after.text for comment in ("# top", "# mine", "# pilot"))


@pytest.mark.parametrize("sampling", ["cohort", "closed cohort", "open cohort, churn 0.3"])
def test_a_cohort_keeps_its_numbers_through_a_design_that_has_none(sampling):
    text = changed(FALLS, f"sampling: {sampling}")
    form = Form(text).set("design", "parallel")
    assert "iac 0.6" in form.notice
    assert "sampling" not in form.text
    assert form.set("design", "stepped-wedge").power == Form(text).power


def test_a_choice_adds_nothing_that_a_baseline_correlation_gives():
    text = changed(FALLS, "correlation: icc 0.1, baseline correlation 0.6")
    assert "ac " not in Form(text).set("design", "baseline").text


def test_typing_a_rate_leaves_its_unit_and_choosing_a_unit_leaves_the_rate():
    form = Form().set("kind", "count", "outcome||rate|unit", "rate {} per 1000 years")
    assert "rate 15 per 1000 years" in form.set("outcome||rate", "15").text
    assert "rate 15 per 100 years" in form.set("outcome||rate|unit", "rate {} per 100 years").text


@pytest.mark.parametrize(
    ("lines", "key", "label"),
    [
        (
            ["periods: 2 months each, 6 months baseline"],
            "periods||baseline",
            "Baseline periods (months)",
        ),
        (["effect: 7 percent reduction"], "effect||reduction", "Reduction"),
        (["outcome: continuous, sd 5 mmHg"], "outcome||sd", "Standard deviation (mmHg)"),
        (["blocks: 2", "steps: 2 x 3 wards per block"], "count", "Wards at each step (per block)"),
    ],
)
def test_a_label_says_what_the_texts_words_make_of_the_number(lines, key, label):
    assert Form(changed(FALLS, *lines)).controls[key].label == label


def test_every_number_that_a_text_can_state_is_in_a_field():
    for keyword, form in FORMS:
        line = line_of(keyword, form)
        has_count = keyword not in ("arm", "sequence") or form.slot == "units"
        draft = Draft(line if has_count else f"{line}, 3 clusters", EXAMPLES)
        shown = {each.value for each in editing.controls(draft)}
        numbers = [v for v in draft.program.matches[0].values if isinstance(v, syntax.Numeral)]
        # The 1000 of `per 1000 days` is part of the unit.
        numbers = numbers[:1] if f"per {NUMBER}" in " ".join(form.parts) else numbers
        assert keyword == "vary" or {each.span.text for each in numbers} <= shown, line


def test_every_number_of_the_language_is_offered_in_some_trial():
    cohort = (
        "design",
        "baseline",
        SAMPLING,
        "cohort",
        "blocks||blocks",
        "2",
        "batches||batches",
        "2",
    )
    forms = [Form().set("design", "stepped-wedge", SAMPLING, "open cohort", "kind", "count")]
    forms += [Form().set("kind", "binary", "aim", "equivalence"), Form().set(*cohort)]
    for way in ("icc", "between-cluster cv", "cluster"):
        forms.append(Form().set(*cohort, "subclusters||subclusters", "2", "clustering", way))
    offered = {key.split("|")[-1] for form in forms for key in form.controls if "||" in key}
    written = {item.name for items in examples.catalogue().values() for item in items}
    of_the_effect = {item.name for item in examples.catalogue()["effect"]}
    repeating = {"clusters", "people", "periods", "in total", "control value"}
    assert written & QUANTITIES.keys() - of_the_effect - offered == repeating


def test_a_field_has_its_records_label_and_help(monkeypatch):
    monkeypatch.setitem(
        QUANTITIES, "churn", QUANTITIES["churn"]._replace(field="Flux", help="Why.")
    )
    field = Form(FALLS).set(SAMPLING, "open cohort").controls["sampling||churn"]
    assert (field.label, field.help, field.is_in_view) == ("Flux", "Why.", True)


def test_names_stay_text():
    form = Form((EXAMPLES / "protocols/practices.trial").read_text())
    for label in ("Title", "Name of the outcome", "Arm 2 is called"):
        form.set(f"name|{label}", AWKWARD)
    trial = trialspec.parse(form.set("name|The clusters are", "clinics").text)
    assert (trial.title, trial.outcome.name, trial.layout.conditions[1]) == (AWKWARD,) * 3
    assert trial.layout.nouns.cluster == ("clinic", "clinics")


def test_values_to_vary_and_a_reported_figure_are_lines_of_the_text():
    form = Form().set("question", "clusters", "vary|icc", "0.01, 0.1", "vary|size", "10 to 30 by 5")
    form.set("reported value", "20", "reported value|unit", "{} clusters in total")
    assert form.text.endswith(
        "vary icc: [0.01, 0.1]\nvary size: 10 to 30 by 5\nreported: 20 clusters in total\n"
    )
    with pytest.raises(UnreadableError, match="comma"):
        form.set("vary|icc", "0,01, 0,1")
    assert not any(word in form.set("question", "size").text for word in ("vary size", "reported"))


@pytest.mark.parametrize("closing", ["]", "  # ] not yet\n]"])
def test_an_upload_replaces_every_line_of_a_list_which_can_come_back(closing, write):
    folder = write("1\n2\n3\n4\n5\n6\n", "sizes.csv").parent
    text = changed(FALLS, "size:") + f"size: [4, 5,\n  6, 7,  # north\n  8, 9{closing}\n"
    form = Form(text, folder=folder).set("upload|size", "sizes.csv")
    assert form.power == result_of(changed(FALLS, "size: [1, 2, 3, 4, 5, 6]")).power
    assert "# north" in form.text
    assert form.set("one size", "").power == result_of(text).power


def test_a_workbooks_sheet_and_column_can_be_picked(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Sites")
    for row in [
        ("site", "beds", "eligible"),
        *((name, 30, n) for n, name in enumerate("abcdef", 4)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    form = Form(FALLS, folder=tmp_path).set("upload|size", "a.xlsx", "size|sheet", "Sites")
    assert [each.value for each in form.controls["size|column"].options] == [
        "",
        "site",
        "beds",
        "eligible",
    ]
    assert form.set("size|column", "eligible").power == (
        result_of(changed(FALLS, "size: [4, 5, 6, 7, 8, 9]")).power
    )
    preview = editing.view(form.draft, [])["previews"]["upload|size"]
    assert "C2:C7" in preview["said"]
    assert [row["read"] for row in preview["rows"][:2]] == [[False] * 3, [False, False, True]]


@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_a_worked_trial_has_an_answer_without_a_warning(path):
    result = result_of(path.read_text())
    assert (result.warnings, 0.79 < result.targeted.power < 0.97) == ([], True)


# Errors that only say that the user's own numbers, or cells, do not go together.
OF_THE_NUMBERS = {"uneven", "unequal-pairs", "out-of-order", "out-of-range", "under-one"}
OF_THE_NUMBERS |= {"one-condition", "never-observed", "unknown-here"}


def values_for(control):
    if control.options:
        return [
            each.value
            for each in control.options
            if each.is_allowed and each.value != control.value
        ]
    if control.kind == "cell":
        return ["0 0", "1 0", "add period", "add sequence"]
    if control.key.startswith(("shape", "count", "steps", "multiple")):
        return ["2", "4", "4,0"] + ["?"] * control.key.startswith("count")
    record = QUANTITIES.get(control.key.split("|")[-1])
    return [
        "",
        "0,5",
        control.value if control.value not in ("", "?") else record.example if record else "9",
    ]


@settings(max_examples=40)
@given(st.sampled_from([examples.FIRST, FALLS, *(path.read_text() for path in GALLERY)]), st.data())
def test_any_actions_give_valid_text_that_agrees_with_the_form(text, data):
    form = Form(text)
    for _ in range(6):
        usable = [
            each
            for each in form.controls.values()
            if each.kind not in ("file", "text", "values") and each.section != "reported"
        ]
        choices = [each for each in usable if each.options and each.is_in_view and values_for(each)]
        control = data.draw(st.sampled_from(choices) | st.sampled_from(usable))
        value = data.draw(st.sampled_from(values_for(control) or [control.value]))
        try:
            form.set(control.key, value)
        except UnreadableError:
            assert value == "" or "," in value
            continue
        controls, draft = form.controls, form.draft
        assert not draft.program.errors
        assert {
            each.code for each in draft.diagnostics if each.severity == "error"
        } <= OF_THE_NUMBERS
        if control.kind != "cell" and value:
            assert controls[control.key].value == value
        if draft.trial is None:
            return
        # The checker's own reading of each number, and not the form's.
        for key, number in draft.trial.numbers.items():
            if number.stated and number.span.text and key in QUANTITIES:
                assert number.span.text in {each.value for each in controls.values()}, key
        assert controls["kind"].value == draft.trial.outcome.kind
        asked = draft.trial.question.quantity if draft.trial.question else "power"
        assert controls["question"].value == asked.replace("people", "clusters")
