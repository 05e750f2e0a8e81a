"""SAS itself is not run: `sas.py` evaluates the programs as its documentation describes them."""

import random
import re
from itertools import product

import pytest
import reference
import sas
from designs import EVERY_KIND
from samples import CASES, EXPECTED, FALLS, changed, quoted, result_of
from scipy import stats

import trialspec


def program(name):
    return trialspec.emit(trialspec.load(CASES / f"{name}.trial"), "sas")


def held(text):
    (parms,) = (statement for statement in sas.steps(text)[1] if statement.startswith("parms"))
    return [float(value) for value in re.findall(r"\((\S+)\)", parms)]


@pytest.mark.parametrize(
    ("name", "statements", "parameters"),
    [
        (
            "tutorial/5-pre-post-cohort",
            [
                "subject=cluster;",
                "subject=cluster*period;",
                "subject=person(cluster);",
                "hold=1,2,3,4 noiter",
            ],
            [1, 1.5, 13.5, 9],
        ),
        # UN(1,1), UN(2,1), UN(2,2), then the next RANDOM statement, then the residual.
        (
            "designs/treatment-heterogeneity",
            ["intercept treated / subject=cluster type=un"],
            [0.04, 0.009, 0.0225, 0.01, 1],
        ),
        (
            "designs/cluster-decay",
            ["random period / subject=cluster type=ar(1)"],
            [0.05, 0.8, 0.95],
        ),
        (
            "designs/binary-conditional",
            ["proc glimmix", "dist=binomial link=logit", "hold=1,2"],
            [0.09, 0.01],
        ),
        ("designs/binary-marginal", ["proc mixed", "weight precision;"], [0.015, 0.015, 1]),
    ],
)
def test_parameters_are_held_in_the_order_of_the_statements(name, statements, parameters):
    text = program(name)
    places = [text.index(statement) for statement in statements]
    assert places == sorted(places)
    assert held(text) == pytest.approx(parameters)


RULES = ["containment", "cluster-periods", "clusters", "residual", "satterthwaite"]
SMALL = [name for name, row in EXPECTED.items() if int(row["observations"]) <= 2500]


@pytest.mark.parametrize("name", SMALL)
def test_the_program_works_out_the_reference_power(name):
    text = program(name.removesuffix(".trial"))
    data, powers = sas.run(text)
    assert len(data) == int(EXPECTED[name]["observations"])
    assert powers[0] == pytest.approx(float(EXPECTED[name]["power"]), abs=1e-6)
    assert EXPECTED[name]["power"][:6] not in text


@pytest.mark.parametrize("make", EVERY_KIND)
@pytest.mark.parametrize("seed", range(30))
def test_random_designs_give_the_person_level_power(tmp_path, make, seed):
    design = make(random.Random(seed))
    design.rule = RULES[seed % len(RULES)]
    # The reference has these only under the simpler rules, and a person's decay spans every row.
    if design.rule in ("containment", "satterthwaite"):
        design.r2.pop("cluster", None)
        design.numbers.pop("person decay", None)
    for name in (n for n, x in [*design.numbers.items()] if x and n.endswith("correlation")):
        design.numbers.pop("person decay" if name.startswith("person") else "decay", None)
    data, powers = sas.run(trialspec.emit(trialspec.load(design.saved(tmp_path)), "sas"))
    expected = reference.power(design)
    assert (len(data), powers[0]) == (expected.observations, pytest.approx(expected.power))


def emitted(text):
    return trialspec.emit(trialspec.parse(text), "sas")


def edited(text, old, new):
    """The powers of the trial's program, after an edit by hand."""
    written = emitted(text)
    assert written.count(old) == 1
    return sas.run(written.replace(old, new))[1]


ARMS = "arm a: 3 clusters\narm b: 3 clusters\nsize: 4\noutcome: continuous, sd 1\neffect: 0.5\n"
CLUSTERS = ARMS + "correlation: icc 0.05\n"
BLOCKED = ARMS + "correlation: icc 0.05, block icc 0.02\n"


@pytest.mark.parametrize(
    ("rule", "ddf"),
    [("clusters", 28), ("between-within", 28), ("cluster-periods", 28), ("containment", 90),
     ("residual", 118), ("12", 12)],
)  # fmt: skip
def test_degrees_of_freedom_follow_an_edit_of_the_clusters(rule, ddf):
    ncp = 0.5**2 / (2 * (0.05 + 0.95 / 4) / 15)
    expected = stats.ncf.sf(stats.f.isf(0.05, 1, ddf), 1, ddf, ncp)
    assert edited(f"{CLUSTERS}df: {rule}", "(3 3)", "(15 15)") == pytest.approx([expected])


PRE_POST = changed(CLUSTERS, "periods: 1 baseline", "sampling: cohort", "iac: 0.5", "cac: 0.8")
PEOPLE = "arm a: 9 people\narm b: 9 people\noutcome: continuous, sd 1\neffect: 0.5\n"
MORE_CLUSTERS = "(3 3)", "(6 6)", "3 clusters", "6 clusters"
MORE_PEOPLE = "size = 9", "size = 12", "9 people", "12 people"
EDITS = {
    "steps": (FALLS, "per_step = 1", "per_step = 2", "size:", "periods: 2 per step\nsize:"),
    "size": (FALLS, "size = 5", "size = 7", "size: 5", "size: 7"),
    "icc": (FALLS, "icc = 0.1", "icc = 0.2", "icc 0.1", "icc 0.2"),
    "baseline": (PRE_POST, *MORE_CLUSTERS),
    "differences": (PRE_POST + "analysis: difference-in-differences\n", *MORE_CLUSTERS),
    "between": (
        PRE_POST.replace("1 baseline", "1 baseline, 2 follow-up"),
        *("baseline = 1", "baseline = 0", "1 baseline", "0 baseline"),
    ),
    "people": (PEOPLE, *MORE_PEOPLE),
    "cohort": (PEOPLE + "periods: 1 baseline\nsampling: cohort\niac: 0.5\n", *MORE_PEOPLE),
    "surveys": (PEOPLE + "periods: 1 baseline\nsampling: cross-sectional\n", *MORE_PEOPLE),
    "fixed blocks": (BLOCKED + "blocks: 3\nanalysis: blocks fixed\n", *MORE_CLUSTERS),
    "pairs": (BLOCKED + "blocks: pairs\n", *MORE_CLUSTERS),
    "covariates": (CLUSTERS + "covariates: cluster r2 0.5\n", *MORE_CLUSTERS),
    "batches": (
        changed(FALLS, "steps: 2 x 4 clusters", "batches: 2, every 1 period", "size: 2"),
        *("(2 2 2 2)", "(3 3 3 3)", "x 4", "x 6"),
    ),
    "three arms": (
        changed(CLUSTERS, "arm c: 3 clusters", "effect:", "effect b: 0.5", "effect c: 1"),
        *("(3 3 3)", "(6 6 6)", *MORE_CLUSTERS[2:]),
    ),
}
COUNTING = "clusters", "between-within", "containment", "cluster-periods", "residual"


@pytest.mark.parametrize(("edit", "rule"), [*product(EDITS, COUNTING), ("pairs", "blocks")])
def test_an_edited_program_answers_for_the_edited_trial(edit, rule):
    text, old, new, *in_the_trial = EDITS[edit]
    text += f"df: {rule}\n"
    expected = result_of(text.replace(*in_the_trial)).powers
    assert edited(text, old, new) == pytest.approx(expected)


@pytest.mark.parametrize("sides", ["two-sided", "one-sided"])
@pytest.mark.parametrize("rule", ["satterthwaite", "kenward-roger"])
def test_degrees_of_freedom_that_sas_cannot_derive_are_not_used_after_an_edit(rule, sides):
    text = f"{FALLS}analysis: df {rule}, {sides}"
    for edit in ("(3 3)", "(6 6)"), ("(3 3)", "(2 4)"), ("icc = 0.1", "icc = 0.11"):
        assert edited(text, *edit) == [None]
    expected = result_of(f"{text}, alpha 0.01").powers
    assert edited(text, "alpha = 0.05", "alpha = 0.01") == pytest.approx(expected)


def test_an_edit_of_one_arm_leaves_no_test_with_the_old_degrees_of_freedom():
    text = changed(EDITS["three arms"][0], "arm c: 3 clusters, sd 2")
    assert edited(text, "sd_3 = 2", "sd_3 = 3") == [None] * 3


@pytest.mark.parametrize("convention", ["average", "pooled"])
def test_a_shared_variance_follows_an_edit_of_the_risks(convention):
    text = changed(CLUSTERS, "outcome: binary, risk 0.4", "effect: risk difference -0.1")
    text += f"analysis: variance {convention}\n"
    listed = changed(text, "outcome: binary", "effect:", "arm a: 3 clusters, risk 0.4")
    listed = changed(listed, "arm b: 3 clusters, risk 0.25")
    for trial, old, new in (text, "0.4", "0.2"), (text, "-0.1", "-0.3"), (listed, "0.25", "0.1"):
        assert edited(trial, old, new) == pytest.approx(result_of(trial.replace(old, new)).powers)


def test_a_t_test_follows_an_edit_under_the_default_rule():
    expected = stats.ncf.sf(stats.f.isf(0.05, 1, 22), 1, 22, 0.5**2 * 12 / 2)
    assert edited(PEOPLE, *MORE_PEOPLE[:2]) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (FALLS.replace("cac 0.4", "cac 1"), "cac = 1", "cac = 0.8"),
        (FALLS, "cac = 0.4", "cac = 1"),
        (CLUSTERS, "baseline = 0", "baseline = 1"),
        (changed(FALLS, "effect: [2, 4] by exposure"), "extra = 0", "extra = 1"),
        (BLOCKED.replace("0.02", "0.05") + "blocks: 3\n", " icc = 0.05", " icc = 0.1"),
    ],
)
def test_an_edit_that_needs_another_model_gives_no_power(text, old, new):
    assert edited(f"{text}df: normal", old, new) == [None]


def test_an_arms_own_icc_may_equal_that_of_the_others():
    text = changed(PRE_POST, "arm b: 3 clusters, icc 0.05")
    assert sas.run(emitted(text))[1] == pytest.approx(result_of(text).powers)


def test_an_arms_own_sd_comes_before_the_variance_of_all():
    text = changed(CLUSTERS, "arm b: 3 clusters, sd 3", "outcome: continuous, variance 4", "df: 4")
    ncp = 0.5**2 / ((4 + 9) * (0.05 + 0.95 / 4) / 3)
    expected = stats.ncf.sf(stats.f.isf(0.05, 1, 4), 1, 4, ncp)
    assert sas.run(emitted(text))[1] == pytest.approx([expected])


@pytest.mark.parametrize("sampling", ["cohort", "open cohort, churn 1"])
@pytest.mark.parametrize("within", [0.021, 0.5])
def test_a_within_person_icc_may_leave_no_person_variance(sampling, within):
    correlations = f"correlation: icc 0.07, cac 0.3, within-person icc {within}"
    text = changed(CLUSTERS, "periods: 1 baseline", f"sampling: {sampling}", correlations)
    text += "covariates: person r2 0.3\n"
    assert sas.run(emitted(text))[1] == pytest.approx(result_of(text).powers)


def test_a_title_is_hidden_from_the_macro_processor():
    title = quoted("O'Neil; %put &x */")
    text = trialspec.emit(trialspec.parse(f"{FALLS}trial: {title}"), "sas")
    assert "title 'O''Neil; %put &x */';" in text
    assert text.count("%put") == 1


def test_what_sas_cannot_express_is_refused():
    with pytest.raises(trialspec.SpecError, match="list the sizes"):
        trialspec.emit(trialspec.parse(changed(FALLS, "size: 5, cv 0.5")), "sas")
