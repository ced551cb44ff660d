"""Differentiating expression trees. The reference has its own, so that it can catch sympy's use."""

from ..law.syntax import Node, apply, number

ZERO, ONE = number(0), number(1)


def _add(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else apply("+", a, b)


def _times(a: Node, b: Node) -> Node:
    return (
        ZERO if a is ZERO or b is ZERO else b if a is ONE else a if b is ONE else apply("*", a, b)
    )


def _over(a: Node, b: Node) -> Node:
    return ZERO if a is ZERO else apply("/", a, b)


def _minus(a: Node) -> Node:
    return ZERO if a is ZERO else apply("neg", a)


def differentiate(root: Node, name: str) -> Node:
    seen: dict[int, Node] = {}

    def rate(node: Node) -> Node:
        if not node.args:
            return ONE if node.op == "name" and node.name == name else ZERO
        if id(node) not in seen:
            seen[id(node)] = _rule(node, *map(rate, node.args))
        return seen[id(node)]

    return rate(root)


def _rule(node: Node, du: Node, dv: Node = ZERO) -> Node:
    u, v = node.args[0], node.args[-1]
    match node.op:
        case "+":
            return _add(du, dv)
        case "-":
            return _add(du, _minus(dv))
        case "neg":
            return _minus(du)
        case "*":
            return _add(_times(du, v), _times(u, dv))
        case "/":
            return _over(_add(du, _minus(_times(node, dv))), v)
        case "^":
            by_base = _times(_times(v, apply("^", u, apply("-", v, ONE))), du)
            return _add(by_base, _times(_times(node, apply("ln", u)), dv))
        case "sqrt":
            return _over(du, apply("+", node, node))
        case "exp":
            return _times(node, du)
        case "ln":
            return _over(du, u)
    return _over(du, apply("*", u, apply("ln", v)))


def implicit_rate(residual: Node, unknown: str, name: str, of: Node) -> Node:
    """The derivative of a tree by an input, with the unknown moving so that the residual stays 0."""
    moves = _minus(_over(differentiate(residual, name), differentiate(residual, unknown)))
    return _add(differentiate(of, name), _times(differentiate(of, unknown), moves))
