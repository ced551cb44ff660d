"""Checking the results of rearranged equations against a search on the equations as they are written."""

import numpy as np

from ..ranges.classified import Classified
from ..ranges.establishing import Establisher
from ..ranges.refusals import Examiner
from ..ranges.survey import Survey
from ..ranges.turns import aimed_at_roots
from ..steps.forms import Root

_FEW_VALID = 0.15  # of the ranges
_MAY_DIFFER = 0.02  # of the points, as rounding may hide a root


def agrees(new: Establisher, written: Classified, names: list[str]) -> bool:
    """Return whether the named steps have the same values in both programs.

    Refuse the law if the search finds several, of which the algebra would silently take one.
    """
    program, names = written.program, [name for name in names if name in new.forms]
    outer = [program.steps[name] for name in names if not program.is_inner(name)]
    survey = new.even_part
    if written.rough_survey.valid.mean() < _FEW_VALID:
        aimed = [aimed_at_roots(written.survey, step, program.domain) for step in outer]
        survey = survey.at(np.concatenate([survey.points, *aimed]))
    searched, examiner = written.survey.at(survey.points), Examiner(written, survey.points[:0])
    for name in set(program.trials.values()).intersection(new.forms).difference(names):
        if isinstance(written.forms[name], Root):
            searched.values[name] = survey[name]
    for step in outer:
        # A root at rest may be smaller than any that the search tries by itself.
        beside = np.nan_to_num(survey[step.name], nan=1) * np.array([[0.5], [2]])
        searched.hints[step.name] = np.clip(beside, *map(searched.value, step.ends)).T
    for step in (program.steps[name] for name in names):
        examiner.check_twins(searched, step, searched.used[step.name], program.domain)
        if step in outer:
            examiner.check_jumps(searched, program.domain, [step])
        if not _is_alike(survey, searched, step.name):
            return False
    return True


def _is_alike(survey: Survey, searched: Survey, name: str) -> bool:
    found = np.where(survey.lacks(survey.program.steps[name]), np.nan, survey[name])
    live = searched.used[name]
    differs = ~np.isclose(found, searched[name], rtol=1e-6, atol=0, equal_nan=True) & live
    is_lost = differs & np.isnan(found) & searched.required
    return not is_lost.any() and bool(differs.sum() <= _MAY_DIFFER * live.sum())
