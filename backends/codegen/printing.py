"""Expressions as text, with the brackets that precedence needs. R and SAS agree on its order."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from trialspec.backends.codegen.expressions import Call, Expression, Number, Setting, Variable

_AND, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _WHOLE = range(7)
# An operator's precedence, and the least that its left and right operands need to go unbracketed.
_OPERATORS = {
    "&": (_AND, _AND, _AND),
    **dict.fromkeys(("==", "!=", "<=", ">"), (_COMPARISON, _SUM, _SUM)),
    "+": (_SUM, _SUM, _SUM),
    "-": (_SUM, _SUM, _PRODUCT),
    "*": (_PRODUCT, _PRODUCT, _PRODUCT),
    "/": (_PRODUCT, _PRODUCT, _SIGN),
    "^": (_POWER, _WHOLE, _SIGN),
}


def number(value: float) -> str:
    return f"{value + 0.0:.15g}"


def identifier(words: str) -> str:
    return re.sub("[ -]", "_", words)


class Printer(NamedTuple):
    # The operators that the language spells otherwise than R, and its mark before a setting.
    spellings: Mapping[str, str]
    setting_mark: str

    def code(self, expression: Expression, least: int = _AND) -> str:
        text, precedence = self._written(expression)
        return text if precedence >= least else f"({text})"

    def _written(self, expression: Expression) -> tuple[str, int]:
        match expression:
            case Number(value):
                return number(value), _SIGN if value < 0 else _WHOLE
            case Variable(name):
                return self.setting_mark * isinstance(expression, Setting) + name, _WHOLE
            case Call("-", [operand]):
                return f"-{self.code(operand, _POWER)}", _SIGN
            case Call("[", [array, *subscripts]):
                return (
                    f"{self.code(array, _WHOLE)}[{', '.join(map(self.code, subscripts))}]",
                    _WHOLE,
                )
            case Call(operator, [left, right]) if operator in _OPERATORS:
                precedence, on_left, on_right = _OPERATORS[operator]
                parts = self.code(left, on_left), self.spellings.get(operator, operator)
                space = "" if operator == "^" else " "
                return space.join([*parts, self.code(right, on_right)]), precedence
        assert isinstance(expression, Call)
        return f"{expression.function}({', '.join(map(self.code, expression.arguments))})", _WHOLE


R = Printer({}, "")
SAS = Printer({"^": "**", "==": "=", "!=": "^=", "&": "and"}, "&")
