"""Methods that protocols name and the language lacks or states otherwise, with what comes closest."""

from functools import cache

from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.core.source import Span
from trialspec.dsl.lexicon.spelling import parts, phrases, plain

# The words that name it, what it is, and what to write.
_Method = tuple[str, str, str]

_METHODS = (
    (
        "adaptive, re-estimation, conditional power, binding, beta spending, hwang, kim-demets, wang-tsiatis",
        "An adaptive design, or this stopping rule,",
        "`interim` with one of its bounds, and a `futility z` that does not bind",
    ),
    (
        "hierarchical testing, gatekeeping, fixed sequence",
        "Testing outcomes in a fixed order",
        "`analysis: co-primary`, which gives the chance that all are significant",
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
_STATED_OTHERWISE = (
    (
        "co-primary, multiple outcomes, several outcomes, secondary",
        "An outcome's role",
        'Start each outcome with a line `outcome "NAME":`, which can end in `secondary`. If all the '
        "others must be significant, write `analysis: co-primary` above the first",
    ),
    (
        "interim, group sequential",
        "An interim analysis",
        "Write a line `interim: N looks`, and add a bound such as `O'Brien-Fleming spending`",
    ),
    (
        "width, precision",
        "The precision of an interval",
        "Write `target: half-width N`, where N is half of the interval's width",
    ),
    (
        "confidence",
        "A level of confidence",
        "Write `alpha N` in `analysis`, where N is 100% less that level",
    ),
)


@cache
def _by_word(methods: tuple[_Method, ...]) -> dict[str, _Method]:
    return {plain(word): method for method in methods for word in method[0].split(", ")}


def _named(words: str, methods: tuple[_Method, ...]) -> _Method | None:
    return next((found for _, found in phrases(parts(words), _by_word(methods)) if found), None)


def lacking(words: str, span: Span) -> Diagnostic | None:
    if method := _named(words, _METHODS):
        return Problem.NOT_SUPPORTED.at(span, what=method[1], closest=method[2])
    method = _named(words, _STATED_OTHERWISE)
    return Problem.STATED_OTHERWISE.at(span, what=method[1], how=method[2]) if method else None
