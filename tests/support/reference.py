"""Power by the textbook formulas, with a row for every observation and dense matrices."""

from types import SimpleNamespace

import numpy as np
from scipy import linalg, special, stats

_LEVELS = "cluster", "subcluster", "person"
_LINKS = {
    "identity": (np.positive, np.positive),
    "logit": (special.logit, special.expit),
    "log": (np.log, np.exp),
}


def _observations(design):
    rows, sizes = [], iter(design.sizes)
    clusters = [
        (batch, block, pattern)
        for batch in range(design.batches or 1)
        for pattern, count in zip(design.patterns, design.counts, strict=True)
        for block in range(design.blocks or 1)
        for _ in range(count)
    ]
    gone = np.broadcast_to(design.attrition, len(design.patterns[0]))
    for cluster, (batch, block, pattern) in enumerate(clusters):
        times = design.times(pattern)
        for period, (cell, size) in enumerate(zip(pattern, next(sizes), strict=True)):
            for ward in range(design.subclusters or 1):
                subcluster = 100 * cluster + ward + (10 * period if design.new_subclusters else 0)
                for member in range(round(size * (1 - gone[period]))):
                    person = len(rows) if design.churn is None else 100 * subcluster + member
                    units = batch, block, cluster, subcluster, period, person
                    rows.append((*units, *cell, *times[period]))
    return np.array(rows).T


def _variances(design):
    numbers = design.numbers
    if design.statement == "components":
        found = {"residual": 1} | {
            n: x for n, x in numbers.items() if "decay" not in n and "correlation" not in n
        }
    else:
        total = 4 if design.kind == "continuous" else 1
        within, between = (
            numbers.get(f"{n}-subcluster icc", numbers.get("icc")) for n in ("within", "between")
        )
        cac, iac, block = numbers["cac"], numbers.get("iac", 0), numbers.get("block icc", 0)
        subcluster_cac = numbers.get("subcluster cac", cac)
        found = {
            "block": total * block,
            "cluster": total * round(between * cac - block, 12),
            "cluster-period": total * between * (1 - cac),
            "subcluster": total * (within - between) * subcluster_cac,
            "subcluster-period": total * (within - between) * (1 - subcluster_cac),
            "person": total * (1 - within) * iac,
            "residual": total * (1 - within) * (1 - iac),
        }
    if design.new_subclusters:
        found["subcluster"] += found.pop("subcluster-period")
    for name, r2 in design.r2.items():
        found["residual" if name == "person" and design.churn is None else name] *= 1 - r2
    if design.blocks_fixed:
        found.pop("block")
    spread = (found["cluster"] * found.get("treatment", 0)) ** 0.5
    found["covariance"] = numbers.get("treatment correlation", 0) * spread
    for level in _LEVELS:
        spread = (found.get(level, 0) * found.get(f"{level} slope", 0)) ** 0.5
        found[f"{level} covariance"] = numbers.get(f"{level} slope correlation", 0) * spread
    return {name: value for name, value in found.items() if value}


def _time(design, batch, period):
    calendar = period + batch * design.every
    if design.time == "none":
        return []
    if design.time_shared or not design.batches:
        return (
            [calendar]
            if design.time == "linear"
            else [calendar == t for t in np.unique(calendar)[1:]]
        )
    if design.time == "linear":
        return [batch, period, batch * period]
    return [100 * batch + period == cell for cell in np.unique(100 * batch + period)[1:]]


def _effect_columns(design, condition, dose, exposure, elapsed):
    """Those of X, and the weights of them that give each condition's tested effect."""
    columns, weights = [], []
    for n in range(1, len(design.effects) + 1):
        own, fitted = dose * (condition == n), design.estimand or design.course
        if isinstance(fitted, str):
            columns.append(own * (elapsed if fitted == "slope" else 1))
            weights.append([1])
            continue
        times = np.unique(exposure[condition == n])
        first, last = design.estimand or (1, np.inf)
        columns += [own * (exposure == time) for time in times]
        weights.append((tested := (first <= times) & (times <= last)) / tested.sum())
    return columns, linalg.block_diag(*weights)


def _predictor(design, calendar, period, condition, dose, exposure, elapsed):
    """The link of the mean over those who always, never and sometimes get the intervention."""

    def grown(exposure, elapsed):
        if isinstance(design.course, list):
            return np.array([0, *design.course])[exposure.astype(int)]
        return elapsed if design.course == "slope" else 1

    link, inverse = _LINKS[design.link]
    untreated = link(design.control) + np.array(design.trend)[calendar.astype(int)]
    own = dose * np.array([0, *design.effects])[condition.astype(int)] * grown(exposure, elapsed)
    # Where an effect that changes has contamination, the arms have one baseline and no gaps.
    whole = design.effects[0] * grown(period, period)
    always, never = design.contamination, 1 - design.take_up
    kinds = (always, whole), (never, 0), (1 - always - never, own)
    return link(sum(share * inverse(untreated + effect) for share, effect in kinds))


def matrices(design):
    batch, block, cluster, subcluster, period, person, *given = _observations(design)
    dose, (effects, weights) = given[1], _effect_columns(design, *given)
    further = [block == n for n in range(1, design.blocks if design.blocks_fixed else 0)]
    if "cluster" in design.r2:
        # The first two clusters are alike, so their difference is orthogonal to all else.
        further.append(1.0 * (cluster == 0) - (cluster == 1))
    X = np.column_stack([np.ones(len(period)), *_time(design, batch, period), *further, *effects])
    eta = _predictor(design, period + batch * design.every, period, *given)
    risk = special.expit(eta)
    working = {"identity": 1 + 0 * eta, "logit": 1 / (risk * (1 - risk)), "log": np.exp(-eta)}[
        design.link
    ]

    lag = np.abs(period[:, None] - period)
    in_block, together, in_subcluster, same = (
        n[:, None] == n for n in (block, cluster, subcluster, person)
    )
    decay, person_decay = (design.numbers.get(name, 1.0) for name in ("decay", "person decay"))
    shared = np.where(lag == 0, 1, 1 - (design.churn or 0))
    parts = {
        "block": in_block,
        "block treatment": in_block * np.outer(dose, dose),
        "cluster": together * decay**lag,
        "cluster-period": together * (lag == 0),
        "subcluster": in_subcluster * decay**lag,
        "subcluster-period": in_subcluster * (lag == 0),
        "person": same * shared * person_decay**lag,
        "residual": np.diag(working if design.statement == "components" else 1 + 0 * eta),
        "treatment": together * np.outer(dose, dose),
        "covariance": together * (dose[:, None] + dose),
    }
    for level, shares_it in zip(_LEVELS, (together, in_subcluster, same), strict=True):
        parts[f"{level} slope"] = shares_it * np.outer(period, period)
        parts[f"{level} covariance"] = shares_it * (period[:, None] + period)
    if design.statement == "correlation":
        parts = {name: part * np.sqrt(np.outer(working, working)) for name, part in parts.items()}
    variances = _variances(design)
    V = sum(value * parts[name] for name, value in variances.items())
    slopes = [1.0 * parts[name] for name in variances]
    if "block" in variances and "block treatment" in variances:
        slopes.append(in_block * (dose[:, None] + dose))
    if "covariance" in variances and "cluster covariance" in variances:
        slopes.append(together * (np.outer(dose, period) + np.outer(period, dose)))
    if design.churn and design.statement == "components" and design.kind != "continuous":
        # What an open cohort does not carry over is no part of a binomial or Poisson residual.
        slopes.append(np.eye(len(V)))
    for names, rate in ((("cluster", "subcluster"), decay), (("person",), person_decay)):
        by_rate = sum(variances.get(name, 0) * parts[name] * lag for name in names)
        if rate < 1 and by_rate.any():
            slopes.append(by_rate / by_rate.max())

    cell, subcell = 100 * cluster + period, 100 * subcluster + period
    factors = {
        "block": block,
        "block treatment": block,
        "cluster": cell if decay < 1 else cluster,
        "cluster-period": cell,
        "subcluster": subcell if decay < 1 else subcluster,
        "subcluster-period": subcell,
        "person": np.arange(len(cell)) if person_decay < 1 else person,
        "treatment": cluster,
        "cluster slope": cluster,
        "subcluster slope": subcluster,
        "person slope": person,
    }
    multiplied = {"treatment": dose[:, None], "slope": period[:, None]}
    Z = [
        (factor[:, None] == np.unique(factor)) * multiplied.get(name.split()[-1], 1)
        for name, factor in factors.items()
        if name in variances
    ]
    counted = {
        "clusters": lambda: len(np.unique(cluster)) - len(weights) - 1 - len(further),
        "containment": lambda: len(X) - np.linalg.matrix_rank(np.hstack([X, *Z])),
        "cluster-periods": lambda: len(np.unique(cell)) - X.shape[1],
        "residual": lambda: len(X) - X.shape[1],
        "normal": lambda: np.inf,
    }
    # With unequal clusters that difference is not orthogonal, and only its count is wanted.
    kept = [n for n in range(X.shape[1]) if n != X.shape[1] - len(effects) - 1]
    fitted = X[:, kept] if "cluster" in design.r2 and design.rule in counted else X
    L = weights @ np.eye(fitted.shape[1])[-len(effects) :]
    inner = {"parts": parts, "variances": variances, "calendar": period + batch * design.every}
    return SimpleNamespace(X=fitted, V=V, L=L, eta=eta, slopes=slopes, counted=counted, **inner)


def _small_sample(model, inverse, C, rule):
    X, L, slopes = model.X, model.L, model.slopes
    projection = inverse - inverse @ X @ C @ X.T @ inverse
    products = [projection @ slope for slope in slopes]
    information = np.array([[np.sum(a * b.T) / 2 for a in products] for b in products])
    W = np.linalg.pinv(information, rcond=1e-10)
    weighted = inverse @ X
    P = [weighted.T @ slope @ weighted for slope in slopes]
    each = []
    for row in np.linalg.eigh(L @ C @ L.T)[1].T @ L:
        gradient = np.array([row @ C @ p @ C @ row for p in P])
        if np.linalg.norm(gradient - information @ W @ gradient) > 1e-3 * np.linalg.norm(gradient):
            # The test depends on a variance that the data say nothing about.
            return C, 0
        each.append(2 * (row @ C @ row) ** 2 / (gradient @ W @ gradient))
    mean = np.mean([nu / (nu - 2) if nu > 2 else 2 for nu in each])
    ddf = each[0] if np.ptp(each) < 1e-7 else 2 if min(each) <= 2 else 2 * mean / (mean - 1)
    if rule == "satterthwaite":
        return C, ddf
    bias = sum(
        W[i, j] * (weighted.T @ a @ inverse @ b @ weighted - P[i] @ C @ P[j])
        for i, a in enumerate(slopes)
        for j, b in enumerate(slopes)
    )
    return C + 2 * C @ bias @ C, ddf


def power(design):
    """Kenward and Roger's joint test is left to pbkrtest, in the tests of the R backends."""
    model = matrices(design)
    inverse = np.linalg.inv(model.V)
    C = np.linalg.inv(model.X.T @ inverse @ model.X)
    estimate = model.L @ C @ model.X.T @ inverse @ model.eta
    if design.rule in model.counted:
        ddf = model.counted[design.rule]()
    else:
        C, ddf = _small_sample(model, inverse, C, design.rule)
    ncp, q, alpha = (
        estimate @ np.linalg.solve(model.L @ C @ model.L.T, estimate),
        len(estimate),
        design.alpha,
    )
    shift = ncp**0.5 * np.sign(estimate[0] * (design.effects[0] or 1))
    if ddf == 0:
        value = None
    elif design.one_sided and ddf == np.inf:
        value = stats.norm.cdf(shift - stats.norm.isf(alpha))
    elif design.one_sided:
        value = stats.nct.sf(stats.t.isf(alpha, ddf), ddf, shift)
    elif ddf == np.inf:
        value = stats.ncx2.sf(stats.chi2.isf(alpha, q), q, ncp)
    else:
        value = stats.ncf.sf(stats.f.isf(alpha, q, ddf), q, ddf, ncp)
    return SimpleNamespace(power=value, ncp=ncp, ddf=ddf, observations=len(model.X))
