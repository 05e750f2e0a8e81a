"""Formulas for a program to work out. Python's operators build them, and 0 and 1 fold away."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

Operand: TypeAlias = "Expression | float"


class Expression:
    @property
    def names(self) -> set[str]:
        """Of the variables and settings in it."""
        if isinstance(self, Call):
            return names_in(self.arguments)
        return {self.name} if isinstance(self, Variable) else set()

    def __add__(self, other: Operand) -> "Expression":
        return call("+", self, other)

    def __sub__(self, other: Operand) -> "Expression":
        return call("-", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return call("-", other, self)

    def __mul__(self, other: Operand) -> "Expression":
        return call("*", self, other)

    def __truediv__(self, other: Operand) -> "Expression":
        return call("/", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return call("/", other, self)

    def __pow__(self, other: Operand) -> "Expression":
        return call("^", self, other)

    def __neg__(self) -> "Expression":
        return call("-", self)

    def at(self, *subscripts: Operand) -> "Expression":
        return call("[", self, *subscripts)


@dataclass(frozen=True)
class Number(Expression):
    value: float


@dataclass(frozen=True)
class Variable(Expression):
    name: str


class Setting(Variable):
    """One value for the whole program, such as a stated number. In SAS, a macro variable."""


@dataclass(frozen=True)
class Call(Expression):
    """A function, or an operator as R spells it."""

    function: str
    arguments: tuple[Expression, ...]


ZERO: Expression = Number(0)
ONE: Expression = Number(1)


def call(function: str, *operands: Operand) -> Expression:
    arguments = tuple(x if isinstance(x, Expression) else Number(x) for x in operands)
    match function, arguments:
        case ("+" | "-", [x, Number(0)]) | ("+", [Number(0), x]) | ("*", [Number(1), x]):
            return x
        case ("*" | "/" | "^", [x, Number(1)]) | ("^" | "sqrt", [Number(1) as x, *_]):
            return x
        case ("*" | "/", [Number(0), _]) | ("*", [_, Number(0)]):
            return ZERO
        case "^", [Number(0), Number(power)] if power > 0:
            return ZERO
        case "-" | "/", [x, y] if x == y:
            return ZERO if function == "-" else ONE
        case "-", [x, Call("-", [y])]:
            return x + y
    return Call(function, arguments)


log, exp, sqrt = (partial(call, function) for function in ("log", "exp", "sqrt"))


def names_in(expressions: Iterable[Expression]) -> set[str]:
    return {name for each in expressions for name in each.names}
