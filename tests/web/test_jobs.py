"""What the page is given to show."""

import base64
import csv
import io
import json
import re

import pytest
from samples import CASES, EXAMPLES, FALLS, PARALLEL, changed, result_of

from trialspec.web.jobs import JOBS
from trialspec.web.reference import GALLERY

# The formula is far from simulation for four clusters, and one test leaves `bonferroni` no work.
TEXT = """steps: 4 x 1 clusters
sampling: cross-sectional
size: 344
outcome: binary, risk 0.2
effect: odds ratio 0.5
components: cluster 0.1
analysis: bonferroni
"""
PRACTICES = (EXAMPLES / "protocols/practices.trial").read_text()


@pytest.fixture
def job(tmp_path):
    def reply(name, text, **more):
        request = {"text": text, "folder": str(tmp_path), "value": "", **more}
        return JOBS[name](request, lambda *_: None)

    return reply


@pytest.mark.parametrize(
    "name", ["check", "script", "report", "simulate", pytest.param("in_r", marks=pytest.mark.r)]
)
def test_each_result_and_download_has_the_warnings(name, job):
    reply = job(name, TEXT, value="html")
    texts = [" ".join(reply["warnings"]) if "warnings" in reply else reply["html"]]
    if "content" in reply:
        texts.append(base64.b64decode(reply["content"]).decode().replace("\n# ", " "))
    for text in texts:
        assert "changes nothing" in text
        assert name == "simulate" or re.search(
            r"In [\d,]+ simulated trials.*The formula gives", text
        )


def test_the_headline_answers_the_question(job):
    reply = job("answers", PRACTICES)
    assert reply["power"] == "56 practices in each arm"
    assert reply["solved"].startswith(
        "The fewest that give 90% power; 55 would give 89.5%. As planned, the power is 90.0%, "
        "at the two-sided 5% level."
    )


def test_the_headline_is_of_the_test_that_the_target_names(job):
    text = (CASES / "protocols/words/target-each.trial").read_text().replace("?", "17")
    result, reply = result_of(text), job("answers", text)
    assert reply["power"] == f"Power {min(each.power for each in result.comparisons):.1%}"
    assert reply["solved"].startswith("For “low against usual”")


def test_an_error_names_the_field_that_it_is_about(job):
    (problem,) = job("answers", FALLS.replace("cac 0.4", "cac 40"))["problems"]
    assert problem["key"] == "correlation||cac"


@pytest.mark.parametrize("notes", ["{", "[1, 2]", "[[[1]], {}]", '[[], {"a": 3}]'])
def test_damaged_notes_are_dropped(job, notes):
    assert job("answers", FALLS, notes=notes)["power"] == "Power 75.3%"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_opened_in_its_own_encoding(job, encoding):
    text = f"{FALLS}# café\n"
    content = base64.b64encode(text.replace("\n", "\r\n").encode(encoding)).decode()
    assert job("open", content)["text"] == text


def test_the_paragraph_the_table_and_the_report_follow_a_plan_by_simulation(job):
    text = changed(TEXT, "analysis:")
    plan, formula = job("simulate", text), job("answers", text)
    figure = plan["power"].removeprefix("Power ")
    assert abs(plan["plan"][0] - result_of(text).power) > 0.03
    report = base64.b64decode(job("report", text, method="simulation")["content"]).decode()
    assert f"The trial has {figure} power" in report
    assert plan["paragraph"] != formula["paragraph"]
    assert plan["paragraph"].partition(",")[0] in report
    chart = job("chart", text, method="simulation", key=json.dumps(plan["plan"]))
    assert chart["planned"][1] == plan["plan"][0]
    assert "The lines are the formula's" in chart["caption"]
    assert "%" not in job("what_if", text, method="simulation")["html"]


def test_each_point_of_a_chart_is_the_answer_for_its_numbers(job):
    chart = job("chart", PRACTICES, value='["needed", "size", "icc"]')
    assert [line["name"] for line in chart["series"]] == ["0.01", "0.02", "0.04"]
    assert chart["planned"] == [50, 56]
    text = changed(PRACTICES, f"size: {chart['x'][3]}, cv 0.6", "correlation: icc 0.04")
    assert chart["series"][2]["y"][3] == result_of(text).solved.value
    row = [*csv.DictReader(io.StringIO(chart["csv"]))][3 * 3 + 2]
    assert (float(row["size"]), float(row["clusters"])) == (
        chart["x"][3],
        chart["series"][2]["y"][3],
    )


UNEQUAL = changed(PARALLEL, "arm new: 9 clusters, mean 54, size 4")


@pytest.mark.parametrize("text", [*(path.read_text() for path in GALLERY), UNEQUAL, FALLS])
def test_the_planned_trial_is_on_its_line_whatever_the_axis(job, text):
    power = result_of(text).targeted.power
    for key, _ in job("chart", text)["options"][1]:
        chart = job("chart", text, value=json.dumps(["power", key, "none"]))
        (line,) = chart["series"]
        assert line["y"][chart["x"].index(chart["planned"][0])] == pytest.approx(power), key
        assert len(chart["x"]) > 2, key


def test_the_chart_and_the_table_take_the_texts_own_values(job):
    text = changed(FALLS, "vary size: [4, 5, 6]", "vary iac: [0.6, 7]")
    chart, table = job("chart", text), job("what_if", text)["scenarios"]
    assert (chart["x"], chart["series"][1]["y"]) == ([4, 5, 6], [None] * 3)
    assert "no answer" in chart["caption"]
    assert "75.3%" in table
    assert table.count("none: ") == 3
