"""One ϖ solve for two steps of a family that are never needed at the same point."""

from collections.abc import Iterable

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import Conditional
from ...derivation.mapping import Mapping
from ...derivation.steps.chain_rule import Steps
from ...derivation.steps.forms import Varpi


def partner(
    mapping: Mapping, steps: Steps, step: Expr, others: Iterable[Expr]
) -> tuple[Expr, list[Expr]] | None:
    """Find another ϖ step that is never needed together with this one, so that one solve can serve both.

    Return it, with arguments that choose between those of the two.
    """
    solve = steps.forms[step]
    assert isinstance(solve, Varpi)
    for other in others:
        form = steps.forms[other]
        if other == step or not isinstance(form, Varpi) or form.family is not solve.family:
            continue
        if parting := mapping.contexts[step.name].parting(mapping.contexts[other.name]):
            condition, holds = parting
            then, otherwise = (solve, form) if holds else (form, solve)
            pairs = zip(then.arguments, otherwise.arguments, strict=True)
            merged = [
                steps.folded(Conditional(mapping.condition(condition), *pair)) for pair in pairs
            ]
            sources = (steps.sources[x] for expr in merged for x in expr.free_symbols)
            if not any(step in found or other in found for found in sources):
                return other, merged
    return None
