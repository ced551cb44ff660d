"""The check that a finished kernel's statements mean in every language what they mean here."""

from collections.abc import Iterable, Iterator, Sequence

from .analysis import flatten, in_scope, operands, targets, terms
from .language import Choice, Function, Invoke, Kernel, Return, Statement, Term, Vector


def flaws(kernel: Kernel) -> Iterator[str]:
    """Yield in words each name that has two meanings or no value, and each call that comes too early."""
    declared: dict[str, Function] = {}
    tables = {table.name for table in kernel.tables}
    vectors = {routine.function.name: list(routine.vectors) for routine in kernel.routines}
    vectors[kernel.routines[0].function.name] += filter(None, [kernel.inlined])
    for function in (*kernel.inlines, *kernel.functions):
        bodies = [function.body, *map(_as_body, vectors.get(function.name, ()))]
        found = ["it is declared twice"] * (function.name in declared)
        for body in bodies:
            found += [*_of_names(body, function.inputs), *_of_calls(body, declared, tables)]
        yield from (f"in the function '{function.name or 'value'}', {flaw}" for flaw in found)
        declared[function.name] = function


def _as_body(vector: Vector) -> tuple[Statement, ...]:
    """Return the statements of a block, with its two tests where they are made."""
    accept = Return((vector.accept,) if vector.accept else ())
    return (*vector.screen, Return((vector.gate,)), *vector.body, accept)


def _of_names(body: Sequence[Statement], inputs: Iterable[Term]) -> Iterator[str]:
    for statement, visible in in_scope(body, set(inputs)):
        read = {x for term in operands(statement) for x in term.walk() if x.op == "var"}
        yield from (f"{x.stem} is used before it is set" for x in read - visible)
        for x in targets(statement):
            others = {*visible, *targets(statement)} - {x}
            if any(other.printed == x.printed for other in others):
                yield f"{x.stem} names two values"
        if isinstance(statement, Choice):
            ends = (statement.body[-1], statement.otherwise[-1])
            if any(len(operands(end)) != len(statement.targets) for end in ends):
                yield f"a side of a choice does not set {statement.targets[0].stem}"


def _of_calls(
    body: Sequence[Statement], declared: dict[str, Function], tables: set[str]
) -> Iterator[str]:
    calls = [(s.function, s.args, s.targets) for s in flatten(body) if isinstance(s, Invoke)]
    calls += [(x.name, x.args, (x,)) for x in terms(body) if x.op == "apply"]
    for name, args, results in calls:
        if not (callee := declared.get(name)):
            yield f"'{name}' is called before it is declared"
        elif (len(args), len(results)) != (len(callee.inputs), len(callee.outputs)):
            yield f"the call of '{name}' does not fit its declaration"
    for name in {x.name for x in terms(body) if x.op == "lookup"} - tables:
        yield f"the table '{name}' is missing"
