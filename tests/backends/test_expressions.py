"""A printed formula has the value that Python gives the same steps on plain numbers."""

import math
import operator
import random
from contextlib import suppress

import pytest
import sas
from rscript import rscript

from trialspec.backends.codegen import families
from trialspec.backends.codegen.expressions import (
    ONE,
    ZERO,
    Number,
    Setting,
    Variable,
    call,
    exp,
    log,
    sqrt,
)
from trialspec.backends.codegen.printing import SAS, R
from trialspec.compiler.ir import families as compiled

A, B, S = Variable("a"), Variable("b"), Setting("s")
LEAVES = [
    *((A, 1.75), (B, -0.625), (S, 2.25), (Variable("v").at(2), 5.5)),
    *((Number(x), x) for x in (0, 1, 2, -1, 0.5, -3.25)),
]


def alike(function, operands):
    return function, function, operands


# What builds a formula, what gives its value, and how many operands they take.
STEPS = [
    *(alike(f, 2) for f in (operator.add, operator.sub, operator.mul, operator.truediv) * 3),
    *(alike(f, 1) for f in (operator.neg, operator.neg, lambda x: 1 - x, lambda x: 2 / x)),
    *[(operator.pow, math.pow, 2)] * 3,
    *((log, math.log, 1), (exp, math.exp, 1), (sqrt, math.sqrt, 1)),
]


def drawn(chance, depth):
    if not depth or chance.random() < 0.15:
        return chance.choice(LEAVES)
    build, work_out, count = chance.choice(STEPS)
    formulas, values = zip(*(drawn(chance, depth - 1) for _ in range(count)), strict=True)
    value = work_out(*values)
    # Beyond these sizes, rounding would decide.
    if value and not 1e-4 < abs(value) < 1e4:
        raise ArithmeticError
    return build(*formulas), value


@pytest.fixture(scope="module")
def sample():
    """Formulas, and their values."""
    chance, found = random.Random(1), []
    while len(found) < 3000:
        with suppress(ArithmeticError, ValueError):
            found.append(drawn(chance, 4))
    formulas, values = zip(*found, strict=True)
    return formulas, pytest.approx(values, rel=1e-7, abs=1e-9)


@pytest.mark.r
def test_r_finds_the_value_of_a_printed_formula(sample, tmp_path):
    formulas, values = sample
    lines = [f"cat(sprintf('%.17g ', {R.code(formula)}))" for formula in formulas]
    code = "\n".join(["a <- 1.75; b <- -0.625; s <- 2.25; v <- c(0, 5.5)", *lines])
    assert tuple(map(float, rscript(code, tmp_path).split())) == values


def test_sas_finds_the_value_of_a_printed_formula(sample):
    formulas, values = sample
    lines = [f"x = {SAS.code(formula)}; output;" for formula in formulas]
    start = "%let s = 2.25; data d; a = 1.75; b = -0.625; array v[2] _temporary_ (0 5.5);"
    (step,) = sas.steps("\n".join([start, *lines, "run;"]))
    assert tuple(sas.data_step(step).x) == values


@pytest.mark.parametrize(
    ("formula", "in_r", "in_sas"),
    [
        ((1 - S) * A * (B / S**2), "(1 - s) * a * b / s^2", "(1 - &s) * a * b / &s**2"),
        (A - (B - 1) / (A * B), "a - (b - 1) / (a * b)", "a - (b - 1) / (a * b)"),
        ((-A) ** 2 - -(B**-0.5), "(-a)^2 + b^-0.5", "(-a)**2 + b**-0.5"),
        ((A / A) ** 2 / (B * ONE) + ZERO * S, "1 / b", "1 / b"),
        (
            call("&", call("==", A, 1), call("!=", call(">", B, S + 1), 0)),
            "a == 1 & (b > s + 1) != 0",
            "a = 1 and (b > &s + 1) ^= 0",
        ),
    ],
)
def test_a_formula_is_written_as_a_person_would(formula, in_r, in_sas):
    assert (R.code(formula), SAS.code(formula)) == (in_r, in_sas)


def test_a_formula_knows_the_names_that_are_left_in_it():
    assert (log(A.at(S)) + ZERO * B).names == {"a", "s"}


def test_every_family_and_link_has_its_formulas():
    assert set(families.FAMILIES) == set(compiled.FAMILIES.values())
    canonical = {family.canonical_link for family in families.FAMILIES}
    assert set(families.LINKS) == {*compiled.LINKS.values(), *canonical}
