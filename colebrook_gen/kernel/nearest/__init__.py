"""The correctly rounded result: a fast stage that knows when it is sure, and a slow one behind it."""

import contextlib
from dataclasses import replace

from ...ir.finishing import finished, finished_vector
from ...ir.language import Function, Routine, var
from ..expressions.lanes import NoVector
from ..unit import Unit
from .first import FirstStage
from .scope import check_scope
from .second import second_stage


def nearest_routine(unit: Unit) -> Routine:
    check_scope(unit.mapping)
    law, slow = unit.mapping.law, second_stage(unit)
    code, inputs = unit.start(unit.inputs, unit.scalar_dialect), tuple(unit.inputs.values())
    dialect, vectors = unit.array_dialect or unit.scalar_dialect, []
    assert dialect
    with contextlib.suppress(NoVector):
        vector = FirstStage(unit, replace(dialect, binary=True, shorten="")).vector(code)
        if unit.array_dialect:
            vectors.append(vector)
        if unit.scalar_dialect:
            *steps, last = vector.body
            with code.branch(vector.gate) as inside:
                inside.body += steps
                assert vector.accept
                with inside.branch(vector.accept) as certain:
                    certain.body.append(last)
    code.give(*code.invoke(slow, ["nearest"], *inputs))
    summary = f"The {law.meaning or 'result'} {law.unknown}, correctly rounded."
    outputs = (var(f"@@{law.unknown}", unit.real),)
    function = Function("", summary, inputs, outputs, tuple(code.body))
    return Routine(finished(function), tuple(finished_vector(v, function) for v in vectors))
