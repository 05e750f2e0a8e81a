"""Each phrase gives the answer of the plain line that it means."""

import re

import pytest
from samples import changed, errors_of, result_of, summary_of

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.checker import revise
from trialspec.dsl.formatter import format_source

ARMS = "arm a: 12 clusters\narm b: 12 clusters\nsize: 30\ncorrelation: icc 0.02\n"
MEANS = ARMS + "outcome: continuous, sd 21\neffect: 6\n"


def edited(base, lines):
    return changed(base, *lines.split(" | "))


def assert_means_the_same(base, typed, meant):
    text = edited(base, typed)
    ours, plain = (result_of(each).to_dict() for each in (text, edited(base, meant)))
    for field in ("power", "effect", "people", "alpha"):
        assert ours[field] == pytest.approx(plain[field], rel=1e-9), field
    tidy = format_source(Source("a", text))
    assert (result_of(tidy).power, format_source(Source("a", tidy))) == (ours["power"], tidy)
    return tidy


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("correlation: rho = 0.1", "correlation: icc 0.1"),
        ("correlation: ICC of 10 per cent", "correlation: icc 10%"),
        ("outcome: continuous, mean 54 (SD 9)", "outcome: continuous, mean 54, sd 9"),
        ("analysis: alpha 0.01 (1-tailed)", "analysis: alpha 0.01, one-sided"),
        ("analysis: 1 sided, z test", "analysis: one-sided, df normal"),
        ("outcome: continuous, within-cluster SD 9", "outcome: continuous, residual sd 9"),
        ("size: 30 | CV of cluster sizes: 0.5", "size: 30, cv 0.5"),
        ("target: 90% | effect: ?", "target: 90% | effect: ?"),
        ("attrition rate: 10%", "attrition: 10%"),
        ("target power: 90% | effect: ?", "target: power 90% | effect: ?"),
        ("size: 1,020 pilgrims in each cluster", "size: 1020 pilgrims per cluster"),
        ("size: 20 people/cluster", "size: 20 people per cluster"),
        ("trial: 'Children's trial'", 'trial: "Children\'s trial"'),
        ("nouns: clusters'tents'", 'nouns: clusters "tents"'),
    ],
)
def test_fmt_writes_the_manuals_spelling(typed, meant):
    assert assert_means_the_same(MEANS, typed, meant) == edited(MEANS, meant)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("one-sided alpha: 0.01", "analysis: one-sided, alpha 0.01"),
        ("analysis: 1% significance level 2-sided", "analysis: alpha 0.01"),
        (
            "non-inferiority margin: 5 | effect: 0",
            "analysis: non-inferiority, margin 5 | effect: 0",
        ),
        ("arm a: 12 women's groups | arm b: 12 women’s groups", "size: 30"),
    ],
)
def test_other_ways_to_say_it(typed, meant):
    assert_means_the_same(MEANS, typed, meant)


@pytest.mark.parametrize("line", ["size: 1,020", "effect: 1,250 grams", "size: 12,5 people"])
def test_a_comma_that_could_be_a_decimal_one_is_refused(line):
    assert errors_of(changed(MEANS, line))[0].code.endswith("comma")


RISKS = changed(ARMS, "size: 200", "outcome: binary, risk 30%", "effect: to 24%")
RATES = changed(
    RISKS,
    "outcome: count, rate 82 per 100 years",
    "person-time: 6 months",
    "effect: rate ratio 0.9",
)
SURVIVAL = changed(RISKS, "outcome: survival, risk 30%")
IN_PERCENT = changed(MEANS, "outcome: continuous, mean 50%, sd 21%")
WITH_MEAN = changed(MEANS, "outcome: continuous, mean 80, sd 21")
COHORT = "periods: 1 baseline | sampling: cohort"
MARGIN = "analysis: non-inferiority, lower is better, margin"


@pytest.mark.parametrize(
    ("base", "typed", "meant"),
    [
        (MEANS, "outcome: continuous, sd 21 minutes | effect: 6 minutes", "effect: 6"),
        (MEANS, "outcome: continuous, sd 21 mmol/L | effect: reduction of 6 mmol/L", "effect: -6"),
        (MEANS, "outcome: continuous | sd: 21 steps per day", "effect: 6"),
        (MEANS, "outcome: continuous, sd 21 days | effect: 6 days fewer", "effect: -6"),
        (MEANS, "outcome: continuous, sd 21 falls | effect: 6 falls", "effect: 6"),
        (MEANS, "effect: 6 percentage points", "effect: 6"),
        (MEANS, "effect: effect size 6 points", "effect: 6"),
        (MEANS, "effect: from 50 to 56", "effect: 6"),
        (MEANS, "effect: Cohen’s d = -0.3", "effect: -6.3"),
        (MEANS, "effect: 0.3 SD reduction", "effect: -6.3"),
        (
            MEANS,
            "effect: | effect size: 0.3 | outcome: continuous",
            "effect: 0.3 sd | outcome: continuous",
        ),
        (MEANS, f"effect: 0 | {MARGIN} 6 points", f"effect: 0 | {MARGIN} 6"),
        (WITH_MEAN, "effect: 10% reduction", "effect: -8"),
        (IN_PERCENT, "effect: 6 percentage point increase", "effect: 6%"),
        (IN_PERCENT, "effect: 10% relative increase", "effect: 5%"),
        (RISKS, "effect: 20% relative reduction", "effect: risk ratio 0.8"),
        (RISKS, "effect: | relative risk reduction: 20%", "effect: risk ratio 0.8"),
        (RISKS, "effect: vaccine efficacy 20%", "effect: risk ratio 0.8"),
        (RISKS, "effect: 30% reduction", "effect: risk ratio 0.7"),
        (RISKS, "effect: 70% increase | size: 3", "effect: risk ratio 1.7 | size: 3"),
        (RISKS, "effect: 30% increase in the odds", "effect: odds ratio 1.3"),
        (RISKS, "effect: 6 percentage point reduction", "effect: -0.06"),
        (RISKS, "effect: absolute increase 6%", "effect: 0.06"),
        (RISKS, "effect: 60 per 1000 fewer", "effect: -0.06"),
        (RISKS, "effect: 30% to 24%", "effect: to 0.24"),
        (RISKS, "outcome: binary | effect: from 30% to 24%", "effect: to 0.24"),
        (
            RISKS,
            "outcome: binary, event rate 300 per 1,000 live births | effect: to 24/100",
            "size: 200",
        ),
        (RISKS, "outcome: binary | attack rate: 3 in 10", "size: 200"),
        (RISKS, f"effect: to 30% | {MARGIN} 7 percentage points", f"effect: 0 | {MARGIN} 0.07"),
        (
            RISKS,
            "effect: ?% efficacy | power: 80%",
            "effect: risk ratio ?, lower is better | power: 80%",
        ),
        (RATES, "effect: 10% reduction", "effect: rate ratio 0.9"),
        (RATES, "effect: 9 reduction", "effect: -9"),
        (RATES, "effect: to 73 per 100", "effect: -9"),
        (RATES, "effect: rate difference -9 per 100 person-years", "effect: -9"),
        (
            RATES,
            "outcome: count | effect: from 82 per 100 years to 73 per 100 child-years",
            "effect: -9",
        ),
        (RATES, "outcome: count, rate 82 per 100 per year", "size: 200"),
        (RATES, "outcome: count, event rate 0.82 falls per resident per year", "size: 200"),
        (RATES, "outcome: count, rate 8200 per 10,000 occupied bed-years", "size: 200"),
        (RATES, "outcome: count, baseline 0.82/year", "size: 200"),
        (SURVIVAL, "effect: 20% relative reduction", "effect: hazard ratio 0.8"),
        (SURVIVAL, "effect: 20% relative risk reduction", "effect: to 24%"),
    ],
)
def test_an_outcome_and_its_effect_in_a_protocols_words(base, typed, meant):
    assert_means_the_same(base, typed, meant)
    assert result_of(edited(base, typed)).warnings == result_of(edited(base, meant)).warnings


@pytest.mark.parametrize(
    ("base", "typed", "meant"),
    [
        (MEANS, "effect: Cohen's d 0.3", "effect: 0.3 sd"),
        (MEANS, "target: 80% power | effect: ?", "target: power 80% | effect: ?"),
        (RISKS, "effect: relative decrease of 20%", "effect: 20% relative reduction"),
        (RISKS, "outcome: binary, baseline 25%", "outcome: binary, risk 25%"),
        (RISKS, "outcome: binary, control event rate 25%", "outcome: binary, risk 25%"),
    ],
)
def test_fmt_writes_one_order_and_one_name(base, typed, meant):
    assert assert_means_the_same(base, typed, meant) == edited(base, meant)


@pytest.mark.parametrize(
    ("base", "typed", "readings"),
    [
        (RISKS, "effect: 10% reduction", ["effect: risk ratio 0.9", "effect: -0.1"]),
        (RISKS, "effect: increase 0.1", ["effect: risk ratio 1.1", "effect: 0.1"]),
        (
            RISKS,
            "effect: relative increase 1.2",
            ["effect: risk ratio 1.2", "effect: risk ratio 2.2"],
        ),
        (RISKS, "effect: effect size 0.5", ["effect: risk ratio 0.5", "effect: 0.5"]),
        (RATES, "effect: 0.5 reduction", ["effect: rate ratio 0.5", "effect: -0.5"]),
        (IN_PERCENT, "effect: 10% increase", ["effect: 0.05", "effect: 0.1"]),
        (MEANS, "effect: | effect size: 0.3", ["effect: 6.3", "effect: 0.3"]),
        (MEANS, "effect: 3 to 5", ["effect: 2", "effect: 3"]),
    ],
)
def test_two_readings_are_refused_with_both(base, typed, readings):
    (error,) = errors_of(edited(base, typed))
    effects = [result_of(edit.applied()).effect for edit in error.replacements]
    assert effects == pytest.approx([result_of(edited(base, each)).effect for each in readings])


@pytest.mark.parametrize(
    ("base", "typed", "said"),
    [
        (MEANS, "outcome: continuous, sd 21 minutes | effect: 1 hour", "No unit is converted"),
        (MEANS, 'outcome: continuous, sd 21, unit "kg" | effect: 6 lb', "No unit is converted"),
        (MEANS, "outcome: continuous, sd 21 within clusters", "no item"),
        (MEANS, "outcome: sd 21 continuous", "comma"),
        (MEANS, "effect: 0.3 standard units", "no item"),
        (MEANS, "effect: 10% increase", "share of the mean under control, which is not given"),
        (MEANS, "analysis: two-sided 95%", "level of confidence"),
        (MEANS, "effect: Cohen's h 0.2", "no item"),
        (MEANS, "Cronbach's alpha: 0.8", "not a statement"),
        (MEANS, "effect: 3 kg weight loss", "no item"),
        (MEANS, "effect: 2 days earlier", "no item"),
        (MEANS, "effect: 3 faster", "no item"),
        (WITH_MEAN, "effect: mean difference 3 in the intervention group", "no item"),
        (RISKS, "effect: +6% in the intervention group", "no item"),
        (MEANS, "effect: 0.2σ", "no item"),
        (MEANS, "effect: 1.2 times", "no item"),
        (MEANS, "effect: 10 pct", "no item"),
        (RISKS, "outcome: binary, intervention cure rate 30%", "no item"),
        (RISKS, "outcome: binary, 25 of 100 die", "`outcome: binary, risk N`"),
        (RISKS, "dropout rate: 10% | outcome: binary", "needs its risk"),
        (MEANS, "effect: design effect 2", "not supported"),
        (MEANS, "design effect: 2", "not supported"),
        (MEANS, "outcome: continuous, error variance 400", "no item"),
        (MEANS, "arm b: 12 clusters, size 200 per arm", "size 200 per arm"),
        (RISKS, "effect: coefficient 0.3", "no item"),
        (RATES, "person-time: 40 person-years", "total of a whole cluster"),
        (RATES, "person-time: 4000 patient-days", "total of a whole cluster"),
        (RISKS, "effect: reduction to 36%", "above the value under control"),
        (
            RISKS,
            "outcome: binary | effect: an increase from 30% to 24%",
            "below the value under control",
        ),
        (MEANS, "effect: reduction -5", "0 or more"),
        (RISKS, "effect: absolute reduction in odds 10%", "both relative and absolute"),
        (RISKS, "effect: 125% relative reduction", "below 1"),
        (RISKS, "effect: from 31% to 24%", "one value under control"),
        (RISKS, "outcome: binary, risk 3 per 0", "not a fraction"),
        (RATES, "outcome: count, rate 0.82 per ward-year", "no item"),
        (RATES, "effect: to 730 per 1000", "same time"),
        (RATES, "effect: 5 percentage point reduction", "no percentage points"),
    ],
)
def test_what_would_be_misread_is_refused(base, typed, said):
    assert said in " ".join(error.message for error in errors_of(edited(base, typed)))


@pytest.mark.parametrize(
    ("base", "typed", "vary", "meant"),
    [
        (RISKS, "effect: 40% reduction", "effect: [10%]", "effect: risk ratio 0.9"),
        (
            RISKS,
            "effect: 30% reduction",
            "risk: [40%]",
            "outcome: binary, risk 40% | effect: risk ratio 0.7",
        ),
        (RISKS, "effect: 6 percentage point reduction", "effect: [4%]", "effect: -0.04"),
        (
            RISKS,
            "outcome: binary, risk 3 in 10",
            "risk: [28 per 100]",
            "outcome: binary, risk 0.28",
        ),
        (RATES, "effect: to 70", "effect: [73 per 100]", "effect: to 73"),
        (WITH_MEAN, "effect: 10% increase", "mean: [50]", "effect: 5"),
    ],
)
def test_a_sweep_replaces_the_number_as_it_is_written(base, typed, vary, meant):
    trial = trialspec.parse(edited(base, f"{typed} | vary {vary}"))
    (scenario,) = trial.axes
    alone = trialspec.power(revise(trial, {scenario.key: scenario.values[0]}), check=False)
    expected = pytest.approx(result_of(edited(base, meant)).power)
    assert (trialspec.sweep(trial).power[0], alone.power) == (expected, expected)


def test_a_rate_that_the_summary_prints_can_be_typed_back():
    text = changed(RATES, "outcome: count, rate 1820 per 100000 days", "person-time: 30 days")
    printed = re.search("a (rate of .*?) under control", summary_of(text))
    assert "1,820 per 100,000 person-days" in printed[1]
    assert result_of(changed(text, f"outcome: count, {printed[1]}")).power == result_of(text).power


@pytest.mark.parametrize("home", ["correlation: icc 0.02", "components: cluster 9, residual 400"])
def test_a_lone_decay_joins_the_statement_that_the_trial_has(home):
    spread = "outcome: continuous" + ", sd 21" * ("icc" in home)
    base = edited(
        MEANS, f"correlation: | periods: 1 baseline | sampling: cross-sectional | {spread}"
    )
    tidy = assert_means_the_same(base, f"{home} | decay: 0.5", f"{home}, decay 0.5")
    assert tidy.endswith(f"{home}, decay 0.5\n")


def test_attrition_can_say_that_it_is_of_people():
    assert_means_the_same(
        MEANS, "size: 30 pupils | attrition: 20% of participants", "attrition: 20%"
    )


def test_a_name_to_vary_can_hold_the_trials_noun():
    text = changed(MEANS.replace("clusters", "schools"), "covariates: school correlation 0.2")
    swept = trialspec.sweep(trialspec.parse(text + "vary school correlation: [0.6]")).power[0]
    assert swept == pytest.approx(result_of(changed(MEANS, "covariates: cluster r2 0.36")).power)


@pytest.mark.parametrize(
    "periods", ["4 periods of 3 months", "4 x 3 months", "4 periods of 3 months each"]
)
def test_periods_can_be_counted_with_their_length(periods):
    wedge = edited(MEANS, "arm a: | arm b: | steps: 2 x 3 clusters | sampling: cross-sectional")
    typed = f"periods: {periods}, 2 baseline periods | size: 40 per year"
    assert_means_the_same(wedge, typed, "periods: 2 baseline | size: 10")


def test_a_name_can_be_several_words():
    lines = "arm a: | arm b: | effect: | arm usual care: 12 clusters | arm 5 mg daily: 12 clusters"
    text = edited(MEANS, f"{lines} | effect 5 mg daily: 6")
    result = result_of(format_source(Source("a", text)))
    assert result.trial.layout.conditions == ("usual care", "5 mg daily")
    assert result.power == result_of(MEANS).power


def test_a_share_of_the_mean_is_questioned_where_points_are_likelier():
    def codes(effect):
        text = changed(MEANS, "outcome: continuous, mean 8, sd 1.2", f"effect: {effect}")
        return [each.code for each in result_of(text).diagnostics]

    assert codes("0.4% reduction") == ["share-of-the-mean"]
    assert codes("0.4% relative reduction") == codes("5% reduction") == []


@pytest.mark.parametrize(
    ("outcome", "effect", "codes"),
    [
        (": continuous, mean 0.6, sd 0.2", "10 percentage point increase", ["points-as-units"]),
        (": continuous, mean 60%, sd 20%", "10 percentage point increase", []),
        (": continuous, mean 8, sd 0.9", "0.5 percentage point reduction", []),
        (' "Adherence (%)": continuous, mean 60, sd 20', "10% increase", ["share-of-the-mean"]),
        (' "Adherence (%)": continuous, mean 60, sd 20', "10% relative increase", []),
        (": survival", "from 70% to 80%", ["share-with-an-event"]),
        (": survival", "from 30% to 20%", []),
        (": survival, risk 70%", "to 80%", []),
    ],
)
def test_a_percentage_that_may_be_on_another_scale_is_questioned(outcome, effect, codes):
    text = f"arm a: 50 people\narm b: 50 people\noutcome{outcome}\neffect: {effect}"
    assert [each.code for each in trialspec.parse(text).warnings] == codes


def test_an_mdes_is_in_standard_deviations():
    assert_means_the_same(
        MEANS, "outcome: continuous | effect: MDES 0.3", "outcome: continuous | effect: 0.3 sd"
    )


WEDGE = edited(RISKS, "arm a: | arm b: | sampling: cross-sectional | correlation: icc 0.1, cac 0.9")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("steps: 5 steps of 3 wards", "steps: 5 x 3 wards"),
        ("steps: 5 sequences with 3 clusters each", "steps: 5 x 3 clusters"),
        ("steps: 5 x 3 wards | overall alpha: 0.01", "steps: 5 x 3 wards | analysis: alpha 0.01"),
        (
            "arm a: 9 wards | arm b: 9 wards | periods: 1 baseline, 2 endline | size: 9 per survey",
            "arm a: 9 wards | arm b: 9 wards | periods: 1 baseline, 2 follow-up | size: 9 per survey",
        ),
    ],
)
def test_a_layout_in_a_protocols_words(typed, meant):
    assert assert_means_the_same(WEDGE, typed, meant) == edited(WEDGE, meant)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("outcome: dichotomous, 25% in the placebo group", "outcome: binary, risk 25%"),
        ("outcome: binary, 58 per 1000 births", "outcome: binary, risk 58 per 1000 births"),
        (f"effect: no difference | {MARGIN} 7%", f"effect: 0 | {MARGIN} 7%"),
        (
            "effect: none | analysis: equivalence, margin ±9%",
            "effect: 0 | analysis: equivalence, margin 9%",
        ),
    ],
)
def test_what_goes_without_saying(typed, meant):
    assert assert_means_the_same(RISKS, typed, meant) == edited(RISKS, meant)


STEPS = changed(WEDGE, "steps: 3 x 4 clusters")
PATIENTS = edited(MEANS, "size: | correlation: | arm a: 90 people | arm b: 90 people")


@pytest.mark.parametrize(
    ("base", "typed", "meant"),
    [
        # Words that add nothing are passed over
        (MEANS, "effect: a difference in means of 0.3 standard deviations", "effect: 0.3 sd"),
        (MEANS, "effect: treatment effect 5", "effect: 5"),
        (
            MEANS,
            "effect: | minimum detectable effect: ? | test power: 80%",
            "effect: ? | power: 80%",
        ),
        (
            MEANS,
            "outcome: continuous outcome, a common SD of 9 | alpha error: 0.01",
            "outcome: continuous, sd 9 | alpha: 0.01",
        ),
        (
            MEANS,
            "size: an average of 20 patients each | expected attrition: 10% dropout",
            "size: 20 | attrition: 10%",
        ),
        (
            MEANS,
            "arm a: 12 schools per arm | arm b: 12 schools in each arm | correlation: school-level ICC 0.1",
            "correlation: icc 0.1",
        ),
        (
            MEANS,
            "effect: | effect b: 5 | covariates: individual-level R-squared 0.5",
            "effect: 5 | covariates: person r2 0.5",
        ),
        (MEANS, "periods: 3 months each | size: about 10 patients a month", "size: 30"),
        (RISKS, "effect: a 20% relative reduction", "effect: risk ratio 0.8"),
        # Compounds and bare levels
        (MEANS, "effect: a 5-point difference", "effect: 5"),
        (RISKS, "effect: 6-point drop", "effect: -0.06"),
        (
            RISKS,
            "effect: 6-percentage-point reduction | analysis: 1% type 1 error",
            "effect: -0.06 | alpha: 0.01",
        ),
        (MEANS, "one-sided: 0.01", "analysis: one-sided, alpha 0.01"),
        (MEANS, "analysis: 1% two-sided", "alpha: 0.01"),
        (
            MEANS,
            "arm a: 12 schools | arm b: 12 schools | correlation: school ICC 0.1",
            "correlation: icc 0.1",
        ),
        # Possessives
        (MEANS, "effect: Hedges' g 0.3", "effect: 6.3"),
        # A word of direction is no unit
        (MEANS, "effect: 6 point decline", "effect: -6"),
        (MEANS, "outcome: continuous, sd 21 days | effect: 6 days shorter", "effect: -6"),
        (
            MEANS,
            "outcome: continuous, sd 21 scale points | effect: 6 scale points less",
            "effect: -6",
        ),
        (MEANS, "effect: 0.3 std dev", "effect: 6.3"),
        (RISKS, "effect: increase to 36%", "effect: 0.06"),
        (RISKS, "outcome: binary | effect: a reduction from 30% to 24%", "effect: -0.06"),
        (RATES, "outcome: count, rate 82 infections per 100 catheter-years", "size: 200"),
        # A risk can have its event's name
        (RISKS, "outcome: binary, cure rate 30%", "size: 200"),
        (
            RISKS,
            "outcome: binary, baseline neonatal mortality 300 per 1000 live births",
            "size: 200",
        ),
        (RISKS, "outcome: binary | smoking prevalence: 30%", "size: 200"),
        (RATES, "outcome: count, infection rate 82 per 100 person-years", "size: 200"),
        (
            MEANS,
            "arm a: 12 villages | arm b: 12 villages | correlation: | intra-village correlation: 0.1",
            "correlation: icc 0.1",
        ),
        # A risk shares its denominator
        (RISKS, "outcome: binary, risk 300 per 1000 | effect: to 240", "size: 200"),
        (RISKS, "outcome: binary | effect: from 300 to 240 per 1000", "size: 200"),
        # Time at risk can say that it is for each
        (RATES, "person-time: 6 months per patient", "size: 200"),
        # Further phrases of real paragraphs
        (RISKS, "attrition: 10% not evaluable", "attrition: 10%"),
        (RISKS, "outcome: binary, vaccine coverage of 30%", "size: 200"),
        (RISKS, "outcome: binary, 90-day in-hospital mortality 30%", "size: 200"),
        (RISKS, "outcome: binary, survival rate of 30% in the control group", "size: 200"),
        (SURVIVAL, "outcome: survival, 5-year mortality 30%", "size: 200"),
        (RISKS, "correlation: coefficient of variation between clusters 0.2", "correlation: k 0.2"),
        (MEANS, "effect: minimal clinically important difference of 6 points", "effect: 6"),
        (MEANS, "effect: ? | target: power of at least 80%", "effect: ? | power: 80%"),
        (
            MEANS,
            "outcome: continuous, sd 1.5% | effect: 0.5% reduction",
            "outcome: continuous, sd 1.5% | effect: -0.5%",
        ),
        (
            MEANS,
            f"{COHORT} | correlation between baseline and follow-up: 0.6",
            f"{COHORT} | cac: 0.6, iac 0.6",
        ),
        # Words that say when or in whom
        (RISKS, "outcome: binary, 30% at baseline", "size: 200"),
        (RATES, "person-time: 6 months of follow-up", "size: 200"),
        (STEPS, "periods: 4 measurement occasions", "size: 200"),
        (STEPS, "correlation: icc 0.1, decay 0.9 per period", "correlation: icc 0.1, decay 0.9"),
        (PATIENTS, "arm a: 90 outpatients | arm b: 90 outpatients", "effect: 6"),
    ],
)
def test_a_phrase_means_its_plain_line(base, typed, meant):
    assert_means_the_same(base, typed, meant)


def test_a_decay_for_another_time_than_a_period_is_refused():
    text = changed(STEPS, "periods: 3 months each", "correlation: icc 0.1, decay 0.9 per year")
    assert "one period, of 3 months" in errors_of(text)[0].message
