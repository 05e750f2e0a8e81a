"""The scripts write Kenward and Roger's adjustment out. pbkrtest's exported functions check it."""

import re

import pytest
from rscript import rscript
from samples import CASES, FALLS, ROOT, changed

import trialspec
from trialspec.backends.codegen.r import lme4, session, simulate
from trialspec.backends.codegen.r.script import Route

ARMS = """
arm a: 3 clusters
arm b: 2 clusters
arm c: 4 clusters
size: [2, 9, 4, 7, 3, 8, 2, 5, 6]
outcome: continuous, sd 1
effect b: 0.5
effect c: 1
correlation: icc 0.2
"""
SLOPE = "components: cluster 4, treatment 3, treatment correlation 0.4, person 9, residual 6"
TRIALS = {
    "a cohort wedge": FALLS,
    "a joint test": ARMS,
    "two degrees of freedom": changed(
        ARMS, "arm a: 2 clusters", "arm b: 2 clusters", "arm c: 1 clusters", "size: 4"
    ),
    "a correlated slope": changed(FALLS, "outcome: continuous", "correlation:", SLOPE),
}
# The Wald statistic over its rows, with the adjusted covariance and the scale, and its ddf.
BY_PBKRTEST = "unlist(pbkrtest::KRmodcomp(fit, L)$test['Ftest', c('stat', 'ddf')])"


def model_of(text):
    return trialspec.compile(trialspec.parse(changed(text, "analysis: df kenward-roger"))).model


@pytest.mark.r
@pytest.mark.parametrize("route", Route)
@pytest.mark.parametrize("name", TRIALS)
def test_power_has_the_statistic_and_degrees_of_pbkrtest(name, route):
    model = model_of(TRIALS[name])
    # pbkrtest reads the variances from a fit, so noise that X cannot fit gives it the residual SD.
    code = f"""{lme4.emit(model, Route.PEOPLE)}
    hold <- function(y) {{ d$y <- y; lmer(model, d, start = list(theta = theta), control = held) }}
    noise <- sin(seq_len(nrow(d))^2)
    noise <- noise - drop(X %*% fixef(hold(noise)))
    fit <- hold(d$expected + noise * residual_sd / sigma(hold(noise)))
    L <- effects
    results <- data.frame({BY_PBKRTEST})"""
    output, test = session.run(code, ["pbkrtest"]), lme4.compute(model, route).tests[0]
    assert output.rows == [[pytest.approx(test.ncp / test.ndf)], [pytest.approx(test.ddf)]]


@pytest.mark.r
@pytest.mark.parametrize("name", TRIALS)
def test_a_simulated_trial_has_the_statistic_and_degrees_of_pbkrtest(tmp_path, name):
    model = model_of(TRIALS[name])
    code = f"""{simulate.script(model, [1])}
    q <- {len(model.main_test.L)}
    for (seed in 1:5) {{
      set.seed(seed)
      d <- draw('expected')
      ours <- analyse(d, list(0))
      fit <- lme4::lmer(attr(d, 'model'), d)
      L <- 1 * t(sapply(grep('^treated', names(lme4::fixef(fit))), `==`, seq_along(fit@beta)))
      statistic <- sum(ours[1:q] * solve(matrix(ours[q + 1:q^2], q), ours[1:q])) / q
      cat(sprintf('%.12g ', c(statistic, ours[q + q^2 + 1], {BY_PBKRTEST})), '\\n')
    }}"""
    rows = [list(map(float, line.split())) for line in rscript(code, tmp_path).splitlines()]
    assert len(rows) == 5
    assert [row[:2] for row in rows] == [pytest.approx(row[2:]) for row in rows]


UNEXPORTED = re.compile(r":::|getFromNamespace|[ag]\w+Namespace\(|getAnywhere|NAMESPACE__")


def test_no_r_code_reaches_for_what_a_package_does_not_export():
    """A script is archived with a protocol, and an unexported function can go in any release."""
    sources = [*ROOT.glob("backends/**/*.R*"), *ROOT.glob("api/r-package/R/*")]
    assert {"driver.R", "trialspec.R", "kenward_roger.R.jinja"} <= {path.name for path in sources}
    texts = [path.read_text(encoding="utf-8") for path in sources]
    for path in CASES.rglob("*.trial"):
        texts += [trialspec.emit(trialspec.load(path), to) for to in ("r", "glmmtmb")]
    texts += [simulate.script(model_of(text), [1]) for text in TRIALS.values()]
    assert [found for text in texts for found in UNEXPORTED.findall(text)] == []
