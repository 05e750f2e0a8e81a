"""Edits that a program cannot follow. Each is a SAS condition, under which it gives no power."""

from collections.abc import Iterator

from trialspec.backends.codegen.expressions import Expression, Setting, Variable, call, names_in
from trialspec.backends.codegen.sas.degrees import OBSERVATIONS, UNITS
from trialspec.backends.codegen.sas.steps import Program
from trialspec.compiler.ir.hypotheses import Sides

# Above what rounding and GLIMMIX's convergence leave of a difference.
_TOLERANCE = 1e-4


def of_the_model(program: Program) -> Iterator[Expression]:
    """Edits that need other statements: a random effect comes or goes, or one of time does."""
    formulas = program.formulas
    for each in program.random:
        for column in each.columns:
            yield call("<=" if each in program.present else "!=", Setting(f"v_{column.name}"), 0)
    used = names_in([*formulas.variances.values(), *formulas.arm_variances])
    used |= {each.rate for each in program.present}
    unused = {name: value for name, value in formulas.inputs.items() if name not in used}
    for name, value in (formulas.unfollowed | unused).items():
        yield call("!=", Setting(name), value)


def of_given_degrees(program: Program) -> Iterator[Expression]:
    """Any edit of the design or the variances. Those that keep its counts move a test's statistic."""
    model = program.model
    yield call("!=", OBSERVATIONS, round(model.groups.observations[0]))
    yield call("!=", UNITS, round(model.groups.randomized[0]))
    statistic = Variable("fvalue" if model.main_test.sides is Sides.TWO else "stderr")
    for place, test in enumerate(program.tests, 1):
        moved = call("abs", statistic - float(f"{test.statistic:.7g}"))
        allowed = float(f"{_TOLERANCE * test.statistic + 1e-12:.1g}")
        yield call("&", call("==", Variable("_n_"), place), call(">", moved, allowed))
