"""Adding the tests of a law's `requires` to a routine that was written without them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import Conditional
from ...ir import language as ir
from ...ir.analysis import flatten
from ...ir.finishing import finished
from ...ir.language import Term, call, within
from ...law.program import Requirement
from ..dialects import Dialect
from ..expressions.builder import Builder
from ..expressions.checks import validate
from ..expressions.floats import finite
from ..expressions.lanes import Lanes, Range
from ..roots.verdict import NO_ROOT_FOUND
from ..unit import KernelContext
from .branching import Branching
from .branchless import Branchless


def required(
    unit: KernelContext, function: ir.Function, given: Mapping[Expr, Term], result: Expr = None
) -> ir.Function:
    """Return a function with the tests of the law's requirements.

    `given` has the law's inputs that the function takes, and `result` is what it gives, if it is
    the law's unknown or its flow. The requirements that need that are tested last.
    """
    requirements = unit.mapping.program.requirements
    if not requirements:
        return function
    sources = unit.mapping.program.sources
    late = [
        x for x in requirements if result and any(result.name in sources[n] for n in x.node.names)
    ]
    code = unit.start(dict(given), unit.scalar_dialect)
    with code.about("tested"):
        validate(code, given)
        _test(unit, code, [x for x in requirements if x not in late])
        if not late:
            return finished(replace(function, body=(*code.body, *function.body)))

        def finish(code: Builder, values: Sequence[Term]) -> None:
            found = values[0] if result == unit.mapping.unknown else call("abs", values[0])
            code.bind(result, found)
            _test(unit, code, late)
            code.give(*values)

        given_names = {x.name for x in (*given, result)}
        body = [s for s in function.body if not (isinstance(s, ir.Require) and s in code.body)]
        if _has_few_returns(body, 3 if all(x.node.names <= given_names for x in late) else 1):
            _before_each_return(code, body, finish)
        else:
            finish(code, _called(unit, code, function))
    return finished(replace(function, body=tuple(code.body)))


def _test(unit: KernelContext, code: Builder, requirements: Iterable[Requirement]) -> None:
    for item in requirements:
        condition = unit.mapping.requirement(item)
        if not condition.is_number:
            lowering = Branching(unit, unit.steps.given(code.known), [condition])
            code.require(lowering.test(code, condition), item.message)


def _has_few_returns(body: Sequence[ir.Statement], most: int) -> bool:
    """Return whether a body has at most so many returns, none in a loop, so that each can get its own tests."""
    branches = sum(isinstance(s, ir.If) for s in flatten(body))
    in_loops = (
        s for x in flatten(body) if isinstance(x, ir.Repeat | ir.Choice) for s in flatten([x])
    )
    is_plain = isinstance(body[-1], ir.Return) and not any(isinstance(s, ir.If) for s in in_loops)
    return is_plain and branches < most


def _before_each_return(
    code: Builder, body: Sequence[ir.Statement], finish: Callable[[Builder, Sequence[Term]], None]
) -> None:
    for statement in body:
        if isinstance(statement, ir.If):
            with code.branch(statement.condition) as inner:
                _before_each_return(inner, statement.body, finish)
        elif isinstance(statement, ir.Return):
            finish(code, statement.values)
        else:
            code.body.append(statement)


def _untested_name(function: ir.Function) -> str:
    return f"{function.name or 'value'}_untested"


def untested(unit: KernelContext, function: ir.Function) -> ir.Function:
    """Return the function that does a routine's work: its private copy, if `required` made one."""
    return unit.helpers.functions.get(_untested_name(function), function)


def _called(unit: KernelContext, code: Builder, function: ir.Function) -> tuple[Term, ...]:
    """Return a function's results, from a private copy of it."""
    summary = function.summary.removesuffix(".") + ", whether or not the law holds there."
    unit.helpers.add(core := replace(function, name=_untested_name(function), summary=summary))
    found = code.invoke(core, [f"found_{x.stem}" for x in function.outputs], *function.inputs)
    # To compare NaN would stop a program that traps exceptions.
    code.require(within(finite(found[0], signed=True)), NO_ROOT_FOUND)
    return found


def spoilt_unless_required(
    unit: KernelContext,
    code: Lanes,
    known: Mapping[Expr, Term],
    box: dict[Expr, Range],
    value: Term,
    dialect: Dialect | None,
) -> Term:
    """Test the requirements without branches, and return the value or NaN.

    `known` has the inputs, and may have the unknown.
    """
    view = replace(code, known=dict(known), box=box, ranges={}, guarded=True)
    for item in unit.mapping.program.requirements:
        condition = unit.mapping.requirement(item)
        if view.span(Conditional(condition, 1, 0)) != (1, 1):
            with view.about(view.name_for(condition)):
                lowering = Branchless(unit, unit.steps.given(known), [condition], dialect)
                test, compared = lowering.test(view, condition)
                value = view.spoil(test, view.unless_nan(value, *compared), "allowed")
    return value
