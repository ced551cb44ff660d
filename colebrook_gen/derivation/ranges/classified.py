"""A program whose steps have their forms, before anything is known of its ranges."""

from dataclasses import dataclass, field

import numpy as np

from ...law.program import Program
from ..formulas.symbolic import Expr
from ..steps.chain_rule import Steps
from ..steps.forms import Family, Form
from .contexts import contexts
from .survey import Survey, spread

_FIRST_POINTS = 200


@dataclass
class Classified:
    program: Program
    symbols: dict[str, Expr]  # starts with the inputs
    forms: dict[str, Form] = field(default_factory=dict)
    families: list[Family] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.steps = Steps.of(self.symbols.values())
        self.steps.names.update(self.program.sources)
        self.contexts = contexts(self.program)
        self.survey = Survey(self.program, self.forms, spread(self.program.domain, _FIRST_POINTS))
        self.rough_survey = self.survey.at(self.survey.points, quick=True)
        for name in self.program.trials.values():
            if any(
                len(self.program.moving(x.name)) > 1 for x in self.program.inner(name) if x.implicit
            ):
                # Searches three deep take long, and any trial value gives a first idea of the inner two.
                ends = map(self.rough_survey.value, self.program.steps[name].ends)
                self.rough_survey.values[name] = np.clip(1.0, *ends)
