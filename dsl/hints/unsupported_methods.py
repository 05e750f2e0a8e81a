"""Methods that protocols name and the language lacks, with what comes closest."""

from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.core.source import Span
from trialspec.dsl.lexicon.spelling import parts, phrases, plain

_METHODS = (
    (
        "co-primary, multiple outcomes, secondary, outcomes correlation",
        "A trial with several outcomes, such as co-primary ones,",
        "one specification for each outcome. If all must succeed, the product of their powers is "
        "conservative for positively correlated outcomes; if any may, divide `alpha` among them",
    ),
    (
        "interim, interim analyses, group sequential, adaptive, futility, stopping, looks",
        "An interim analysis or an adaptive design",
        "the fixed design, with `alpha` set to the nominal level of the final analysis",
    ),
    ("bayesian, prior, assurance", "A Bayesian calculation", "`vary` over the uncertain numbers"),
    (
        "ordinal, multinomial, proportional odds",
        "An ordinal or multinomial outcome",
        "`outcome: binary` at one cut point, which is usually conservative",
    ),
    (
        "holm, hochberg, dunnett, tukey, sidak, false discovery rate",
        "This adjustment for multiplicity",
        "`analysis: bonferroni`, which is conservative",
    ),
    (
        "factorial, interaction, subgroup",
        "A statement for factorial designs, interactions or subgroups",
        "an `arm` for each combination, with a `contrast` for each effect",
    ),
    (
        "non-compliance, non-adherence",
        "The share who do not adhere",
        "a line `take-up:` with the share who do get the intervention, and `contamination:` with "
        "the share under control who get it",
    ),
    (
        "intention to treat, itt, per protocol, as treated, cace, complier",
        "Choosing who is analysed by name",
        "the default, which is by intention to treat; `take-up` and `contamination` dilute its effect",
    ),
    (
        "ancova",
        "ANCOVA by name",
        "`periods: 1 baseline` with `cac` and `iac`, or `covariates` with the share explained",
    ),
    (
        "gee",
        "Choosing GEE by name",
        "`correlation`, which gives a binary or count outcome a marginal model",
    ),
    (
        "glmm, mixed model",
        "Choosing a mixed model by name",
        "`components`, which gives one for any outcome",
    ),
    (
        "minimisation, minimization, constrained",
        "Minimisation or constrained randomization",
        "`blocks` for strata, or `covariates` for what the analysis adjusts for",
    ),
    (
        "design effect, inflation factor, vif",
        "A design effect as an input",
        "the `icc` and `size` that it came from; `trialspec design-effect` then shows it",
    ),
    (
        "competing risks, accrual, log-rank, cox, median survival",
        "This survival method",
        "`outcome: survival`, with the `risk` of an event during follow-up, and without these words",
    ),
    (
        "permutation, randomization test, randomisation test, bootstrap",
        "A resampling test",
        "`analysis: working independence`, whose estimate such tests often use",
    ),
    (
        "range, interquartile range, iqr",
        "A range as a measure of spread",
        "an `sd`, which `size` and a continuous `outcome` both take; or a list of the sizes",
    ),
    (
        "t test, chi-square, chi-squared, wald, fisher's exact",
        "Choosing a test by name",
        "the default, a Wald t test; or `df normal` in `analysis` for a z or chi-squared test",
    ),
    ("cost, budget", "Optimising cost", "`vary` over the size, with `?` for the clusters"),
)
_BY_WORD = {plain(word): method for method in _METHODS for word in method[0].split(", ")}


def lacking(words: str, span: Span) -> Diagnostic | None:
    method = next((found for _, found in phrases(parts(words), _BY_WORD) if found), None)
    return Problem.NOT_SUPPORTED.at(span, what=method[1], closest=method[2]) if method else None
