"""Real trials, stated by the form alone: with a mouse, and with only a keyboard."""

import re

import pytest
from playwright.sync_api import expect
from samples import result_of

pytestmark = pytest.mark.needs("chromium")
ICC = "Intracluster correlation (ICC)"
CONTINUOUS = {"Standard deviation": "9", "Difference to detect": "2.5"}
SCORE = "outcome: continuous, sd 9\neffect: 2.5\n"
AFRESH = f"sampling: cross-sectional\n{SCORE}"
ARMS = "arm control: {0} clusters\narm intervention: {0} clusters\n"
# What is done, by label; and the same trial as someone who knows the language would write it.
# `None` presses a button, a card or a box.
TRIALS = {
    "binary with a CV and attrition": (
        {"Clusters": None, "Target power": "90%", "Cluster size": "50", "More: unequal sizes": None,
         "CV of the sizes": "0.6", "Attrition": "10%", "Outcome": "Binary", "Risk under control": "20%",
         "Risk under the intervention": "15%", ICC: "0.02"},
        ARMS.format("?") + "size: 50, cv 0.6\nattrition: 10%\noutcome: binary, risk 20%\n"
        "effect: to 15%\nicc: 0.02\npower: 90%",
    ),
    "cohort wedge with a transition and decay": (
        {"Design": "Stepped wedge", "Steps": "5", "Clusters at each step": "2", "Transition periods": "1",
         "Who is measured": "Cohort", "Cluster size": "15", **CONTINUOUS,
         "Correlation between periods": "Decays with distance", ICC: "0.04",
         "Individual autocorrelation (IAC)": "0.5", "Decay: correlation kept per period": "0.9"},
        f"steps: 5 x 2 clusters\nperiods: 1 transition\nsampling: cohort\nsize: 15\n{SCORE}"
        "correlation: icc 0.04, decay 0.9, iac 0.5",
    ),
    "wedge by exposure time": (
        {"Design": "Stepped wedge", "Steps": "4", "Clusters at each step": "3", **CONTINUOUS,
         "The true effect": "Varies by exposure", "Difference to detect (by exposure)": "[1, 2, 3, 3]",
         "What is estimated": "One exposure time", "Exposure time that is tested": "3"},
        "steps: 4 x 3 clusters\nsampling: cross-sectional\nsize: 20\noutcome: continuous, sd 9\n"
        "effect: [1, 2, 3, 3] by exposure\ncorrelation: icc 0.05, cac 0.8\nanalysis: at exposure 3",
    ),
    "non-inferiority": (
        {"Clusters in each arm": "30", "Cluster size": "40", "Outcome": "Binary", "Risk under control": "75%",
         "Aim": "Non-inferiority", "True difference": "-1%", "Margin (risk difference)": "7%",
         "Which way is better": "Higher is better", ICC: "0.02"},
        ARMS.format(30) + "size: 40\noutcome: binary, risk 75%\neffect: -1%\nicc: 0.02\n"
        "analysis: non-inferiority, margin 7%, higher is better",
    ),
    "rates with person-time and k": (
        {"Clusters in each arm": "15", "Cluster size": "80", "Outcome": "Count or rate",
         "Rate under control": "60",
         "Unit of rate under control": "per 100 person-years", "Time at risk": "18",
         "Unit of time at risk": "months", "Rate ratio": "0.75",
         "Clustering given as": "k, a between-cluster CV", "Variation between clusters (k)": "0.3"},
        ARMS.format(15) + "size: 80\noutcome: count, rate 0.6 per year\nperson-time: 1.5 years\n"
        "effect: rate ratio 0.75\ncorrelation: k 0.3",
    ),
    "three arms": (
        {"Clusters": None, "Arms": "3", "Reach it in every comparison": None, "Cluster size": "25",
         "Standard deviation": "15", "Difference to detect: intervention": "5",
         "Difference to detect: intervention 2": "3.5", ICC: "0.1", "Bonferroni": None},
        ARMS.format("?") + "arm third: ? clusters\nsize: 25\noutcome: continuous, sd 15\nicc: 0.1\n"
        "effect intervention: 5\neffect third: 3.5\nanalysis: bonferroni\ntarget: power 0.8, for each",
    ),
    "matched pairs": (
        {"Clusters in each arm": "9", "Matched pairs": None, "Cluster size": "60", **CONTINUOUS, ICC: "0.06",
         "Correlation within a block": "0.03"},
        ARMS.format(9) + f"blocks: pairs\nsize: 60\n{SCORE}correlation: icc 0.06, block icc 0.03",
    ),
    "staircase": (
        {"Design": "Staircase", "Sequences": "3", "Periods after crossing": "2",
         "Clusters in each sequence": "5", "Cluster size": "12", **CONTINUOUS,
         "Cluster autocorrelation (CAC)": "0.7"},
        "sequence a: 5 clusters, pattern [0, 1, 1, ., .]\nsequence b: 5 clusters, pattern [., 0, 1, 1, .]\n"
        f"sequence c: 5 clusters, pattern [., ., 0, 1, 1]\nsize: 12\n{AFRESH}correlation: icc 0.05, cac 0.7",
    ),
    "crossover of four periods": (
        {"Design": "Cluster crossover", "Periods": "4", "Clusters in each sequence": "3", "Cluster size": "17",
         **CONTINUOUS, "Cluster autocorrelation (CAC)": "0.9"},
        "sequence a: 3 clusters, pattern [0, 1, 0, 1]\nsequence b: 3 clusters, pattern [1, 0, 1, 0]\n"
        f"size: 17\n{AFRESH}correlation: icc 0.05, cac 0.9",
    ),
    "any layout": (
        {"Design": "Any other layout", "Add period": None, "sequence 1, period 3": None,
         "sequence 3, period 1": None, "Remove sequence": None, "Add sequence": None,
         "sequence 3, period 2": None, **CONTINUOUS},
        "sequence a: 4 clusters, pattern [0, 0, ., 1, 1]\nsequence b: 4 clusters, pattern [0, 0, 0, 1, 1]\n"
        f"sequence c: 4 clusters, pattern [0, 1, 0, 1, 1]\nsize: 20\n{AFRESH}correlation: icc 0.05, cac 0.8",
    ),
}  # fmt: skip


def named(page, label):
    form = page.locator("#form")
    buttons = form.get_by_role("button", name=re.compile(f"^{re.escape(label)}"))
    return form.get_by_label(label, exact=True).and_(form.locator("input, select")).or_(buttons)


def with_a_mouse(page, label, value):
    control = named(page, label)
    if value is None:
        control.click()
    elif control.evaluate("each => each.tagName") == "SELECT":
        control.select_option(label=value)
    else:
        control.click()
        control.fill(value)


# Tab stops once in a group of cards, and once in the grid.
WAY_TO = """(target) => {
  const now = document.activeElement;
  if (now === target) return "";
  const isLater = now.compareDocumentPosition(target) & Node.DOCUMENT_POSITION_FOLLOWING;
  if (now.type === "radio" && target.type === "radio") return isLater ? "ArrowRight" : "ArrowLeft";
  if (now.matches(".cell") && target.matches(".cell")) {
    const keys = now.closest("tr") === target.closest("tr") ? ["Right", "Left"] : ["Down", "Up"];
    return `Arrow${keys[isLater ? 0 : 1]}`;
  }
  return isLater ? "Tab" : "Shift+Tab";
}"""


def with_a_keyboard(page, label, value):
    control = named(page, label)
    for _ in range(60):
        if not (key := control.evaluate(WAY_TO)):
            break
        page.keyboard.press(key)
    expect(control).to_be_focused(timeout=1000)
    if value is None:
        page.keyboard.press("Space")
    elif labels := control.locator("option:enabled").all_text_contents():
        steps = labels.index(value) - labels.index(control.locator("option:checked").text_content())
        for _ in range(abs(steps)):
            page.keyboard.press("ArrowDown" if steps > 0 else "ArrowUp")
    else:
        page.keyboard.press("Control+A")
        page.keyboard.type(value)


@pytest.mark.parametrize("state", [with_a_mouse, with_a_keyboard])
@pytest.mark.parametrize("name", TRIALS)
def test_the_form_alone_states_the_trial(visit, name, state):
    (actions, text), page = TRIALS[name], visit()
    for label, value in actions.items():
        state(page, label, value)
        expect(page.locator("body.editing")).to_have_count(0)
    meant = result_of(text)
    headline = (
        f"{meant.solved.value:g} clusters in each arm"
        if meant.solved
        else f"Power {meant.power:.1%}"
    )
    expect(page.locator("body:not(.stale) #power")).to_have_text(headline)
    assert result_of(page.locator("#text").input_value()).powers == pytest.approx(meant.powers)
