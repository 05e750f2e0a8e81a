"""Lark's parse trees as the nodes of the syntax tree."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from lark import Token, Tree

from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source, Span
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.forms import form_of, leaves, spelt
from trialspec.dsl.parsing.numerals import value_of
from trialspec.dsl.parsing.scanner import Phrase
from trialspec.dsl.parsing.tokens import normal, span_of, unquoted

_OPERATORS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "SLASH": "/"}


def match_of(item: Tree[Token], values: Iterable[syntax.Atom], span: Span) -> syntax.Match:
    phrases = [leaf for leaf in leaves(item) if isinstance(leaf, Phrase)]
    nouns = {role: noun for phrase in phrases for role, noun in phrase.nouns.items()}
    typed = tuple((str(phrase), [*phrase.typed]) for phrase in phrases)
    return syntax.Match(form_of(item), tuple(values), span, nouns, typed)


def fraction_of(*parts: syntax.Atom, span: Span) -> syntax.Atom:
    top, bottom = parts
    has_percentage = top.span.is_percentage or bottom.span.is_percentage
    if not isinstance(bottom, syntax.Numeral) or bottom.value <= 0 or has_percentage:
        raise SpecError(Problem.NOT_A_FRACTION.at(span))
    if not isinstance(top, syntax.Numeral):
        return syntax.Unknown(span)
    # In decimal, so that `3 per 1000` is exactly the same number as `0.003`.
    value = Decimal(repr(top.value)) / Decimal(repr(bottom.value))
    return syntax.Numeral(float(value), span, bottom.value)


def statement_of(tree: Tree[Token], line: list[Token], source: Source) -> syntax.Statement:
    first, rules = tree.children[0], _rules(tree)
    is_lone = not isinstance(first, Phrase)
    typed = first.typed if isinstance(first, Phrase) else line[:1]
    head = syntax.Word(" ".join(map(normal, typed)), _span(Tree("head", [*typed]), source))
    label = tuple(_node(rule, source) for rule in rules if rule.data == "name")
    body, is_contrast = rules[len(label) :], tree.data == "contrast"
    matches = tuple(
        match_of(item, (_node(x, source) for x in leaves(item) if isinstance(x, Tree)), _span(item, source))
        for item in body
        if not is_contrast
    )  # fmt: skip
    expression = _node(body[0], source) if is_contrast else None
    span = head.span.through(_span(body[-1], source))
    return syntax.Statement(
        spelt(tree.data), head, label, matches, expression, span, line[-1].line or 1, is_lone
    )


def outline_of(tree: Tree[Token], line: list[Token], source: Source) -> syntax.Outline:
    label, body = _rules(tree)
    head = syntax.Word(normal(line[0]), span_of(line[0], source))
    has_items = body.data == "loose_items"
    items = _nodes(body, source) if has_items else ()
    expression = None if has_items else _node(body, source)
    span = head.span.through((expression or items[-1]).span)
    return syntax.Outline(head, _nodes(label, source), items, expression, span, line[-1].line or 1)


def _rules(tree: Tree[Token]) -> list[Tree[Token]]:
    return [child for child in tree.children if isinstance(child, Tree)]


def _end(node: Token | Tree[Token], side: int) -> Token:
    """The first token that was typed for it, or the last."""
    if isinstance(node, Tree):
        return _end(node.children[side], side)
    return node.typed[side] if isinstance(node, Phrase) else node


def _span(tree: Tree[Token], source: Source) -> Span:
    return span_of(_end(tree, 0), source).through(span_of(_end(tree, -1), source))


def _nodes(tree: Tree[Token], source: Source) -> tuple[Any, ...]:
    return tuple(_node(rule, source) for rule in _rules(tree))


def _node(tree: Tree[Token], source: Source) -> Any:
    first, last, span = _end(tree, 0), _end(tree, -1), _span(tree, source)
    match tree.data:
        case "amount" if first.type == "QUESTION":
            return syntax.Unknown(span)
        case "amount":
            value = value_of(last, span)
            return syntax.Numeral(0.0 - value if first.type == "MINUS" else value, span)
        case "fraction":
            return fraction_of(*_nodes(tree, source), span=span)
        case "text" | "name" if first.type == "STRING":
            return syntax.Text(unquoted(first), span)
        case "word" | "name":
            return syntax.Word(normal(first), span)
        case "gap":
            return syntax.Gap(span)
        case "list":
            return syntax.List(_nodes(tree, source), span)
        case "loose_item":
            return syntax.Item(_nodes(tree, source), span)
        case "signed":
            sign = syntax.Numeral(-1.0 if first.type == "MINUS" else 1.0, span)
            return syntax.Chain(sign, (("*", _nodes(tree, source)[0]),), span)
    # A sum, a product, or either in brackets.
    operand, *others = _nodes(tree, source)
    signs = [t.type for t in tree.children if isinstance(t, Token) and t.type in _OPERATORS]
    return syntax.Chain(
        operand, tuple(zip(map(_OPERATORS.__getitem__, signs), others, strict=True)), span
    )
