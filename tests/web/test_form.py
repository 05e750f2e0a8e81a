"""The form, without a browser: what it shows of a text, and what its controls write."""

import openpyxl
import pytest
from filling import ICC, SAMPLING, SIZE, Form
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
from trialspec.web.form.draft import Draft
from trialspec.web.reference import GALLERY

DESIGNS = [name for name in designs.DESIGNS if name != "table"]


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


def test_pairs_with_a_k_have_a_matched_analysis():
    k = "kind", "count", "clustering", "between-cluster cv", "count", "6"
    form = Form().set(*k, "blocks||blocks choice", "pairs")
    assert result_of(form.text).ddf == 5
    assert result_of(form.set("correlation||block cv", "0", "measure", "to").text).ddf == 5
    assert "block" not in form.set("blocks||blocks choice", "").text


def test_our_block_icc_is_under_an_icc_that_comes_with_it():
    form = Form(changed(examples.FIRST, "correlation: k 0.1", "mean: 50"))
    assert 0 < form.set("blocks||blocks choice", "pairs", "clustering", "icc").power < 1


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
    forms += [
        Form().set("interim||looks", "2"),
        Form().set("add outcome", "", "rule", "co-primary"),
    ]
    offered = {key.split("|")[-1] for form in forms for key in form.controls if "||" in key}
    offered |= {option.value for option in forms[2].controls["estimand"].options}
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
        if control.kind not in ("cell", "button") and value:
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


def test_asking_for_the_clusters_that_share_a_total_keeps_how_much_sizes_vary():
    form = Form(changed(examples.FIRST, "size: 720 in total, sd 15")).set("question", "clusters")
    assert "cv 0.5" in form.text
    form = Form(changed(examples.FIRST, "size: 30, sd 15")).set("question", "clusters")
    assert "sd 15" in form.text
