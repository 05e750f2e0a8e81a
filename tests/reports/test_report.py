import csv
import math
import re
from dataclasses import replace

import docx
import lxml.html
import pytest
from markdown_it import MarkdownIt
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from samples import (
    AWKWARD,
    CASES,
    EXAMPLES,
    FALLS,
    PARALLEL,
    PARALLEL_POWER,
    changed,
    fault,
    quoted,
    result_of,
)
from scipy.stats import norm

import trialspec
from trialspec.planning.compare.usual import usual_formula
from trialspec.planning.result import Check
from trialspec.planning.sweep.sensitivity import alternatives
from trialspec.reports.content import Picture
from trialspec.reports.evidence import beside_the_usual_formula, simulation
from trialspec.reports.numbers import number, probability
from trialspec.reports.saving import save
from trialspec.reports.sections import sections

AWKWARD_TRIAL = (
    PARALLEL.replace("arm new", f"arm {quoted(AWKWARD)}") + f"trial: {quoted(AWKWARD)}\n"
)
SECTIONS = [
    "Sample size",
    "Other sizes",
    "Other assumptions",
    "Design and assumptions",
    "Check by simulation",
    "References",
    "Appendix: repeating the calculation",
]


@pytest.fixture
def report(tmp_path):
    def written(name):
        trialspec.report(trialspec.parse(AWKWARD_TRIAL), tmp_path / name)
        return tmp_path / name

    return written


def check_page(page):
    assert page.findtext(".//h1") == AWKWARD
    assert [heading.text for heading in page.iter("h2")] == SECTIONS
    lead, *paragraphs = (each.text_content() for each in page.iter("p"))
    assert f"{PARALLEL_POWER:.1%} power" in lead
    assert trialspec.paragraph(trialspec.parse(AWKWARD_TRIAL)) in "\n\n".join(paragraphs)
    assert page.findtext(".//pre/code").strip() == AWKWARD_TRIAL.strip()
    assert not page.xpath(".//b | .//a | .//script | .//link")
    return page.xpath(".//img/@src")


def test_html_is_one_file_in_which_text_stays_text(report):
    images = check_page(lxml.html.fromstring(report("a.html").read_bytes()))
    assert [source.startswith("data:image/svg+xml") for source in images] == [True] * 2


def test_markdown(report):
    path = report("my report.md")
    images = check_page(lxml.html.fromstring(MarkdownIt().render(path.read_text())))
    assert [(path.parent / source).read_bytes()[1:4] for source in images] == [b"PNG"] * 2


def test_word(report):
    document = docx.Document(report("a.docx"))
    assert document.paragraphs[0].text == AWKWARD
    assert [p.text for p in document.paragraphs if p.style.name == "Heading 1"] == SECTIONS
    assert len(document.inline_shapes) == 2


def test_no_word_in_a_table_is_wider_than_its_column(tmp_path):
    trialspec.report(trialspec.load(EXAMPLES / "protocols" / "malaria.trial"), tmp_path / "a.docx")
    # LibreOffice falls back on this wide font. A cell's margins take 10.8 points.
    font = FontProperties(family="DejaVu Sans", weight="bold", size=9.5)
    broken = [
        word
        for table in docx.Document(tmp_path / "a.docx").tables
        for column in table.columns
        for cell in column.cells
        for word in cell.text.split()
        if TextPath((0, 0), word, prop=font).get_extents().width > column.width.pt - 10.8
    ]
    assert broken == []


def test_latex(report):
    path = report("a.tex")
    text = path.read_text()
    assert r"\%put \&c {*}/ \textless{}b\textgreater{}\$d\_e\$" in text
    assert r"\end{verbatim}" not in text
    images = re.findall(r"includegraphics\S*\{(.*)\}", text)
    assert [(path.parent / source).read_bytes()[:4] for source in images] == [b"%PDF"] * 2


def test_the_report_shows_other_assumptions_and_only_the_sources_that_it_used(tmp_path):
    text = changed(PARALLEL, "correlation: icc 0.1", "analysis: df kenward-roger")
    trialspec.report(trialspec.parse(text), tmp_path / "a.md")
    prose = (tmp_path / "a.md").read_text().partition("```")[0]
    doubled = result_of(changed(text, "correlation: icc 0.2")).power
    assert f"| Intracluster correlation | 0.1 | 0.2 | {doubled:.1%} |" in prose
    assert re.findall(r"Figure (\d)\.", prose) == [*"12"]
    assert "Kenward MG" in prose
    assert not [
        word for word in ("Satterthwaite FE", "Hussey", "base_n", "de-hoop") if word in prose
    ]


def prose_of_report(path, tmp_path):
    trialspec.report(trialspec.load(path), tmp_path / "a.html")
    return lxml.html.fromstring((tmp_path / "a.html").read_bytes()).text_content()


def test_a_report_of_three_arms_tells_the_joint_test_from_each_comparison(tmp_path):
    text = changed(next(CASES.rglob("bonferroni.trial")).read_text(), "target:").replace("?", "17")
    (tmp_path / "a.trial").write_text(text)
    prose = prose_of_report(tmp_path / "a.trial", tmp_path)
    assert "98.7% power, at the 5% level, to detect some difference among the 3 arms" in prose
    assert "The weakest comparison with control has 80.4%." in prose
    assert "Power of the joint test" in prose
    assert "The joint test's power against the number" in prose


def test_a_report_does_not_pass_over_a_test_that_rejects_too_often(tmp_path):
    prose = prose_of_report(next(CASES.rglob("random-order.trial")), tmp_path)
    assert "The test rejects too often" in prose


def test_a_report_says_which_figures_allow_for_covariates(tmp_path):
    prose = prose_of_report(next(CASES.rglob("covariates.trial")), tmp_path)
    assert "one by one, and analysed without covariates" in prose
    assert "The design effect is 1.60, after adjustment." in prose


def test_a_name_is_no_formula_in_csv(run, write):
    rows = list(csv.DictReader(run("dataset", write(AWKWARD_TRIAL)).out.splitlines()))
    assert rows[-1]["sequence"] == f"'{AWKWARD}"


def test_a_near_miss_is_not_rounded_up_to_the_target_nor_a_power_to_one():
    shown = [probability(power, 0.8) for power in (0.79996, 0.80004, 0.7533, 0.99999, 1e-6)]
    assert shown == ["0.79996", "0.800", "0.753", "over 0.999", "under 0.001"]


def test_numbers():
    values = 0.1 * 0.4, 1234567, 2 / 3, 0.000225, 100, -0.0, 1e20, 12345.678
    assert " ".join(map(number, values)) == "0.04 1,234,567 0.6667 0.000225 100 0 1e+20 12,346"


def test_a_failed_write_leaves_the_old_files_and_nothing_else(write, tmp_path):
    def failing():
        yield "half"
        raise OSError(28, "No space left on device")

    first, second = write("old", "a"), write("old", "b")
    with pytest.raises(trialspec.SpecError, match="no space left"):
        save({first: "new", second: failing()}, folders=[tmp_path / "made"])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def tables_of(trial, tmp_path, **options):
    """The rows of each table that has a header, and the page."""
    trialspec.report(trial, tmp_path / "a.html", **options)
    page = lxml.html.fromstring((tmp_path / "a.html").read_bytes())
    return [[[c.text or "" for c in row] for row in body] for body in page.iter("tbody")], page


def test_the_answer_leads_with_the_usual_formula_beside_it(tmp_path):
    (usual, *_), page = tables_of(trialspec.load(EXAMPLES / "protocols/practices.trial"), tmp_path)
    assert page.findtext(".//p").startswith("The trial needs 56 practices in each arm")
    # By hand, with Eldridge's design effect for the 45 patients who are analysed.
    inflation = 1 + (1.36 * 45 - 1) * 0.02
    variance = (0.2 * 0.8 + 0.15 * 0.85) * inflation / 45
    power = norm.cdf(0.05 / (variance / 56) ** 0.5 - norm.ppf(0.975))
    needed = math.ceil((norm.ppf(0.975) + norm.ppf(0.9)) ** 2 * variance / 0.05**2)
    assert usual == [
        ["This report", "90.0%", "56", "2.05"],
        ["The usual formula", f"{power:.1%}", str(needed), f"{inflation:.2f}"],
    ]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("protocols/outcomes/person-time", "Hayes and Bennett's"),
        ("protocols/outcomes/survival-icc", "Schoenfeld's"),
        ("tutorial/7-default-df", "Hooper and others'"),
        ("protocols/levels/subclusters", "no closed formula"),
    ],
)
def test_the_usual_formula_is_the_one_for_the_trial(name, said):
    trial = trialspec.load(CASES / f"{name}.trial")
    result = trialspec.power(trial, check=False)
    caption, _ = beside_the_usual_formula(result, usual_formula(trial, result))
    assert said in caption.text


def test_under_non_inferiority_the_margin_leads_and_the_true_difference_moves(tmp_path):
    (_, moved, _), page = tables_of(
        trialspec.load(EXAMPLES / "protocols/antibiotics.trial"), tmp_path
    )
    assert "non-inferiority with a margin of 7 percentage points" in page.findtext(".//p")
    assert ["True risk difference", "0", "-2 percentage points", "63.1%"] in [r[:4] for r in moved]


def test_the_r_script_is_beside_the_report_and_never_over_one_of_the_users(run, write, tmp_path):
    trial, own = write(PARALLEL), write("# mine", "a.R")
    assert "a.docx.R" in run("report", trial, "-o", tmp_path / "a.docx").err
    assert (tmp_path / "a.docx.R").read_text() == run("emit", trial, "--to", "r").out
    text = "\n".join(each.text for each in docx.Document(tmp_path / "a.docx").paragraphs)
    assert ("a.docx.R" in text, "lmer(" in text, own.read_text()) == (True, False, "# mine")


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("tutorial/1-rct", ["power-by-clusters"]),
        ("tutorial/7-default-df", ["power-by-clusters", "clusters-by-size", "diagram"]),
        ("designs/linear-time-one-sided", ["curves", "diagram"]),
    ],
)
def test_a_report_has_the_figures_that_the_trial_can_have(name, figures):
    trial = trialspec.load(CASES / f"{name}.trial")
    parts = sections(trial, trialspec.power(trial, check=False))
    assert [part.name for part in parts if isinstance(part, Picture)] == figures


def test_a_plan_by_simulation_has_a_report_by_simulation(tmp_path):
    text = fault("cluster-covariates")
    options = {"method": "simulation", "replicates": 2500, "seed": 1}
    (usual, moved, _), page = tables_of(trialspec.parse(text), tmp_path, **options)
    planned = trialspec.power(trialspec.parse(text), **options)
    assert planned.simulation.calculated_power > planned.power + 0.1
    assert usual[0][1] == moved[0][3] == f"{planned.power:.1%}"
    name, _, icc, power = moved[1]
    alone = trialspec.simulate(trialspec.parse(text).replace(icc=icc), 500, 1)
    assert (name, power) == ("Intracluster correlation", f"{alone.power:.1%}")
    assert f"about {alone.power:.0%} with an ICC of {icc}" in page.text_content()
    assert all("simulated trials" in each.text for each in page.iter("figcaption"))


def test_a_row_for_the_risk_says_that_the_difference_is_held(tmp_path):
    text = (EXAMPLES / "protocols/practices.trial").read_text().replace("?", "56")
    (_, moved, _), _ = tables_of(trialspec.parse(text), tmp_path)
    power = result_of(changed(text, "outcome: binary, risk 16%", "effect: to 11%")).power
    assert [
        "Risk under control (at the same risk difference)",
        "20%",
        "16%",
        f"{power:.1%}",
    ] in moved


@pytest.mark.parametrize(
    ("power", "interval", "differs", "said"),
    [
        (0.72, (0.68, 0.76), True, "may be Monte Carlo error"),
        (0.70, (0.68, 0.72), True, "differs from the calculation"),
        (0.735, (0.725, 0.745), False, "a little under the calculated one"),
        (0.75, (0.74, 0.76), False, "close to the calculated one"),
    ],
)
def test_the_verdict_of_the_check_agrees_with_its_interval(power, interval, differs, said):
    check = Check(power, interval, 0.05, (0.04, 0.06), 1000, 0, 1, differs, False, 1000)
    verdict, *_ = simulation(replace(result_of(FALLS), check=check))
    assert said in verdict.text


def test_what_a_simulated_alternative_needs_agrees_with_its_power():
    trial = trialspec.parse(
        changed(FALLS, "steps: 2 x ? clusters", "effect: 2.5", "target: power 0.8")
    )
    result = trialspec.power(trial, method="simulation", replicates=60, seed=10)
    rows = [row for row in alternatives(trial, result) if row.needed]
    assert [row.needed > result.solved.value for row in rows] == [row.power < 0.8 for row in rows]
    assert len(rows) > 5


def test_a_wide_table_wraps_its_names_in_latex(tmp_path):
    trialspec.report(trialspec.load(EXAMPLES / "protocols/practices.trial"), tmp_path / "a.tex")
    columns = re.findall(r"longtable}\[l\]{@{}(.*r)@{}}", (tmp_path / "a.tex").read_text())
    assert ["raggedright" in each for each in columns[1:]] == [True, False]


def test_a_simulated_power_is_over_no_more_than_its_trials_show(tmp_path):
    # When all of n trials reject, Wilson's lower limit is n / (n + 1.96^2).
    trial = trialspec.parse(changed(FALLS, "effect: 40"))
    options = {"method": "simulation", "replicates": 1000, "seed": 1}
    assert "over 0.996 to detect" in str(trialspec.power(trial, **options))
    (usual, moved, *_), _ = tables_of(trial, tmp_path, **options)
    # Each alternative has 500 trials, and the usual formula has no Monte Carlo error.
    assert [usual[0][1], usual[1][1], moved[1][3]] == ["over 99.6%", "over 99.9%", "over 99.2%"]
    few = trialspec.paragraph(trial, **options | {"replicates": 100})
    assert set(re.findall(r"over [\d.]+%", few)) == {"over 96%"}
    assert probability(0, trials=100) == "under 0.037"
