"""Several outcomes, interim looks and half-widths in words, reports and placeholders."""

import re

import pytest
from samples import AWKWARD, changed, quoted, result_of, summary_of
from scipy import stats
from studies import (
    CO_PRIMARY,
    EITHER,
    FUTILITY,
    LOOKS_IN_A_WEDGE,
    ONE_LOOK,
    THREE_OUTCOMES,
    WIDTH,
    WIDTH_OF_RISKS,
)

import trialspec
from trialspec.planning.sweep.grid import sweep
from trialspec.reports.content import Picture, Table
from trialspec.reports.figures.catalogue import sweep_picture
from trialspec.reports.sections import sections

pytestmark = pytest.mark.filterwarnings("ignore::trialspec.TrialWarning")


def paragraph(text):
    return trialspec.paragraph(trialspec.parse(text), check=False)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CO_PRIMARY, "77% power for a significant result on both primary outcomes"),
        (CO_PRIMARY, "a correlation of 0.5 between the outcomes"),
        (EITHER, "at the two-sided 2.5% level (5% divided among 2 primary outcomes)"),
        (THREE_OUTCOMES, "For the secondary outcome \u201cmood\u201d, the trial has 38% power"),
        (THREE_OUTCOMES, "The design effect is 1.39. Power would be"),
        (ONE_LOOK, "Lan and DeMets's O'Brien-Fleming spending function"),
        (ONE_LOOK, "20 of the 40 clusters, or of 335 of the 1,200 people"),
        (ONE_LOOK, "below 0.00305, and the final analysis needs one below 0.049."),
        (
            changed(ONE_LOOK, "interim: 2 looks, O'Brien-Fleming"),
            "the classical O'Brien-Fleming bound",
        ),
        (FUTILITY, "non-binding, and the power assumes that it is obeyed"),
        (LOOKS_IN_A_WEDGE, "after periods 3 and 4, at 66% and 92% of the information"),
        (WIDTH, "half-width of 0.242 (target 0.25)"),
        (changed(WIDTH, "alpha: 20%"), "an 80% confidence interval"),
        (
            changed(WIDTH_OF_RISKS, "effect: odds ratio 0.6", "target: half-width 1.4"),
            "a factor of 1.3",
        ),
    ],
)
def test_the_paragraph(text, words):
    assert words in paragraph(text)


def parts_of(text, kind):
    return [
        each for each in sections(trialspec.parse(text), result_of(text)) if isinstance(each, kind)
    ]


def test_looks_get_a_table_and_a_figure():
    (table,) = (each for each in parts_of(LOOKS_IN_A_WEDGE, Table) if each.header[0] == "Look")
    columns = dict(zip(table.header, zip(*table.rows, strict=True), strict=True))
    assert columns["z"] == ("2.533", "2.108", "2.072")
    assert columns["People"] == ("720", "960", "1,200")
    (figure,) = (each for each in parts_of(LOOKS_IN_A_WEDGE, Picture) if each.name == "bounds")
    assert b"2.53" in figure.image("svg")
    with pytest.raises(trialspec.SpecError, match="no interim looks"):
        trialspec.figure(trialspec.parse(WIDTH), "bounds")


def test_one_outcomes_assumption_moves_the_joint_power_and_the_size_that_is_needed():
    asked = CO_PRIMARY.replace("12 clusters", "? clusters") + "power: 76%\n"
    _, second = (each for each in parts_of(asked, Table) if each.header[0] == "Assumption")
    (row,) = (each for each in second.rows if each[1:3] == ["0.1", "0.2"])
    moved = result_of(CO_PRIMARY.replace("icc: 0.1", "icc: 0.2"))
    needed = result_of(asked.replace("icc: 0.1", "icc: 0.2")).solved.value
    assert row[3:] == [f"{moved.outcomes[1].power:.1%}", f"{moved.power:.1%}", str(needed)]


def test_a_half_width_has_its_own_table_of_assumptions():
    (table,) = (each for each in parts_of(WIDTH, Table) if each.header[0] == "Assumption")
    (row,) = (each for each in table.rows if each[1:3] == ["0.05", "0.1"])
    moved = changed(WIDTH, "icc: 0.1")
    assert row[3:] == [
        f"{result_of(moved.replace('?', '12')).half_width:.3f}",
        str(result_of(moved).solved.value),
    ]


@pytest.mark.parametrize("suffix", ["html", "md", "tex", "docx"])
def test_an_outcomes_name_stays_text_in_a_report(suffix, tmp_path):
    trialspec.report(
        trialspec.parse(CO_PRIMARY.replace('"pain"', quoted(AWKWARD))), tmp_path / f"a.{suffix}"
    )
    assert "All the primary outcomes" in (tmp_path / f"a.{suffix}.R").read_text()
    assert suffix != "html" or "<b>$d_e$" not in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("text", "fields", "expected"),
    [
        (THREE_OUTCOMES, "power falls.power mood_icc solved size", "0.810 0.924 0.01 20 40"),
        (CO_PRIMARY, "power_percent pain.power_percent between_outcomes", "76.8% 85.1% 0.5"),
        (ONE_LOOK, "looks look_1_bound look_2_nominal_alpha look_1_clusters", "1 2.963 0.049 20"),
        (WIDTH, "half_width target_half_width solved", "0.242 0.25 12"),
    ],
)
def test_placeholders(text, fields, expected, tmp_path):
    asked = " ".join(f"{{{{ t.{field} }}}}" for field in fields.split())
    (tmp_path / "in.md").write_text(f"```{{.trial #t}}\n{text}```\n\n{asked}\n")
    trialspec.render(tmp_path / "in.md", tmp_path / "out.md")
    assert expected in (tmp_path / "out.md").read_text()


@pytest.mark.parametrize(
    ("text", "field"), [(CO_PRIMARY, "icc"), (CO_PRIMARY, "ddf"), (WIDTH, "power")]
)
def test_a_placeholder_without_one_value_is_refused(text, field, tmp_path):
    (tmp_path / "in.md").write_text(f"```{{.trial #t}}\n{text}```\n\n{{{{ t.{field} }}}}\n")
    with pytest.raises(trialspec.SpecError, match=f"has no `{field}`"):
        trialspec.render(tmp_path / "in.md", tmp_path / "out.md")


def test_sas_has_each_outcome_and_says_what_it_lacks():
    with pytest.warns(trialspec.TrialWarning) as caught:
        program = trialspec.emit(trialspec.parse(EITHER), "sas")
    assert "leaves out the joint chance" in str(caught[0].message)
    assert (program.count("title2"), program.count("alpha = &alpha / 2;")) == (2, 2)


def test_with_looks_a_margin_is_judged_by_each_looks_own_interval():
    aim = "analysis: df normal, non-inferiority, margin 0.25, lower is better"
    said = paragraph(changed(ONE_LOOK, "effect: 0", aim))
    # rpact's one-sided levels are 0.001525 and 0.0245.
    assert "the confidence interval at a look (99.695% and 95.1% in turn) lies below 0.25" in said
    assert "95% confidence" not in said


def test_a_share_of_a_wedges_information_is_placed_in_a_period():
    # The information after periods 3 and 4 of five is 66% and 92% of the whole.
    said = paragraph(changed(LOOKS_IN_A_WEDGE, "interim: at 70%, Pocock"))
    assert "that information is reached in period 4" in said


def test_a_look_at_survival_times_has_its_events():
    text = changed(ONE_LOOK, "outcome: survival, risk 40%", "effect: to 30%")
    assert f"about {(600 * 0.4 + 600 * 0.3) / 2:.0f} events" in paragraph(text)


def test_a_curve_of_answers_says_that_they_are_for_each_arm():
    trial = trialspec.parse(WIDTH + "vary icc: [0.01, 0.05]\n")
    figure = trialspec.figure(trial, "curves")
    assert "clusters needed in each arm" in figure._repr_html_()


@pytest.mark.parametrize(
    ("line", "is_denied"),
    [
        ("", True),
        ("analysis: one-sided, alpha 2.5%", True),
        ("analysis: alpha 2.5%", False),
        ("analysis: one-sided, alpha 1.25%", False),
    ],
)
def test_a_lowered_level_is_not_called_unadjusted(line, is_denied):
    assert ("without adjustment" in paragraph(f"{line}\n{THREE_OUTCOMES}")) == is_denied


def test_comparisons_are_not_called_unadjusted_for_the_outcomes():
    text = "".join(f"arm {name}: 10 clusters\n" for name in ("usual", "low", "high"))
    text += 'size: 20\nicc: 0.05\nanalysis: any primary\ntarget: for "high"\n'
    text += "".join(
        f'outcome "{name}": continuous, sd 1\neffect low: 0.2\neffect high: 0.4\n' for name in "ab"
    )
    said = paragraph(text)
    assert ("for the number of comparisons" in said, "multiplicity" in said) == (True, False)


@pytest.mark.parametrize("line", ["vary icc of pain: [0.011, 0.2]", "vary icc: [0.011, 0.2]"])
def test_an_outcomes_paragraph_quotes_the_range_that_is_varied(line):
    pain, falls = paragraph(f"{line}\n{THREE_OUTCOMES}").split("\n\n")[1:3]
    assert ("an ICC of 0.011" in pain, "one of 0.2." in pain) == (True, True)
    assert ("an ICC of 0.011" in falls) == ("of pain" not in line)


@pytest.mark.parametrize(("widths", "shown"), [((0.5, 0.1), "falls"), ((0.1, 0.5), "pain")])
def test_a_sweeps_plot_shows_the_half_width_that_misses_its_target(widths, shown):
    text = (
        "arm usual: 10 clusters\narm new: 10 clusters\nsize: 20\nicc: 0.05\nvary size: [10, 20]\n"
    )
    for name, width in zip(("pain", "falls"), widths, strict=True):
        text += f'outcome "{name}": continuous, sd 1\ntarget: half-width {width}\n'
    trial = trialspec.parse(text)
    assert f"Half-width: {shown}".encode() in sweep_picture(trial, lambda: sweep(trial)).image(
        "svg"
    )


def test_a_target_in_sds_is_also_given_on_the_scale_of_the_half_width(tmp_path):
    text = changed(WIDTH, "outcome: continuous, sd 10 mmHg", "target: half-width 0.25 sd")
    assert "(target 2.5 mmHg, which is 0.25 standard deviations)" in paragraph(text)
    (tmp_path / "in.md").write_text(
        f"```trial a\n{text}```\n\nUp to {{{{ a.target_half_width }}}}.\n"
    )
    trialspec.render(tmp_path / "in.md", tmp_path / "out.md")
    assert "Up to 2.5." in (tmp_path / "out.md").read_text()


def test_no_power_is_claimed_for_an_effect_that_only_gives_the_variance():
    assert "% power" in paragraph(WIDTH_OF_RISKS)
    assert "% power" not in paragraph(changed(WIDTH_OF_RISKS, "effect: 0"))


def test_a_count_that_a_look_decides_says_so():
    lines = "steps: ? x 30 clusters", "interim: after periods [6], Pocock", "target: power 80%"
    said = summary_of(changed(LOOKS_IN_A_WEDGE, *lines))
    assert "with fewer, a look or the final test cannot be made" in " ".join(said.split())


def test_an_analysis_that_the_looks_rule_out_is_not_said_to_need_too_many(tmp_path):
    text = changed(LOOKS_IN_A_WEDGE, "steps: 5 x ? clusters", "target: power 80%")
    trialspec.report(trialspec.parse(text), tmp_path / "a.md")
    said = " ".join((tmp_path / "a.md").read_text().split())
    assert ("none is enough" in said, "design with these looks" in said) == (False, True)


@pytest.mark.parametrize(
    ("text", "name", "missing"),
    [
        (CO_PRIMARY, "distribution", ["the other outcomes"]),
        (CO_PRIMARY, "correlation", ["the other outcomes"]),
        (CO_PRIMARY, "diagram", []),
        (ONE_LOOK, "distribution", ["the looks"]),
        (ONE_LOOK, "correlation", []),
    ],
)
def test_a_figure_without_its_caption_warns_of_what_it_leaves_out(text, name, missing, recwarn):
    trialspec.figure(trialspec.parse(text), name)
    found = (re.search(r"leaves out (.*?)\.", str(each.message)) for each in recwarn)
    assert [each[1] for each in found if each] == missing


def test_beside_a_power_the_half_width_is_given_for_other_assumptions_too():
    text = changed(WIDTH, "effect: 0.5", "target: power 80%, half-width 0.25")
    low, planned, high = (
        f"{stats.t.isf(0.025, 22) * (2 * (1 + 29 * icc) / 360) ** 0.5:.3g}"
        for icc in (0.025, 0.05, 0.1)
    )
    assert f"The half-width would then be {low} and {high}, respectively." in paragraph(text)
    (table,) = (each for each in parts_of(text, Table) if each.header[0] == "Assumption")
    assert table.header[3:] == ["Power", "Half-width", "Needed"]
    assert [row[4] for row in table.rows[:3]] == [planned, low, high]


def test_two_targets_for_each_comparison_name_the_comparisons_once():
    lines = "arm other: ? clusters", "effect new: 0.5", "effect other: 0.6"
    text = changed(WIDTH, *lines, "target: power 80%, half-width 0.25, for each")
    assert "a half-width of at most 0.25 for every comparison;" in " ".join(
        summary_of(text).split()
    )
