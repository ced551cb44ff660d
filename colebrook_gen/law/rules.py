"""Reading how a quantity is found: its equation or cases, its root and its regimes."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction

from ..support.errors import nearest
from ..support.text import shortened
from . import limits
from .arithmetic import check_size, exact_value
from .blends import BLENDS
from .document import Value
from .model import POSITIVE, Case, Interval, Regimes, Rule, Use
from .parser import Parser
from .syntax import INFINITY, Node, apply, named, number
from .typography import normalise
from .values import check_order, read_choice, read_ends, required

RULE_KEYS = ("equation", "coefficients", "cases", "root", "regimes")
DERIVED_KEYS = ("unit", "replaces", "headers", "description")
_COEFFICIENTS = ("c0", "c1", "c2", "c3")


@dataclass(frozen=True)
class RuleReader:
    declared: Collection[str]
    flows: Collection[str]  # what regimes may go by
    uses: Collection[Use] = ()

    def _parser(self, value: Value) -> Parser:
        return Parser(value.key, value.text(), value.place, self.declared, self.uses)

    def expression(self, value: Value) -> Node:
        node = self._parser(value).expression()
        check_size(node, value.place)
        return node

    def constant(self, value: Value) -> Node:
        if isinstance(value.content, dict):
            example = f"{value.key}: {{value: 4*Q/(pi*D^2), unit: m/s}}"
            formula = required(
                value.fields(("value", *DERIVED_KEYS), example), "value", value, example
            )
            value = replace(formula, key=value.key)
        return self.expression(value)

    def conditions(self, value: Value) -> tuple[Node, ...]:
        """Read one condition, or a list of them."""
        items = [value] if isinstance(value.content, str) else value.items("[Re >= 4000, ks < D]")
        if len(items) > limits.CONDITIONS:
            raise value.place.error(
                f"{len(items)} conditions", f"The limit is {limits.CONDITIONS}."
            )
        found = tuple(self._parser(item).condition() for item in items)
        for node, item in zip(found, items, strict=True):
            check_size(node, item.place)
        return found

    def step(self, name: str, value: Value) -> Rule:
        example = f"{value.key}: {{equation: ..., root: [0, inf]}}"
        plain = isinstance(value.content, str)
        fields = (
            {"equation": value} if plain else value.fields((*RULE_KEYS, *DERIVED_KEYS), example)
        )
        return self.rule(name, fields, value)

    def rule(self, name: str, fields: dict[str, Value], parent: Value) -> Rule:
        root = self._root(fields.get("root"), POSITIVE)
        if "cases" in fields:
            self._only_one(fields, "cases")
            cases = self._cases(name, fields["cases"], root)
        else:
            cases = (self._case(name, fields, parent, root),)
        return Rule(name, cases, self._regimes(fields["regimes"]) if "regimes" in fields else None)

    def _only_one(self, fields: dict[str, Value], key: str) -> None:
        for other in ("equation", "coefficients"):
            if other != key and other in fields:
                raise fields[key].place.error(
                    f"both '{other}' and '{key}' are given", "Keep one of them."
                )

    def _cases(self, name: str, value: Value, root: Interval) -> tuple[Case, ...]:
        example = "{when: Re < 2000, equation: f = 64/Re}"
        items, cases = value.items(f"- {example}"), []
        if not 1 <= len(items) <= limits.CASES:
            cure = f"Give at least 1; the limit is {limits.CASES}."
            raise value.place.error(f"{len(items)} cases", cure)
        for item in items:
            fields = item.fields(("when", "equation", "coefficients", "root"), example)
            if "when" not in fields and item is not items[-1]:
                raise item.place.error(
                    "this case has no 'when', so those after it would never be reached",
                    "Give it a condition, or make it the last.",
                )
            cases.append(self._case(name, fields, item, self._root(fields.get("root"), root)))
        return tuple(cases)

    def _case(self, name: str, fields: dict[str, Value], parent: Value, root: Interval) -> Case:
        when = self._parser(fields["when"]).condition() if "when" in fields else None
        if "coefficients" in fields:
            self._only_one(fields, "coefficients")
            value, sides = fields["coefficients"], self._coefficients(name, fields["coefficients"])
        else:
            value = required(fields, "equation", parent, "equation: 1/sqrt(f) = -2*log10(K/3.7)")
            sides = self._parser(value).equation()
        for node in (*sides, *([when] if when else [])):
            check_size(node, value.place)
        return Case(when, apply("=", *sides), root, value.place)

    def _coefficients(self, name: str, value: Value) -> tuple[Node, Node]:
        example = "{c0: 0, c1: 2/ln(10), c2: K/3.7, c3: 2.51/Re}"
        given = value.fields(_COEFFICIENTS, example)
        c0, c1, c2, c3 = (
            self.expression(required(given, c, value, example)) for c in _COEFFICIENTS
        )
        for key, node in zip(_COEFFICIENTS, (c0, c1, c2, c3), strict=True):
            if name in node.names:
                raise given[key].place.error(
                    f"{key} holds the unknown", "Write an 'equation' instead."
                )
        if c1 == number(0):
            raise given["c1"].place.error("c1*c3 must be positive, but c1 is 0", "Correct c1.")
        sqrt = apply("sqrt", named(name))
        logarithm = apply("ln", apply("+", c2, apply("/", c3, sqrt)))
        return apply("/", number(1), sqrt), apply("-", c0, apply("*", c1, logarithm))

    def _root(self, value: Value | None, otherwise: Interval) -> Interval:
        if not value:
            return otherwise
        nodes: list[Node] = []
        sizes: list[Fraction | float | None] = []
        for end in read_ends(value, "'root'"):
            endless = re.fullmatch(r"([-+]?) ?(\.?inf|infinity|∞)", normalise(end.text()).lower())
            if endless and end.text().lstrip("+-") not in self.declared:
                nodes.append(apply("neg", INFINITY) if endless[1] == "-" else INFINITY)
                sizes.append(-math.inf if endless[1] == "-" else math.inf)
            else:
                nodes.append(self.expression(end))
                sizes.append(None if nodes[-1].names else exact_value(nodes[-1], end.place))
        low, high = sizes
        check_order(
            -math.inf if low is None else low, math.inf if high is None else high, value, "'root'"
        )
        return Interval(nodes[0], nodes[1], value.place)

    def _regimes(self, value: Value) -> Regimes:
        example = "{by: Re, laminar: 64/Re, transition: [2000, 4000], blend: cubic}"
        fields = value.fields(("by", "laminar", "transition", "blend"), example)
        by, laminar, transition = (
            required(fields, key, value, example) for key in ("by", "laminar", "transition")
        )
        name = normalise(by.text())
        if name not in self.flows:
            cure = nearest(
                name, self.flows, "Name a constant, or an input whose range is not negative."
            )
            raise by.place.error(f"regimes cannot go by '{shortened(name)}'", cure)
        single = isinstance(transition.content, str)
        blend = read_choice(fields.get("blend"), tuple(BLENDS), "jump" if single else "cubic")
        if single != (blend == "jump"):
            raise transition.place.error(
                f"this transition does not suit the blend '{blend}'",
                "A jump takes one number, and the other blends take [start, end].",
            )
        ends = [transition] * 2 if single else read_ends(transition, "the transition")
        start, end = (
            node if node.names else exact_value(node, transition.place)
            for node in map(self.expression, ends)
        )
        if isinstance(start, Fraction) and isinstance(end, Fraction) and not single:
            check_order(start, end, transition, "the transition")
        if isinstance(start, Fraction) and start <= 0:
            raise transition.place.error("the transition must start above 0", "Raise its start.")
        return Regimes(name, self.expression(laminar), start, end, blend, value.place)
