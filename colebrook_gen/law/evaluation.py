"""The value of an expression tree, in NumPy floats or any other arithmetic."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .arithmetic import OPERATORS
from .syntax import Node

Functions = Mapping[str, Callable[..., Any]]

_NUMPY: Functions = {
    **OPERATORS,
    "number": np.float64,
    "pi": lambda: np.pi,
    "^": np.power,
    "sqrt": np.sqrt,
    "ln": np.log,
    "log": lambda x, base: np.log(x) / np.log(base),
    "exp": np.exp,
    "abs": np.abs,
}


def evaluator(values: Mapping[str, Any], functions: Functions) -> Callable[[Node], Any]:
    """Evaluates trees at one point. A subtree that they share is computed once."""
    seen: dict[int, tuple[Node, Any]] = {}

    def evaluate(node: Node) -> Any:
        if node.op == "name":
            return values[node.name]
        if node.op == "number":
            return functions["number"](node.value)
        if id(node) not in seen:
            seen[id(node)] = node, functions[node.op](*[evaluate(arg) for arg in node.args])
        return seen[id(node)][1]

    return evaluate


def approximate(node: Node, values: Mapping[str, Any]) -> Any:
    """In floats, in the shape that the values broadcast to; NaN where it is not real."""
    arrays = {name: np.asarray(value, dtype=np.float64) for name, value in values.items()}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    with np.errstate(all="ignore"):
        return np.broadcast_to(evaluator(arrays, _NUMPY)(node), shape)
