"""Checks on the size of an expression, and exact values for the numbers in a law file."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..support.errors import Place
from . import limits
from .functions import ELEMENTARY
from .parser import Parser
from .syntax import Node

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
}
RELATIONS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ON_FLOATS: dict[str, Callable[..., float]] = {
    **OPERATORS,
    "^": math.pow,
    "sqrt": math.sqrt,
    "ln": math.log,
    "log": math.log,
    "exp": math.exp,
    "pi": lambda: math.pi,
    **{name: getattr(math, name) for name in ELEMENTARY},
    **RELATIONS,
    "sign": lambda x: math.copysign(1, x) if x else 0,
    "min": min,
    "max": max,
    "and": min,
    "or": max,
}


def is_too_large(root: Node) -> bool:
    """Return whether a tree is too big to recurse over, or to do algebra on."""
    pending, count = [(root, 1)], 0
    while pending:
        node, depth = pending.pop()
        count += 1
        if count > limits.EXPRESSION_NODES or depth > limits.EXPRESSION_DEPTH:
            return True
        pending += [(arg, depth + 1) for arg in node.args]
    return False


def check_size(root: Node, place: Place) -> None:
    """Refuse a tree that is too large, or whose numbers are out of all range."""
    if is_too_large(root):
        raise place.error(
            "the expression is too large, with the numbers that its constants stand for",
            f"The limits are {limits.EXPRESSION_NODES} symbols, and "
            f"{limits.EXPRESSION_DEPTH} operations in a row or nested.",
        )
    _estimate(root, place)


def _estimate(node: Node, place: Place) -> float | None:
    """Return the rough value of a constant expression; None if it has a name in it."""
    if node.op == "if":
        # The side that a constant condition leaves out may be undefined.
        holds = _estimate(node.args[0], place)
        if holds is not None:
            return _estimate(node.args[1 if holds else 2], place)
    if node.op in ("name", "number", "inf", "undefined"):
        return float(node.value) if node.op == "number" else None
    args = [_estimate(arg, place) for arg in node.args]
    try:
        if node.op == "^" and abs(args[1] or 0) > limits.EXPONENT:
            raise OverflowError
        if node.op == "/" and args[1] == 0:
            raise ZeroDivisionError
        value = None if None in args or node.op == "use" else ON_FLOATS[node.op](*args)
        if value is not None and math.isinf(value):
            raise OverflowError
    except OverflowError:
        raise place.error(
            "a number or an exponent is too large",
            f"The limits are 1e{limits.MAGNITUDE} for numbers and {limits.EXPONENT} for exponents.",
        ) from None
    except (ZeroDivisionError, ValueError):
        raise place.error(
            "the expression divides by zero, or takes a root or logarithm that is not real",
            "Check its signs and brackets.",
        ) from None
    return value


def exact_number(key: str, text: str, place: Place) -> Fraction:
    """Return the value of a number, or of arithmetic on numbers such as 4*10^3."""
    return exact_value(Parser(key, text, place, ()).expression(), place)


def exact_value(root: Node, place: Place) -> Fraction:
    """Return the value of a tree without names; what is irrational is rounded to a float."""
    check_size(root, place)

    def value(node: Node) -> Fraction:
        if node.op == "number":
            return node.value
        args = [value(arg) for arg in node.args if node.op != "if"]
        if node.op in OPERATORS and (node.op != "/" or args[1]):
            return Fraction(OPERATORS[node.op](*args))
        if node.op == "^" and args[1].denominator == 1 and args[0]:
            bits = (args[0].numerator * args[0].denominator).bit_length()
            if bits * abs(args[1]) <= limits.EXACT_BITS:
                return args[0] ** int(args[1])
        return Fraction(_estimate(node, place) or 0)

    return value(root)
