"""Statements that do not fit their trial are refused or queried, and their near neighbours are not."""

import pytest
from samples import changed, errors_of, result_of

import trialspec


def edited(base, lines):
    """`lines` are apart by ` | `. They end the text, in place of any with the same head."""
    return changed(base, *lines.split(" | "))


PEOPLE = "arm a: 60 people\narm b: 60 people\noutcome: continuous, sd 1\neffect: 0.5\n"
ARMS = edited(PEOPLE, "arm a: 12 clusters | arm b: 12 clusters | size: 10 | correlation: icc 0.05")
THREE = edited(ARMS, "arm c: 12 clusters | effect: | effect b: 0.5 | effect c: 0.4")
MEANS = edited(ARMS, "effect: | arm a: 12 clusters, mean 1 | arm b: 12 clusters, mean 1.5")
BINARY = edited(ARMS, "outcome: binary, risk 0.3 | effect: odds ratio 0.6")
COUNT = edited(ARMS, "outcome: count, rate 2 | effect: rate ratio 0.8")
SURVIVAL = edited(ARMS, "outcome: survival, risk 0.3 | effect: hazard ratio 0.7")
GLMM = edited(BINARY, "correlation: | components: cluster 0.1")
PARTS = edited(ARMS, "correlation: | outcome: continuous | components: cluster 0.1, residual 1")
BLOCKS = edited(ARMS, "blocks: 4 | correlation: icc 0.05, block icc 0.02")
NESTED = "within-subcluster icc 0.1, between-subcluster icc 0.05"
WARDS = edited(ARMS, f"subclusters: 3 | correlation: {NESTED}")
WEDGE = edited(
    ARMS,
    "arm a: | arm b: | steps: 3 x 4 clusters | sampling: cross-sectional"
    " | correlation: icc 0.05, cac 0.8",
)
COHORT = edited(WEDGE, "sampling: cohort | correlation: icc 0.1, cac 0.8, iac 0.5")
FOLLOWED = edited(PEOPLE, "periods: 1 baseline | sampling: cohort | correlation: iac 0.5")
CROSSED = edited(
    WEDGE,
    "steps: | sequence a: 4 clusters, pattern [0, 1] | sequence b: 4 clusters, pattern [1, 0]",
)
LISTED = edited(ARMS, f"size: {[*range(5, 29)]}")
INFERIOR = "analysis: non-inferiority, margin 0.3"

# By code: a sound trial, its changes, words of the message, and the line's head unless it is last.
REFUSED = {
    "not-applicable": [
        (BINARY, "covariates: person r2 0.3", "continuous outcomes"),
        (PEOPLE, "covariates: cluster r2 0.3", "no clusters"),
        (ARMS, "covariates: subcluster r2 0.3", "no subclusters"),
        (GLMM, "analysis: working independence", "marginal models"),
        (ARMS, "analysis: working independence, df satterthwaite", "mixed models"),
        (ARMS, "analysis: df blocks", "no blocks"),
        (WEDGE, "analysis: time shared", "no batches"),
        (ARMS, "analysis: sandwich none", "no sandwich"),
        (GLMM, "analysis: sandwich none", "no sandwich"),
        (SURVIVAL, "correlation: k 0.2 | analysis: sandwich none", "no sandwich"),
        (BINARY, "analysis: variance pooled", "identity link"),
        (ARMS, "analysis: margin 0.3", "superiority"),
        (ARMS, "analysis: lower is better", "is an increase"),
        (ARMS, "analysis: equivalence, margin 1, higher is better", "both sides"),
        (THREE, f"{INFERIOR}, higher is better", "several conditions"),
        (ARMS, f"{INFERIOR}, higher is better | contrast c: b - a", "one test"),
        (ARMS, "attrition: 5% per period", "closed cohort"),
        (PEOPLE, "attrition: 10% of clusters", "no clusters"),
        (PEOPLE, "subclusters: 2", "no clusters"),
        (PEOPLE, "size: 5", "randomizes people"),
        (PEOPLE, "arm b: 60 people, size 5", "randomizes people"),
        (PEOPLE, "correlation: icc 0.05", "no clusters"),
        (PEOPLE, "arm b: 60 people, icc 0.05", "no clusters"),
        (BLOCKS, "blocks: pairs | arm b: 1 clusters per block", "a pair has one"),
        (BLOCKS, "target: power 0.8 | blocks: ?", "add nobody"),
        (THREE, "correlation: icc 0.05, block icc 0.02 | blocks: pairs", "a pair holds two"),
        (BLOCKS, "batches: 2 | blocks: pairs", "every batch"),
        (ARMS, "correlation: icc 0.05, block icc 0.02", "no blocks"),
        (ARMS, "correlation: icc 0.05, within-subcluster icc 0.1", "no subclusters"),
        (BLOCKS, "correlation: icc 0.05, block icc 0.02, block cv 0.1", "`between-cluster cv`"),
        (
            WEDGE,
            f"subclusters: 2, new each period | correlation: {NESTED}, cac 1, subcluster cac 0.5",
            "seen twice",
        ),
        (GLMM, "components: cluster 0.1, residual 1", "follows from its mean"),
        (BINARY, "outcome: binary, risk 0.3, sd 1", "follows from its mean"),
        (BINARY, "arm b: 12 clusters, sd 2", "follows from its mean"),
        (PARTS, "arm b: 12 clusters, sd 2", "all arms"),
        (BINARY, "outcome: binary, mean 0.3", "has a risk"),
        (COUNT, "outcome: count, rate 2, link logit", "the outcome is count"),
        (BINARY, "effect: rate ratio 0.8", "the outcome is binary"),
        (BINARY, "effect: 0.3 sd", "the outcome is binary"),
        (BINARY, "effect: mean difference 0.1", "the outcome is binary"),
        (BINARY, "outcome: binary, risk 0.3, dispersion factor 2", "for counts"),
        (BINARY, "person-time: 1 year", "no rate"),
        (COUNT, "person-time: 1 year", "no unit of time"),
        (THREE, "effect b: | effect c: | effect: 0.5", "several conditions"),
        (COHORT, "sampling: cohort, churn 0.2", "open cohort"),
        (ARMS, "size: 10, in random order", "one list"),
        (ARMS, 'size: 10, sheet "a"', "from a file"),
        (ARMS, "size: 10 people per subcluster per period", "for one cluster"),
        (WARDS, "size: 10 people per cluster", "for one subcluster"),
        (ARMS, f"size: {[5] * 24}, cv 0.5", "listed"),
        (ARMS, "arm a: 9 clusters, size 4 | arm b: 9 clusters, size 5 | size: 9", "its own"),
        (ARMS, "target: power 0.8 | arm b: ? clusters | size: [4, 5]", "unknown"),
        (WEDGE, "target: power 0.8 | steps: ? x 2 clusters | trend: [0, 1, 2]", "the steps"),
        (LISTED, "vary clusters: [4, 5]", "listed"),
        (ARMS, "target: power 0.8 | size: ? | vary size: [4, 5]", "the unknown"),
        (WEDGE, "correlation: icc 0.1, cac 0.8, within-person icc 0.5", "measured twice"),
        (FOLLOWED, "correlation: iac 0.5, between-period icc 0.01", "no clusters"),
        (WEDGE, "correlation: icc 0.1, between-period icc 0.05, decay 0.9", "decay"),
        (
            COHORT,
            "correlation: icc 0.1, cac 1, within-person icc 0.5, person decay 0.9",
            "decay",
        ),
        (WEDGE, f"subclusters: 2 | correlation: {NESTED}, between-period icc 0.02", "one `icc`"),
        (
            ARMS,
            "periods: 1 baseline | sampling: cross-sectional | arm b: 9 clusters, icc 0.2"
            " | correlation: icc 0.1, between-period icc 0.05",
            "one `icc`",
        ),
    ],
    "missing": [
        (ARMS, "arm b: 3 clusters per block", "number of blocks"),
        (WEDGE, "steps: 3 x 2 clusters per batch", "number of batches"),
        (WEDGE, "batches: every 2 periods", "number of batches"),
        (WEDGE, "analysis: time shared | batches: 2", "when each batch starts"),
        (WEDGE, f"trend: {[0] * 8} | batches: 2", "when each batch starts"),
        (WARDS, "subclusters: same each period", "number of subclusters"),
        (ARMS, "arm b: size 5", "how many"),
        (CROSSED, "sequence b: 4 clusters", "no pattern"),
        (CROSSED, "sequence a: | sequence b: | sequences: 4 clusters", "file"),
        (ARMS, "outcome: sd 1", "kind of outcome"),
        (ARMS, "outcome: continuous", "standard deviation"),
        (ARMS, "effect: 0.3 sd | outcome: continuous, mean 5", "standard deviation"),
        (BINARY, "outcome: binary", "risk under control"),
        (ARMS, "effect: to 3 | outcome: continuous, sd 1", "mean under control"),
        (ARMS, "correlation: k 0.2 | outcome: continuous, sd 1", "mean under control"),
        (SURVIVAL, "outcome: survival, rate 0.3", "time at risk"),
        (COUNT, "outcome: count, rate 2 per year", "time at risk"),
        (
            THREE,
            "effect b: odds ratio 0.5 | effect c: 0.1 | outcome: binary, risk 0.3",
            "different scales",
        ),
        (THREE, "effect c: | arm c: 12 clusters", "`c` has no effect"),
        (MEANS, "arm b: 12 clusters", "`b` does not"),
        (ARMS, "analysis: equivalence", "margin"),
        (ARMS, INFERIOR, "which side"),
        (ARMS, f"effect: 0 | vary effect: [0, 0.1] | {INFERIOR}", "which side"),
        (WEDGE, f"effect: 0 | trend: [0, 1, 2, 3] | {INFERIOR}", "which side"),
        (MEANS, INFERIOR, "which side"),
        (BINARY, "target: power 0.8 | analysis: non-inferiority, margin ?", "which side"),
        (ARMS, "arm a: 40 clusters, size 1, icc 0 | analysis: working independence", "`df`"),
        (WARDS, "correlation: within-subcluster icc 0.1", "between-subcluster icc"),
        (WARDS, "outcome: continuous, mean 5, sd 1 | correlation: k 0.1", "subcluster cv"),
        (PARTS, "components: residual 1", "`cluster` variance"),
        (PARTS, "components: cluster 1", "`residual` variance"),
        (GLMM, "blocks: 4 | components: cluster 0.1", "`block` variance"),
        (GLMM, "subclusters: 4 | components: cluster 0.1", "`subcluster` variance"),
        (GLMM, "components: cluster 0.1, treatment correlation 0.2", "`treatment` variance"),
        (
            GLMM,
            "periods: 1 baseline | sampling: cohort | components: cluster 0.1",
            "`person` variance",
        ),
    ],
    "conflict": [
        (ARMS, "steps: 3 x 4 clusters", "one way"),
        (PARTS, "outcome: continuous, sd 1", "`components`"),
        (BINARY, "correlation: icc 0.05, k 0.2", "keep one"),
        (BINARY, "correlation: k 0.2 | arm b: 12 clusters, icc 0.1", "keep one"),
        (WEDGE, "correlation: icc 0.1, cac 0.5, between-period icc 0.05", "`cac`"),
        (COHORT, "correlation: icc 0.1, cac 1, iac 0.5, within-person icc 0.5", "`iac`"),
        (MEANS, "outcome: continuous, sd 1, mean 2", "Keep one"),
        (
            CROSSED,
            "effect: | sequence a: 4 clusters, pattern [0, 1], means [1, 2]"
            " | sequence b: 4 clusters, pattern [1, 0], means [2, 1] | trend: [0, 1]",
            "into the means",
        ),
        (ARMS, "arm a: 12 schools | arm b: 12 villages", "one word"),
    ],
    "ambiguous": [
        (ARMS, f"{INFERIOR}, higher is better, alpha 0.05", "one-sided"),
        (SURVIVAL, "effect: 0.5", "hazard ratio"),
        (WEDGE, "size: 10 people per cluster", "over all periods"),
        (WARDS, "arm b: 12 clusters, icc 0.1", "one subcluster"),
    ],
    "twice": [
        (ARMS, "effect b: 0.4", "`b`"),
        (BINARY, "vary effect: [0.5, 0.6] | vary odds ratio: [0.7, 0.8]", "vary"),
    ],
    "unknown-name": [
        (ARMS, "effect: | effect c: 0.4", "`c`"),
        (THREE, 'target: power 0.8, for "d"', "`d`"),
        (ARMS, "vary target: [0.8, 0.9]", "single number"),
        (MEANS, "vary mean: [1, 2]", "single number"),
        (BINARY, "correlation: k 0.2 | vary icc: [0.1, 0.2]", "single number"),
        (ARMS, "arm a: 9 clusters, sd 1 | arm b: 9 clusters, sd 2 | vary sd: [1, 2]", "number"),
        (WEDGE, "correlation: icc 0.1, between-period icc 0.05 | vary cac: [0.5, 1]", "number"),
    ],
    "not-linear": [
        (THREE, "contrast x: c - b + 1", "constant"),
        (THREE, "contrast x: c * b", "multiplies"),
        (THREE, "contrast x: c / b", "divides by a condition"),
        (THREE, "contrast x: (c - b) * 1e20 * 1e20", "overflow"),
    ],
    "not-estimable": [(THREE, "contrast x: c - 0.999 * b", "sum to 0.001")],
    "unequal-pairs": [(BLOCKS, "arm b: 10 clusters | blocks: pairs", "12 and 10")],
    "two-unknowns": [(ARMS, "target: power 0.8 | size: ? | effect: ?", "the size")],
    "range": [
        (ARMS, "vary icc: 0.01 to 1", "needs a step"),
        (ARMS, "vary icc: 0 to 0.5", "needs a step"),
        (ARMS, "vary size: 5 to 9 by 0", "never reaches"),
    ],
    "not-a-number": [(ARMS, "vary size: [5, many]", "`many`")],
    "not-whole": [(ARMS, "blocks: 2.5 | correlation: icc 0.05, block icc 0", "2.5", "blocks")],
    "length": [(MEANS, "arm b: 12 clusters, means [1, 2]", "2 values for 1 period")],
    "out-of-order": [(WEDGE, "correlation: icc 0.05, between-period icc 0.06", "0.06")],
    "out-of-range": [
        (COHORT, "correlation: icc 0.2, cac 0.5, within-person icc 0.09", "from 0.1 to 0.9"),
        (COHORT, "correlation: icc 0.2, cac 0.5, within-person icc 0.91", "from 0.1 to 0.9"),
    ],
    "one-condition": [
        (ARMS, "arm b: | effect: | arm a: 12 clusters, mean 1", "one arm"),
        (CROSSED, "sequence a: | sequence b: 4 clusters, pattern [0, 0]", "under control"),
    ],
    "confounded": [
        (ARMS, "analysis: difference-in-differences", "the arm effect", "arm a"),
        (CROSSED, "sequence b: 4 clusters, pattern [0, 1]", "with time", "sequence a"),
        (CROSSED, "sequence a: | sequence b: 4 clusters, pattern [1, 1]", "overall mean"),
    ],
    "all-between": [(ARMS, "outcome: continuous, residual sd 1 | correlation: icc 1", "`icc`")],
    "one-sided-alpha": [(ARMS, "analysis: one-sided, alpha 0.5", "0.5")],
    "too-many-covariates": [(BLOCKS, "covariates: 20 cluster covariates", "20 cluster")],
}


def line_of(text, head):
    heads = [line.partition(":")[0] for line in text.splitlines()]
    return heads.index(head) + 1 if head else len(heads)


@pytest.mark.parametrize(
    ("code", "text", "words", "head"),
    [
        pytest.param(code, edited(base, lines), words, "".join(head), id=lines[-60:])
        for code, rows in REFUSED.items()
        for base, lines, words, *head in rows
    ],
)
def test_what_does_not_fit_gives_one_error_at_its_line(code, text, words, head):
    errors = errors_of(text)
    assert [(error.code, error.line) for error in errors] == [(code, line_of(text, head))]
    assert words in errors[0].message


# Each is the manual's other way to say the same, and lies next to something that is refused.
@pytest.mark.parametrize(
    ("base", "lines", "same"),
    [
        (ARMS, "outcome: continuous | effect: 0.5 sd", ""),
        (ARMS, "outcome: continuous, mean 2, sd 1 | effect: to 2.5", ""),
        (ARMS, "size: 10 people per cluster", ""),
        (ARMS, f"size: {[10] * 24}", ""),
        (ARMS, "arm a: 2 x 6 clusters | arm b: 3 x 4 clusters", ""),
        (ARMS, "size: | arm a: 12 clusters, size 10 | arm b: 12 clusters, size 10", ""),
        (
            MEANS,
            "outcome: continuous, sd 1, mean 1 | arm a: 12 clusters | arm b: 12 clusters, mean 1.5",
            "",
        ),
        (MEANS, "outcome: continuous, sd 1, mean 1", ""),
        (BLOCKS, "arm a: 3 clusters per block | arm b: 3 clusters per block", ""),
        (BLOCKS, "blocks: pairs", "blocks: 12"),
        (WARDS, "size: 10 people per subcluster per period", ""),
        (WARDS, "subclusters: 3, new each period", ""),
        (WEDGE, "size: 10 people per cluster per period", ""),
        (WEDGE, "batches: 2 | steps: 3 x 2 clusters per batch", "batches: 2"),
        (WEDGE, "correlation: icc 0.05, between-period icc 0.05", "correlation: icc 0.05, cac 1"),
        (WEDGE, "correlation: icc 0.05, between-period icc 0.04", ""),
        (COHORT, "size: 10 people per cluster", ""),
        (COHORT, "correlation: icc 0.1, between-period icc 0.08, within-person icc 0.53", ""),
        (COHORT, "attrition: 10% per period", "attrition: [0, 10%, 19%, 27.1%]"),
        (COHORT, "attrition: 27.1%", "attrition: [0, 10%, 19%, 27.1%]"),
        (COHORT, "sampling: open cohort, churn 0", ""),
        (FOLLOWED, "correlation: within-person icc 0.5", ""),
        (BINARY, "analysis: sandwich none", ""),
        (BINARY, "analysis: variance by-cell", ""),
        (SURVIVAL, "analysis: sandwich none", ""),
        (ARMS, f"effect: 0 | {INFERIOR}", f"effect: 0 | {INFERIOR}, lower is better"),
        (
            MEANS,
            f"arm b: 12 clusters, mean 1 | {INFERIOR}",
            f"arm b: 12 clusters, mean 1 | {INFERIOR}, lower is better",
        ),
        (ARMS, "analysis: non-inferiority, margin -0.3", f"{INFERIOR}, higher is better"),
        (
            ARMS,
            f"{INFERIOR}, higher is better, alpha 0.05, two-sided",
            f"{INFERIOR}, higher is better",
        ),
        (
            CROSSED,
            "sequence a: 4 clusters, pattern [new, old] | sequence b: 4 clusters, pattern [old, new]"
            " | effect: | effect new: 0.5",
            "",
        ),
        (
            CROSSED,
            "effect: | sequence a: 4 clusters, pattern [0, 1], means [1, 3.5]"
            " | sequence b: 4 clusters, pattern [1, 0], means [1.5, 3]",
            "",
        ),
    ],
)
def test_another_way_to_say_it_gives_the_same_power(base, lines, same):
    found, expected = (
        result_of(edited(base, lines)),
        result_of(edited(base, same) if same else base),
    )
    assert (found.ncp, found.ddf, found.power) == pytest.approx(
        (expected.ncp, expected.ddf, expected.power)
    )


RISKS = "outcome: binary, risk 0.2 | effect: to 0.5"


# The first changes are queried, and the second are not.
@pytest.mark.parametrize(
    ("code", "base", "doubtful", "plain"),
    [
        ("default-cac", WEDGE, "correlation: icc 0.05", "correlation: icc 0"),
        ("default-cac", WEDGE, "correlation: icc 0.05", "correlation: icc 0.05, decay 0.9"),
        (
            "default-cac",
            edited(WEDGE, "subclusters: 2"),
            f"correlation: {NESTED}",
            f"correlation: {NESTED}, cac 1",
        ),
        (
            "default-cac",
            edited(WEDGE, RISKS),
            "correlation: k 0.2",
            "correlation: k 0.2, cac 1",
        ),
        (
            "default-link",
            edited(
                GLMM,
                "effect: | components: cluster 0.001 | arm a: 9 clusters, risk 0.3"
                " | arm b: 9 clusters, risk 0.5",
            ),
            "outcome: binary",
            "outcome: binary, link identity",
        ),
        (
            "cv-within-blocks",
            edited(BLOCKS, RISKS),
            "correlation: k 0.2",
            "correlation: k 0.2, block cv 0",
        ),
        (
            "trend-start",
            edited(WEDGE, RISKS),
            "trend: [-0.1, 0, 0, 0]",
            "trend: [0, 0.1, 0, 0]",
        ),
        (
            "trend-start",
            edited(WEDGE, "trend: [0.1, 0, 0, 0]"),
            RISKS,
            "outcome: continuous, sd 1",
        ),
        ("no-effect", THREE, "contrast x: c - b | analysis: bonferroni", "analysis: bonferroni"),
        (
            "no-effect",
            edited(ARMS, "correlation: icc 0.1, between-period icc 0.05"),
            "size: 10",
            "periods: 1 baseline | sampling: cross-sectional",
        ),
        ("percent-ratio", BINARY, "effect: odds ratio 49%", "effect: odds ratio 50%"),
        ("percent-difference", COUNT, "effect: -20%", "effect: -0.2"),
        ("percent-difference", ARMS, "effect: 20%", "effect: 20% | outcome: continuous, sd 40%"),
        (
            "extreme-margin",
            BINARY,
            "analysis: non-inferiority, margin 0.33",
            "analysis: non-inferiority, margin 0.34",
        ),
        ("large-variance", GLMM, "components: cluster 0.51", "components: cluster 0.5"),
        (
            "beyond-margin",
            edited(ARMS, f"{INFERIOR}, lower is better"),
            "effect: 0.3",
            "effect: 0.29",
        ),
        *(
            (
                "beyond-margin",
                edited(ARMS, "analysis: equivalence, margin 0.3"),
                f"effect: {sign}0.3",
                f"effect: {sign}0.29",
            )
            for sign in ("", "-")
        ),
        (
            "means-not-fitted",
            edited(WEDGE, "analysis: time linear"),
            "trend: [0, 1, 2, 3.01]",
            "trend: [0, 1, 2, 3]",
        ),
        # Risks of 0.2 and 0.5 can have a correlation of at most 0.5.
        (
            "binary-correlation",
            edited(FOLLOWED, RISKS),
            "correlation: iac 0.51",
            "correlation: iac 0.49",
        ),
        (
            "weak-comparison",
            edited(THREE, "effect b: 0.8 | effect c: 0.2"),
            "target: power 0.8",
            "target: power 0.8, for each",
        ),
        (
            "order-matters",
            edited(ARMS, "arm a: 3 clusters | arm b: 3 clusters | effect: 0.8"),
            "size: [2, 2, 2, 90, 90, 90]",
            "size: [30, 30, 30, 31, 31, 31]",
        ),
    ],
)
def test_a_doubt_is_raised_on_one_side_of_its_bound(code, base, doubtful, plain):
    raised = [
        code in [each.code for each in result_of(edited(base, lines)).diagnostics]
        for lines in (doubtful, plain)
    ]
    assert raised == [True, False]


def many(line, count):
    return " | ".join(line.format(n) for n in range(count))


# From docs/limits.md. The text has the limit's worth, and then one more.
@pytest.mark.parametrize(
    ("base", "lines", "limit"),
    [
        (ARMS, lambda n: f"arm a: {n - 12} clusters", 100_000),
        (BLOCKS, lambda n: f"arm a: {-(-(n - 12) // 4)} clusters per block", 100_000),
        (WEDGE, lambda n: f"periods: {n - 4} extra", 500),
        (ARMS, lambda n: f"sampling: cross-sectional | periods: {n} follow-up", 500),
        (WEDGE, lambda n: f"batches: 2, every {n - 4} periods", 500),
        (CROSSED, lambda n: many("sequence s{}: 1 cluster, pattern [0, 0]", n - 2), 2000),
        (
            WEDGE,
            lambda n: f"steps: 5 x 1 clusters per batch | batches: {-(-n // 5)}, every 0 periods",
            2000,
        ),
        (MEANS, lambda n: many("arm c{}: 2 clusters, mean 1", n - 2), 50),
        (ARMS, lambda n: many("contrast c{}: b - a", n), 100),
        (ARMS, lambda n: f"vary size: 1 to 1000 | vary sd: 1 to {-(-n // 1000)}", 1_000_000),
    ],
)
def test_a_limit_is_the_most_that_is_read(base, lines, limit):
    trialspec.parse(edited(base, lines(limit)))
    with pytest.raises(trialspec.SpecError, match=f"limit of {limit:,}") as caught:
        trialspec.parse(edited(base, lines(limit + 1)))
    assert [each.code for each in caught.value.diagnostics if each.severity == "error"] == ["limit"]


def test_a_period_that_is_not_observed_needs_no_effect_of_its_own():
    steps = "steps: | sequence a: 4 clusters, pattern [0, 1, 1, .] | sequence b: 4 clusters, pattern [0, 0, 0, 1]"
    assert result_of(edited(WEDGE, f"{steps} | effect: [0.3, 0.5] by exposure")).power > 0.05
    (error,) = errors_of(edited(WEDGE, f"{steps} | effect: [0.3, 0.5, 0.5] by exposure"))
    assert "2 periods of exposure" in error.message


def test_a_lone_item_joins_an_outcome_that_has_a_name():
    named = edited(ARMS, "outcome: | outcome pain: continuous | sd: 1")
    assert result_of(named).power == result_of(ARMS).power


def test_a_lone_item_does_not_hide_that_its_statement_has_an_error():
    """The `icc` is unreadable, so it is not also called missing."""
    (error,) = errors_of(edited(WEDGE, "correlation: icx 0.05 | cac: 0.8"))
    assert "`icx`" in error.message


def test_a_negative_within_person_icc_is_one_error():
    lines = "sampling: cohort | correlation: icc 0.05, cac 0.8, within-person icc -0.1"
    (error,) = errors_of(edited(WEDGE, lines))
    assert "-0.1" in error.message
