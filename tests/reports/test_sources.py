"""`source` says where a number came from."""

import html

import pytest
from samples import AWKWARD, changed, errors_of, quoted, result_of, summary_of

import trialspec

TRIAL = """arm usual: 3 clinics
arm new: 3 clinics
size: 20
outcome: continuous, sd 5
effect: 4
correlation: icc 0.02
source icc: "the pilot trial"
"""


def paragraph(*lines):
    return trialspec.paragraph(trialspec.parse(changed(TRIAL, *lines)), check=False)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([], "(ICC) of 0.02, from the pilot trial; and"),
        (
            ['source SD: "the pilot trial"'],
            "We took the ICC and the standard deviation from the pilot trial.",
        ),
        (['source difference: "Li et al."'], "We took the effect from Li et al. The"),
        (
            ['source size: "from an audit"', "size: [9, 8, 7, 9, 8, 7]"],
            "We took the clinic sizes from an audit",
        ),
        (["arm new: 3 clinics, sd 6", 'source sd new: "X"'], "deviation in \u201cnew\u201d from X"),
        (["attrition: 10%", 'source dropout: "X"'], "the loss of 10% of people, from X"),
        (
            ["outcome: binary, risk 0.2", "effect: 0.1", 'source risk: "X"'],
            "the risk under control from X",
        ),
        (['source sd: "a cluster trial"'], "from a cluster trial"),
    ],
)
def test_the_paragraph_says_it(lines, said):
    assert said in paragraph(*lines)


def test_a_source_follows_only_the_number_that_it_is_for():
    wedge = "arm usual:", "arm new:", "steps: 3 x 2 clinics", "sampling: cross-sectional"
    said = paragraph(*wedge, "correlation: icc 0.02, decay 0.8")
    assert ("period, from" in said, "We took the ICC from the pilot trial." in said) == (
        False,
        True,
    )


def test_the_summary_gives_each_with_its_value():
    said = summary_of(
        changed(TRIAL, 'source SD: "the pilot trial"', "attrition: 10%", 'source dropout: "X"')
    )
    assert (
        "an ICC of 0.02 and a standard deviation of 5, from the pilot trial; an attrition of 10%, from X"
        in said
    )


def test_it_changes_no_power():
    assert result_of(TRIAL).power == result_of(changed(TRIAL, "source icc:")).power


def test_the_text_stays_text(tmp_path):
    trial = trialspec.parse(changed(TRIAL, f"source icc: {quoted(AWKWARD)}"))
    trialspec.report(trial, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<b>$d" not in page
    assert html.unescape(page).count(f" of 0.02, from {AWKWARD}") == 2


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (['source colour: "X"'], "`colour` is not"),
        (['source cac: "X"'], "State it"),
        (['source rho: "X"'], "given twice"),
        (['source sd: " "'], "empty"),
        (['source: "X"'], "needs a name"),
        (["source sd: the pilot"], '`"the pilot"`'),
        (["size: ?", "power: 0.8", 'source size: "X"'], "the unknown"),
    ],
)
def test_a_source_of_nothing_is_refused(lines, said):
    (error,) = errors_of(changed(TRIAL, *lines))
    assert said in error.message
