"""Edits that a program cannot follow. Each is a SAS condition, under which it gives no power."""

from collections.abc import Iterator

from trialspec.backends.codegen import variance_formulas
from trialspec.backends.codegen.recipe import number
from trialspec.backends.codegen.sas.degrees import refers_to
from trialspec.backends.codegen.sas.steps import Program
from trialspec.compiler.ir.hypotheses import Sides

# Above what rounding and GLIMMIX's convergence leave of a difference.
_TOLERANCE = 1e-4


def of_the_model(program: Program) -> Iterator[str]:
    """Edits that need other statements: a random effect comes or goes, or one of time does."""
    formulas = program.formulas
    for each in program.random:
        for part in filter(None, (each, each.slope)):
            yield f"&v_{part.name} {'<=' if each in program.present else '^='} 0"
    unfollowed = variance_formulas.unfollowed(program, formulas)
    yield from (f"&{name} ^= {number(value)}" for name, value in unfollowed.items())
    rates = (f"&{each.rate}" for each in program.present)
    used = " ".join([*formulas.variances.values(), *formulas.arm_variances, *rates])
    for name, value in formulas.inputs.items():
        if name not in unfollowed and not refers_to(name, used):
            yield f"&{name} ^= {number(value)}"


def of_given_degrees(program: Program) -> Iterator[str]:
    """Any edit of the design or the variances. Those that keep its counts move a test's statistic."""
    model = program.model
    yield f"&observations ^= {model.groups.observations[0]:.0f}"
    yield f"&units ^= {model.groups.randomized[0]:.0f}"
    name = "fvalue" if model.main_test.sides is Sides.TWO else "stderr"
    for place, test in enumerate(program.tests, 1):
        allowed = _TOLERANCE * test.statistic + 1e-12
        yield f"_n_ = {place} and abs({name} - {test.statistic:.7g}) > {allowed:.1g}"
