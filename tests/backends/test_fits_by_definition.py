"""Each fit of a simulated trial against its definition, maximised by SciPy with dense matrices.

Rejection rates hide a small error in a fit, so these go behind the public functions: only in
`drawn_and_fitted` and `fitted_by_reml`.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from samples import changed, result_of, with_components
from scipy import optimize, special
from sufficient import of_a_cohort_with_dropout

import trialspec
from trialspec.backends.native.glmm_gee import simulate as cells
from trialspec.backends.native.reml import fit as reml
from trialspec.backends.native.reml.sufficient import Statistics

WEDGE = """steps: 2 x 8 clusters
sampling: cross-sectional
size: 30
outcome: binary, risk 0.3
effect: odds ratio 0.6
"""
COUNT = "outcome: count, rate 1.5", "effect: rate ratio 0.7"
COHORT = "sampling: cohort", "size: 6"
NESTED = "components: cluster 0.3, cluster-period 0.15"


def drawn_and_fitted(text, numbers=None):
    """The last of a batch of trials, whose fits end after different numbers of steps."""
    model = trialspec.compile(trialspec.parse(with_components(text, numbers or {}))).model
    random = np.random.default_rng(1)
    rows, nothing = cells.rows_of(model, 3, random), 0 * model.coefficients[0]
    data = cells.draw(model, rows, nothing, random)
    with np.errstate(all="ignore"):
        fit = cells.fit(model, rows, data, nothing)
    assert fit.converged.all()
    return SimpleNamespace(
        X=rows.X,
        events=data.events[-1],
        exposure=data.exposure[-1],
        # (clusters, people, periods)
        outcomes=data.by_person[0][0][-1] if data.by_person else None,
        there=data.by_person[0][1][-1] if data.by_person else None,
        truth=model.coefficients[0],
        effect=fit.beta[-1, -1],
        error=fit.covariance[-1, -1, -1] ** 0.5,
    )


def slopes(function, point, step=1e-4):
    moves = step * np.eye(len(point))
    return np.array([function(point + m) - function(point - m) for m in moves]) / (2 * step)


def curvature(function, point):
    return slopes(lambda at: slopes(function, at), point)


def laplace(kernel, offset, G):
    """Minus the log-likelihood, and each cluster's (W^-1 + G)^-1 at its mode."""
    eta = offset
    for _ in range(30):
        value, score, W = kernel(eta)
        spread = np.eye(eta.shape[1]) + W @ G
        a = np.linalg.solve(spread, score[..., None] + W @ (eta - offset)[..., None])
        eta, before = offset + (G @ a)[..., 0], eta
        if np.abs(eta - before).max() < 1e-9:
            break
    penalty = (a[..., 0] * (eta - offset)).sum() + np.linalg.slogdet(spread)[1].sum()
    return penalty / 2 - value, np.linalg.solve(spread, W)


def of_totals(trial, is_binary, link):
    y, n = trial.events, trial.exposure

    def terms(eta):
        mean = {"logit": lambda x: 1 / (1 + np.exp(-x)), "log": np.exp, "identity": np.positive}[
            link
        ](eta)
        slope = {"logit": mean * (1 - mean), "log": mean, "identity": 1}[link]
        value = y * np.log(mean) + ((n - y) * np.log(1 - mean) if is_binary else -n * mean)
        return value, (y - n * mean) * slope / (mean * (1 - mean * is_binary))

    def kernel(eta):
        # A complex step gives the score's derivative without rounding.
        value, score = terms(eta + 1e-20j)
        return value.real.sum(), score.real, -1e20 * score.imag[..., None] * np.eye(eta.shape[1])

    return kernel


def lasting(sd, dose):
    return sd[0] ** 2 + np.zeros((dose.shape[1],) * 2)


def nested(sd, dose):
    return sd[0] ** 2 + sd[1] ** 2 * np.eye(dose.shape[1])


def decaying(sd, dose):
    periods = np.arange(dose.shape[1])
    return sd[0] ** 2 * sd[1] ** np.abs(periods[:, None] - periods)


def with_a_slope(sd, dose):
    factor = np.stack([sd[0] + sd[1] * dose, sd[2] * dose], axis=-1)
    return factor @ factor.swapaxes(1, 2)


def least(objective, start, unit):
    """`unit` is about the standard error of each parameter."""
    found = optimize.minimize(
        lambda at: objective(start + at * unit), 0 * start, method="BFGS", options={"gtol": 1e-3}
    )
    return start + found.x * unit


@pytest.mark.parametrize(
    ("lines", "link", "covariance", "start"),
    [
        ([NESTED], "logit", nested, [0.5, 0.4]),
        ([NESTED, *COUNT], "log", nested, [0.5, 0.4]),
        (["components: cluster 0.6, decay 0.6"], "logit", decaying, [0.7, 0.6]),
        (
            ["components: cluster 0.5, treatment 0.8, treatment correlation 0.3"],
            "logit",
            with_a_slope,
            [0.7, 0.2, 0.8],
        ),
        (["components: cluster 0.06", "effect: risk ratio 0.7"], "log", lasting, [0.25]),
        (["components: cluster 0.005", "effect: 0.1"], "identity", lasting, [0.07]),
        (["components: cluster 0.08", COUNT[0], "effect: 0.4"], "identity", lasting, [0.3]),
        (
            ["outcome: survival, risk 0.4", "effect: hazard ratio 0.7", "components: cluster 0.2"],
            "log",
            lasting,
            [0.4],
        ),
        ([NESTED, "steps: 2 x 4 clusters", "periods: 4 per step"], "logit", nested, [0.5, 0.4]),
    ],
    ids=["binary", "count", "decay", "slope", "log", "risks", "rates", "survival", "nine periods"],
)
def test_a_mixed_model_is_fitted_by_laplaces_approximation(lines, link, covariance, start):
    text = changed(WEDGE, *lines)
    assert_is_laplaces(drawn_and_fitted(text), "binary" in text, link, covariance, start)


def test_laplaces_approximation_with_three_columns():
    def with_two_slopes(sd, dose):
        time = np.arange(dose.shape[1])
        columns = sd[0] + sd[1] * dose + sd[2] * time, sd[3] * dose + sd[4] * time, sd[5] * time
        factor = np.stack(np.broadcast_arrays(*columns), axis=-1)
        return factor @ factor.swapaxes(1, 2)

    components = "components: cluster 0.3, treatment 0.2, treatment correlation 0.3"
    text = changed(WEDGE, *COUNT, "steps: 3 x 8 clusters", components)
    trial = drawn_and_fitted(text, {"cluster slope": 0.1, "cluster slope correlation": 0.4})
    assert_is_laplaces(trial, False, "log", with_two_slopes, [0.5, 0.1, 0.1, 0.4, 0, 0.3])


def assert_is_laplaces(trial, is_binary, link, covariance, start):
    kernel, count = of_totals(trial, is_binary, link), len(start)

    def at(point):
        return laplace(kernel, trial.X @ point[count:], covariance(point[:count], trial.X[..., -1]))

    best = least(lambda point: at(point)[0], np.append(start, trial.truth), start[0] / 10)
    information = (trial.X.swapaxes(1, 2) @ at(best)[1] @ trial.X).sum(axis=0)
    error = np.linalg.inv(information)[-1, -1] ** 0.5
    assert trial.effect == pytest.approx(best[-1], abs=0.005 * error)
    assert trial.error == pytest.approx(error, rel=0.005)


NODES, WEIGHTS = special.roots_hermitenorm(60)


def of_people(y, sd, is_binary, there=None):
    """Each person's effect is integrated out. Axes are clusters, people, nodes and periods."""
    seen = 1 if there is None else there[:, :, None]

    def kernel(eta):
        each = eta[:, None, None] + sd * NODES[:, None]
        mean = special.expit(each) if is_binary else np.exp(each)
        terms = y[:, :, None] * each - (np.logaddexp(0, each) if is_binary else mean)
        terms = (seen * terms).sum(axis=-1) + np.log(WEIGHTS)
        posterior = special.softmax(terms, axis=-1)[..., None]
        scores = seen * (y[:, :, None] - mean)
        score = (posterior * scores).sum(axis=2)
        apart = scores - score[:, :, None]
        own = (posterior * seen * mean * (1 - mean * is_binary)).sum(axis=(1, 2))
        spread = ((posterior * apart).swapaxes(2, 3) @ apart).sum(axis=1)
        W = own[..., None] * np.eye(eta.shape[1]) - spread
        return special.logsumexp(terms, axis=-1).sum(), score.sum(axis=1), W

    return kernel


@pytest.mark.parametrize(("lines", "variance"), [((), 2.0), (COUNT, 0.3)], ids=["binary", "count"])
def test_a_cohort_without_clusters_is_fitted_by_maximum_likelihood(lines, variance):
    people = "steps: 2 x 60 people", "size:", "sampling: cohort", f"components: person {variance}"
    trial = drawn_and_fitted(changed(WEDGE, *people, *lines))

    def objective(point):
        return -of_people(trial.outcomes, point[0], not lines)(trial.X @ point[1:])[0]

    best = least(objective, np.append(variance**0.5, trial.truth), 0.1)
    error = np.linalg.inv(curvature(objective, best))[-1, -1] ** 0.5
    assert trial.effect == pytest.approx(best[-1], abs=0.005 * error)
    assert trial.error == pytest.approx(error, rel=0.005)


@pytest.mark.parametrize("losses", ["attrition:", "attrition: 20% per period"])
def test_a_cohort_in_clusters_has_both_approximations(losses):
    lines = *COHORT, "steps: 2 x 5 clusters", "components: cluster 1.5, person 2", losses
    trial = drawn_and_fitted(changed(WEDGE, *lines))

    def objective(point):
        kernel = of_people(trial.outcomes, point[1], True, trial.there)
        return laplace(kernel, trial.X @ point[2:], lasting(point, trial.X[..., -1]))[0]

    best = least(objective, np.append([1.2, 1.4], trial.truth), 0.3)
    # The grid of person effects leaves up to about this much.
    assert trial.effect == pytest.approx(best[-1], abs=0.005 * trial.error)


def gee(X, y, there, classes, is_binary, power):
    """One row an observation. Pairs of one class share a covariance; class 0 has none."""
    beta, both = np.zeros(X.shape[2]), there[..., None] * there[:, None]
    for _ in range(12):
        mean = special.expit(X @ beta) if is_binary else np.exp(X @ beta)
        sd = np.sqrt(mean * (1 - mean * is_binary))
        errors, D = (there * (y - mean) / sd)[..., None], X * (there * sd)[..., None]
        products, pairs = (errors @ errors.swapaxes(1, 2)).sum(axis=0), both.sum(axis=0)
        each = (classes == n for n in np.unique(classes) if n)
        R = sum(among * products[among].sum() / pairs[among].sum() for among in each)
        padded = R * both + np.eye(len(R)) * (1 - both)
        whiten = np.linalg.inv(np.linalg.cholesky(padded))
        errors, D = whiten @ errors, whiten @ D
        bread = np.linalg.inv((D.swapaxes(1, 2) @ D).sum(axis=0))
        beta = beta + bread @ (D * errors).sum(axis=(0, 1))
    left, axes = np.linalg.eigh(np.eye(len(R)) - D @ bread @ D.swapaxes(1, 2))
    widened = (axes * left[:, None] ** power) @ axes.swapaxes(1, 2) @ errors
    return beta[-1], np.linalg.norm((D * widened).sum(axis=1) @ bread[-1])


CORRELATED = "correlation: icc 0.3, cac 0.5, iac 0.4"


@pytest.mark.parametrize(
    ("lines", "power"),
    [
        ([*COHORT, CORRELATED], -0.5),
        ([*COHORT, CORRELATED, *COUNT, "analysis: sandwich mancl-derouen"], -1),
        (["size: 8", "correlation: icc 0.3, cac 0.5", "analysis: sandwich none"], 0),
        ([*COHORT, CORRELATED, "analysis: working independence"], -0.5),
        ([*COHORT, CORRELATED, "attrition: 40% per period"], -0.5),
        (
            [
                *COHORT,
                CORRELATED,
                "attrition: 30%",
                "periods: 2 per step, 1 transition",
            ],
            -0.5,
        ),
        ([*COHORT, CORRELATED, "attrition: 40%", "analysis: working independence"], -0.5),
    ],
    ids=["cohort", "counts", "cross-sectional", "independence", "dropout", "gaps", "both"],
)
def test_a_marginal_model_solves_the_peoples_own_estimating_equations(lines, power):
    text = changed(WEDGE, "steps: 2 x 20 clusters", *lines)
    trial = drawn_and_fitted(text)
    y = trial.outcomes
    if y is None:
        y = 1.0 * (np.arange(8)[:, None] < trial.events[:, None])
    person, period = np.indices(y.shape[1:]).reshape(2, -1)
    same_period, same_person = period[:, None] == period, person[:, None] == person
    classes = 1 + same_period + 2 * (same_person & (same_period | ("cohort" in text)))
    if "independence" in text:
        classes = np.eye(len(period), dtype=int)
    there = np.ones(y.shape) if trial.there is None else trial.there
    y, there = y.reshape(len(y), -1), there.reshape(len(y), -1)
    effect, error = gee(trial.X[:, period], y, there, classes, "binary" in text, power)
    assert trial.effect == pytest.approx(effect, abs=0.005 * error)
    assert trial.error == pytest.approx(error, rel=0.003)


def fitted_by_reml(text, y):
    """`y` has the axes sequence, cluster, person and period."""
    model = result_of(text).model
    averages = y.mean(axis=2)
    means = averages.mean(axis=1)
    apart, inside = averages - means[:, None], y - averages[:, :, None]
    clusters, people = model.layers
    between = np.einsum("scr,sct->srt", apart, apart)[None]
    within = np.einsum("scpr,scpt->srt", inside, inside)[None]
    data = [
        Statistics(clusters, means[None], clusters.pooled(between)),
        Statistics(people, None, people.pooled(within)),
    ]
    fit = reml.fit(model, data)
    assert (fit.converged[0], fit.on_boundary[0]) == (True, False)
    return fit.estimates[0, 0], fit.reference.covariance[0, 0, 0] ** 0.5, fit.reference.ddf[0]


@pytest.mark.parametrize(
    ("items", "shared", "own", "truth"),
    [
        ("cluster-period 0.64, person 1", nested, lasting, [1, 0.8, 1]),
        ("decay 0.6, person 2.25, person decay 0.7", decaying, decaying, [1, 0.6, 1.5, 0.7]),
        (
            "treatment 2, treatment correlation 0.3, person 1",
            with_a_slope,
            lasting,
            [1, 0.4, 1.3, 1],
        ),
    ],
    ids=["nested", "decays", "slope"],
)
def test_reml_and_satterthwaites_rule_with_the_observed_information(items, shared, own, truth):
    lines = "steps: 3 x 6 clusters", "sampling: cohort", "size: 3", "outcome: continuous"
    text = changed(WEDGE, *lines, "effect: 1", f"components: cluster 1, residual 1, {items}")
    dose = np.triu(np.ones((3, 4)), 1)
    X = np.tile(np.dstack([np.tile(np.eye(4), (3, 1, 1)), dose]), (1, 3, 1))
    split = len(truth) - (2 if own is decaying else 1)

    def covariance(point):
        of_clusters = np.broadcast_to(shared(point[:split], dose), (3, 4, 4))
        of_a_person = own(point[split:], dose) + point[-1] ** 2 * np.eye(4)
        return np.tile(of_clusters, (1, 3, 3)) + np.kron(np.eye(3), of_a_person)

    start = np.append(truth, 1.0)
    y = np.linalg.cholesky(covariance(start)) @ np.random.default_rng(2).normal(size=(3, 12, 6))

    def gls(point):
        V = covariance(point)
        weighted = np.linalg.solve(V, X).swapaxes(1, 2)
        C = np.linalg.inv(6 * (weighted @ X).sum(axis=0))
        beta = C @ (weighted @ y).sum(axis=(0, 2))
        errors = y - (X @ beta)[..., None]
        deviance = 6 * np.linalg.slogdet(V)[1].sum() - np.linalg.slogdet(C)[1]
        return (deviance + (errors * np.linalg.solve(V, errors)).sum()) / 2, beta[-1], C[-1, -1]

    best = least(lambda point: gls(point)[0], start, 0.3)
    _, effect, variance = gls(best)
    gradient = slopes(lambda point: gls(point)[2], best)
    information = curvature(lambda point: gls(point)[0], best)
    ddf = 2 * variance**2 / (gradient @ np.linalg.solve(information, gradient))
    found = fitted_by_reml(text, y.swapaxes(1, 2).reshape(3, 6, 3, 4))
    assert found == pytest.approx((effect, variance**0.5, ddf), rel=0.002, abs=1e-3)


def test_reml_with_dropout_decays_and_an_effect_that_varies_between_blocks():
    items = (
        "block 1, block treatment 2, cluster 1, decay 0.6, person 3, person decay 0.7, residual 1"
    )
    lines = "steps: 3 x 10 clusters", "blocks: 10", "sampling: cohort", f"size: {[4, 8, 4] * 10}"
    more = "attrition: [0, 0, 0.25, 0.5]", "outcome: continuous", "effect: 1"
    trial = trialspec.parse(changed(WEDGE, *lines, *more, f"components: {items}"))
    rows, model = trialspec.dataset(trial), trialspec.compile(trial).model
    blocks = [own for _, own in rows.groupby("block")]

    def matrices(own, point):
        period, cluster, person, dose = (
            own[name].to_numpy(float) for name in ("period", "cluster", "person", "treatment")
        )
        lag = np.abs(period[:, None] - period)
        V = with_a_slope(point, dose[None])[0] + point[7] ** 2 * np.eye(len(own))
        V += (cluster[:, None] == cluster) * point[3] ** 2 * point[4] ** lag
        V += (person[:, None] == person) * point[5] ** 2 * point[6] ** lag
        return np.column_stack([period[:, None] == np.arange(1, 5), dose]), V

    start, y, random = (
        np.array([1, 0, 1.4, 1, 0.6, 1.7, 0.7, 1]),
        np.zeros(len(rows)),
        np.random.default_rng(1),
    )
    for own in blocks:
        y[own.index] = np.linalg.cholesky(matrices(own, start)[1]) @ random.normal(size=len(own))

    def gls(point):
        gram, deviance = 0, 0
        for own in blocks:
            X, V = matrices(own, point)
            both = np.column_stack([X, y[own.index]])
            gram, deviance = (
                gram + both.T @ np.linalg.solve(V, both),
                deviance + np.linalg.slogdet(V)[1],
            )
        C = np.linalg.inv(gram[:-1, :-1])
        beta = C @ gram[:-1, -1]
        deviance += gram[-1, -1] - beta @ gram[:-1, -1] - np.linalg.slogdet(C)[1]
        return deviance / 2, beta[-1], C[-1, -1]

    best = least(lambda point: gls(point)[0], start, 0.1)
    _, effect, variance = gls(best)
    gradient = slopes(lambda point: gls(point)[2], best)
    information = curvature(lambda point: gls(point)[0], best)
    ddf = 2 * variance**2 / (gradient @ np.linalg.solve(information, gradient))
    fit = reml.fit(model, of_a_cohort_with_dropout(model, rows, y[:, None]))
    assert (fit.converged[0], fit.on_boundary[0]) == (True, False)
    found = fit.estimates[0, 0], fit.reference.covariance[0, 0, 0], fit.reference.ddf[0]
    assert found == pytest.approx((effect, variance, ddf), rel=0.001, abs=1e-4)
