"""Evaluate an emitted SAS program, as SAS's documentation says that SAS would.

It knows only the statements that trialspec writes. A DATA step is turned into Python, and the
procedure's F statistics come from dense generalized least squares.
"""

import math
import re

import numpy as np
import pandas as pd
from scipy import special, stats

FUNCTIONS = {
    **{name: getattr(math, name) for name in ("sqrt", "log", "exp", "ceil")},
    "probf": lambda x, ndf, ddf, ncp: stats.ncf.cdf(x, ndf, ddf, ncp),
    "probt": stats.nct.cdf,
    "probchi": stats.ncx2.cdf,
    "probnorm": special.ndtr,
    "finv": stats.f.ppf,
    "tinv": stats.t.ppf,
    "cinv": lambda p, df: special.chdtri(df, 1 - p),
    "probit": stats.norm.ppf,
    "mod": math.fmod,
    "max": max,
    "min": min,
    "abs": abs,
    "round": round,
    "ifn": lambda condition, true, false: true if condition else false,
}


def _expanded(text, macros):
    return re.sub(r"&(\w+)", lambda found: str(macros.get(found[1], found[0])), text)


def steps(program):
    """The statements of each step, without comments and with every string emptied."""
    code = re.sub(
        r"/\*.*?\*/|'(?:[^']|'')*'", lambda m: "''" if m[0][0] == "'" else " ", program, flags=re.S
    )
    macros = {}

    def expanded(text):
        return _expanded(text, macros)

    for name, value in re.findall(r"%let (\w+) = (.*?);", code):
        is_formula = value.startswith("%sysevalf")
        # %SYSEVALF has operators, and no functions.
        formula = expanded(value).removeprefix("%sysevalf")
        macros[name] = repr(eval(formula, {"__builtins__": {}})) if is_formula else value
    code = expanded(re.sub("%let .*?;|title '';", "", code))
    return [
        [" ".join(statement.split()) for statement in step.split(";") if statement.strip()]
        for step in re.split(r"run;\s*quit;|run;|quit;", code)[:-1]
    ]


def _expression(text):
    text = re.sub(r"(?<![<>^])=", "==", text).replace("^=", "!=")
    return re.sub(r"(?<![\w.])\.(?![\w.])", "None", re.sub(r" in \((.*?)\)", r" in [\1]", text))


def _python(statement):
    if found := re.fullmatch(r"if (.*?) then (.*)", statement):
        return f"if {_expression(found[1])}: {_python(found[2])}"
    if found := re.fullmatch(r"([\w\[\], ]+?) = (.*)", statement):
        return f"{found[1]} = {_expression(found[2])}"
    return {"output": "OUTPUT()", "continue": "continue", "put ''": "logged = 1"}[statement]


def _array(shape, listed):
    shape = [int(length) for length in shape.split(",")]
    values = [None if value == "." else float(value) for value in listed.split()]
    assert len(values) in (0, math.prod(shape))
    places = [tuple(n + 1 for n in place) for place in np.ndindex(*shape)]
    return {place if shape[1:] else place[0]: value for place, value in zip(places, values)}  # noqa: B905


def data_step(statements, given=None):
    """The rows that it writes. Without `output` a step writes one, at its end."""
    scope, rows, lines, depth = {**FUNCTIONS, **(given or {})}, [], [], 0
    for statement in statements[1:]:
        if found := re.fullmatch(r"array (\w+)\[(.*?)\] _temporary_(?: \((.*)\))?", statement):
            scope[found[1]] = _array(found[2], found[3] or "")
        elif found := re.fullmatch(r"do (\w+) = (.*) to (.*)", statement):
            lines.append(
                f"{' ' * depth}for {found[1]} in range(int({found[2]}), int({found[3]}) + 1):"
            )
            depth += 1
        elif found := re.fullmatch(r"retain (\w+) (\d+)", statement):
            scope.setdefault(found[1], int(found[2]))
        elif statement == "end":
            depth -= 1
        elif not statement.startswith("set "):
            lines.append(" " * depth + _python(statement))
    assert depth == 0
    scope["OUTPUT"] = lambda: rows.append(
        {k: v for k, v in scope.items() if isinstance(v, int | float)}
    )
    exec("\n".join(lines if "output" in statements else [*lines, "OUTPUT()"]), scope)
    return pd.DataFrame(rows)


def _columns(data, effect, classes):
    """An effect is a product of variables. A class variable gives a column for each level."""
    names = [name for name in re.findall(r"\w+", effect) if name != "intercept"]
    values = data[[name for name in names if name not in classes]].prod(axis=1).to_numpy(float)
    factors = [name for name in names if name in classes]
    level = data.groupby(factors).ngroup().to_numpy() if factors else np.zeros(len(data), int)
    return values[:, None] * (level[:, None] == np.arange(level.max() + 1))


def _random_covariance(data, statement, classes, held):
    effects, subject, kind = re.fullmatch(
        r"random (.*) / subject=(.+?)(?: type=(\S+))?", statement
    ).groups()
    Z = np.hstack([_columns(data, effect, classes) for effect in effects.split()])
    if kind == "un":
        # UN(1,1), UN(2,1), UN(2,2), UN(3,1), and so on.
        G = np.zeros((Z.shape[1], Z.shape[1]))
        for i, j in zip(*np.tril_indices(len(G)), strict=True):
            G[i, j] = G[j, i] = next(held)
    else:
        variance, rate = next(held), next(held) if kind == "ar(1)" else 0
        G = variance * rate ** np.abs(np.subtract.outer(*[np.arange(Z.shape[1])] * 2))
    group = _columns(data, subject, classes)
    return Z @ G @ Z.T * (group @ group.T)


def _linearised(data, response, options):
    """GLIMMIX's pseudo-data at the exemplary means, and their variances."""
    mu = data[response.removesuffix("/one")].to_numpy()
    link, slope = {
        "logit": lambda: (np.log(mu / (1 - mu)), mu * (1 - mu)),
        "log": lambda: (np.log(mu), mu),
        "identity": lambda: (mu, 1),
    }[re.search(r"link=(\w+)", options)[1]]()
    return link, (mu * (1 - mu) if "binomial" in options else mu) / slope**2


def procedure(statements, data):
    """The row of the output table for each CONTRAST or ESTIMATE."""

    def starting(word):
        return [each.removeprefix(f"{word} ") for each in statements if each.startswith(f"{word} ")]

    classes = starting("class")[0].split()
    response, fixed, options = re.fullmatch(r"(\S+) = (.*) / (.*)", starting("model")[0]).groups()
    values = [float(value) for value in re.findall(r"\((\S+)\)", starting("parms")[0])]
    assert f"hold={','.join(str(n + 1) for n in range(len(values)))}" in starting("parms")[0]
    held = iter(values)
    V = sum(
        _random_covariance(data, f"random {each}", classes, held) for each in starting("random")
    )
    if statements[0].startswith("proc glimmix"):
        y, residual = _linearised(data, response, options)
    else:
        weights = (
            data[starting("weight")[0]].to_numpy() if starting("weight") else np.ones(len(data))
        )
        y, residual = data[response].to_numpy(), next(held) / weights
    assert next(held, None) is None
    blocks = {effect: _columns(data, effect, classes) for effect in ["intercept", *fixed.split()]}
    X, names = (
        np.hstack([*blocks.values()]),
        [name for name, block in blocks.items() for _ in block.T],
    )
    weighted = np.linalg.solve(V + np.diag(residual), X)
    C = np.linalg.pinv(X.T @ weighted, rcond=1e-11)
    for contrast in starting("contrast") + starting("estimate"):
        rows = [row.split() for row in contrast.removeprefix("''").split(",")]
        weights = [dict(zip(row[::2], map(float, row[1::2]), strict=True)) for row in rows]
        L = np.array([[row.get(name, 0) for name in names] for row in weights])
        estimate = L @ C @ weighted.T @ y
        if starting("contrast"):
            yield {
                "numdf": len(L),
                "fvalue": estimate @ np.linalg.solve(L @ C @ L.T, estimate) / len(L),
            }
        else:
            yield {"estimate": estimate[0], "stderr": (L @ C @ L.T)[0, 0] ** 0.5}


def _error_df(statements, data):
    classes = statements[1].removeprefix("class ").split()
    terms = statements[2].removeprefix("model expected = ")
    effects = ["intercept", *re.findall(r"[\w*]+(?:\(.*?\))?", terms)]
    assert set(classes) <= set(data)
    X = np.hstack([_columns(data, effect, classes) for effect in effects])
    return len(data) - np.linalg.matrix_rank(X.T @ X, hermitian=True)


def _counted(steps, data):
    """The macro variables that PROC SQL sets, from the data and from PROC GLM's output."""
    errors, macros = {}, {}
    for step in steps:
        if found := re.fullmatch(r"proc glm data=exemplary outstat=(\w+) noprint", step[0]):
            errors[found[1]] = _error_df(step, data)
            continue
        assert step[0] == "proc sql noprint"
        for query in step[1:]:
            what, name, table = re.fullmatch(r"select (\S+) into :(\w+) from (.*)", query).groups()
            if what == "df":
                macros[name] = errors[re.fullmatch(r"(\w+) where _source_ = ''", table)[1]]
            elif found := re.fullmatch(r"\(select distinct (.*) from exemplary\)", table):
                macros[name] = len(data[found[1].split(", ")].drop_duplicates())
            else:
                macros[name] = len({("count(*)", "exemplary"): data}[what, table])
    return macros


def run(program):
    """The exemplary dataset, and each contrast's power: None if it is missing, as the log then says."""
    first, model, *counting, last, _ = steps(program)
    data = data_step(first)
    macros = _counted(counting, data)
    last = [_expanded(statement, macros) for statement in last]
    retained, rows = [each.split()[1] for each in last if each.startswith("retain ")], []
    for n, test in enumerate(procedure(model, data), 1):
        kept = {name: rows[-1][name] for name in retained if rows}
        rows.append(data_step(last, {"_n_": n, **kept, **test}).iloc[0])
    assert all(("power" in row) != ("logged" in row) for row in rows)
    return data, [row.get("power") for row in rows]
