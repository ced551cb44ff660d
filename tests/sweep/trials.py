"""One trial of the sweep: generate a law, build it, and hold it against what is known apart.

Each returns a word for how it ended, and raises where the tool is at fault.
"""

import random
import re
import tempfile
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from helpers import target_of
from random_laws import ROWS_AT_ENDS, random_twin

import colebrook_gen as cg
from colebrook_gen import compiled
from colebrook_gen.compiled import quietly
from colebrook_gen.law.catalogue import built_in_laws
from colebrook_gen.reference.routines import Reference

POINTS = 600
in_python = lru_cache(compiled.in_python)


def results(law, language, points, **choices):
    """Yield a label and the outputs, a row each, of each routine and interface."""
    cg.generate(law, language, **choices)  # with its own checks
    target = target_of(law, language, **choices)
    with tempfile.TemporaryDirectory() as folder:
        target.write(Path(folder))
        program = target.build(Path(folder))
        for index, routine in enumerate(target.kernel.routines):
            for interface in target.interfaces:
                outputs, _ = program.run(index, interface, np.array(points, float).T)
                yield f"{language} {interface} {routine.function.name}".strip(), outputs


def assert_close(label, law, points, found, true, allowed, may_lack=False):
    is_right = (abs(found - true) <= allowed) | np.isnan(found) & (np.isnan(true) | may_lack)
    for k in np.flatnonzero(~is_right)[:1]:
        where = " ".join(
            f"{n}={float(x)!r}" for n, x in zip(law.input_names, points[k], strict=True)
        )
        count = f"{(~is_right).sum()} of {len(found)} points"
        raise AssertionError(f"{label}: {found[k]} for {true[k]} at {where}; {count}")


def try_random_law(seed):
    twin, dice = random_twin(seed), random.Random(-seed)
    law = cg.load(cg.parse(twin.text), unknown=twin.solve_for)
    points, true, allowed = map(np.array, zip(*twin.rows, strict=True))
    # A closed form is not tried on its equation, so rounding may take it past an end.
    is_closed = twin.kind == "with_ends" and cg.derive(law).kinds.get("x") != "root"
    at_end = np.arange(len(true)) < ROWS_AT_ENDS * is_closed
    points, true, allowed, at_end = (
        x[inside(law, points)] for x in (points, true, allowed, at_end)
    )
    choices = dice.choice([{}] * 4 + [{"method": "plain"}] * 2 + [{"extras": "gradient"}])
    language = dice.choice(["python"] * 4 + ["c", "fortran"])
    for label, outputs in results(law, language, points, **choices):
        # At rest a root may have no derivative, and then the gradient has no value.
        assert_close(
            label, law, points, outputs[0], true, allowed, at_end | (true == 0) & (len(outputs) > 1)
        )
    return twin.kind


def inside(law, points):
    low, high = np.array([(x.low, x.high) for x in law.inputs], float).T
    return ((low <= points) & (points <= high)).all(axis=1)


@dataclass(frozen=True)
class Case:
    """A built-in law, solved for one of its inputs."""

    law: str
    unknown: str
    languages: tuple = ("python", "c", "fortran")
    use: dict = field(default_factory=dict)
    values: dict = field(default_factory=dict)
    ranges: dict = field(default_factory=dict)
    choices: dict = field(default_factory=dict)

    def __str__(self):
        flags = [(f"--{x}", getattr(self, y)) for x, y in FLAGS.items()]
        words = [f"{flag} {name}={x}" for flag, pairs in flags for name, x in pairs.items()]
        words += [f"--{name.replace('extras', 'with')} {x}" for name, x in self.choices.items()]
        return " ".join([self.law, "--for", self.unknown, *words, "-l", ",".join(self.languages)])

    def load(self, unknown=None):
        return cg.load(self.law, self.ranges, use=self.use, values=self.values, unknown=unknown)


FLAGS = {"use": "use", "set": "values", "range": "ranges"}


def every_input():
    return [Case(law.name, name) for law in built_in_laws() for name in law.input_names]


def variations():
    """Return each input of each law in other forms, with another value fixed, and on other friction laws."""
    found, languages = [], ("python", "c", "fortran")
    others = ("haaland", "colebrook_174", "churchill", "swamee_jain", "fully_rough", "prandtl")
    for k, case in enumerate(every_input()):
        law = cg.load(case.law)
        first, second, third = (
            replace(case, languages=(languages[(k + j) % 3],)) for j in range(3)
        )
        found += [replace(first, choices={"method": "plain"})]
        found += [replace(second, choices={"extras": "gradient"})]
        fixed = [j for j, name in enumerate(law.input_names) if name != case.unknown]
        if fixed and law.checks:
            j = fixed[k % len(fixed)]
            found += [replace(third, values={law.input_names[j]: float(law.checks[0].point[j])})]
        if law.uses:
            found += [replace(first, use={"friction": others[k % len(others)]})]
    return found


def try_built_in(case):
    if case.use:
        try:
            cg.derive(case.load())
        except cg.LawError as refusal:
            assert "roots" in refusal.cause, str(refusal)
            return "refused: several solutions"
    law = case.load(case.unknown)
    try:
        cg.derive(law)
    except cg.LawError as refusal:
        return judge_refusal(case, refusal)
    points, true, allowed, is_loose = round_trips(case, law)
    for language in case.languages:
        for label, outputs in results(law, language, points, **case.choices):
            may_lack = is_loose | (len(outputs) > 1 and has_no_gradient(law, points, true, outputs))
            assert_close(label, law, points, outputs[0], true, allowed, may_lack)
    return "code"


def has_no_gradient(law, points, true, outputs):
    """Return where a result is NaN as the law has no derivative: at an end, or where one is infinite."""
    reference, found = Reference(law), np.isnan(outputs[0])
    # Rounding moves an input that is truly 0 off the end, so the reference cannot speak for it.
    for k in np.flatnonzero(found & (true != 0)):
        value, gradient = (
            reference.truth(x, points[k].tolist(), true[k]) for x in ("", "gradient")
        )
        found[k] = hasattr(value, "values") and getattr(gradient, "is_limit", True)
    return found


def judge_refusal(case, refusal):
    """Check that its reason is true, and that each cure that it offers works."""
    forward = case.load()
    if re.search("does not appear|does not depend|no value anywhere", refusal.cause):
        assert not slopes(forward, samples(forward))[1][
            forward.input_names.index(case.unknown)
        ].any()
        return "refused: the input is not used"
    found = re.search(r"roots, (?:among them )?(.*), at ([^:]*)", refusal.cause)
    assert found, str(refusal)
    given = {name: float(x) for name, x in re.findall(r"(\S+)=(\S+)", found[2])}
    roots = [float(x) for x in re.split(", | and ", found[1])]
    assert len(set(roots)) > 1, str(refusal)
    reference = Reference(forward)
    for root in roots:
        # A root is printed with six digits, so the result is passed between its neighbours.
        sides = (given | {case.unknown: root * k} for k in (1 - 1e-5, 1, 1 + 1e-5))
        values = [reference.outputs("", [at[name] for name in forward.input_names]) for at in sides]
        misses = [x[0] - given[forward.unknown] for x in values if x]
        assert misses and (len(misses) < 3 or min(misses) <= 0 <= max(misses)), str(refusal)
    for flag, name, value in re.findall(r"--(range|set) (\w+)=(\S+)", refusal.cure):
        more = {FLAGS[flag]: getattr(case, FLAGS[flag]) | {name: value}}
        assert try_built_in(replace(case, languages=case.languages[:1], **more)) == "code"
    return "refused: several solutions"


def samples(law):
    """Return points where the law has a value; some at the ends of the ranges and at defaults."""
    dice, columns = np.random.default_rng(0), []
    for item in law.inputs:
        low, high, share = float(item.low), float(item.high), dice.random(20 * POINTS)
        toward_zero = dice.choice([low or high, high], len(share)) * 1e-7**share
        spread = low * (high / low) ** share if low > 0 else toward_zero
        special = [float(x) for x in (low, high, item.default) if x is not None]
        columns.append(
            np.where(dice.random(len(share)) < 0.1, dice.choice(special, len(share)), spread)
        )
    points = np.clip(
        np.column_stack(columns), *np.array([(x.low, x.high) for x in law.inputs], float).T
    )
    return points[np.isfinite(quietly(in_python(law), *points.T))][:POINTS]


def slopes(law, points):
    """Return the results, and by each input the smaller of the slopes to either side."""
    solve, found = in_python(law), []
    values = quietly(solve, *points.T)
    for k, item in enumerate(law.inputs):
        way = 1e-5 * np.where(points[:, k] == 0, 1e-4 * float(item.high), abs(points[:, k]))
        moved = (points + side * way[:, None] * np.eye(len(law.inputs))[k] for side in (-1, 1))
        found.append(np.fmin(*(abs(quietly(solve, *x.T) - values) / way for x in moved)))
    return values, np.nan_to_num(found)


def round_trips(case, law):
    """Return arguments, the inputs that they came from, their errors by rounding, and where no result is fair."""
    forward = case.load()
    points, column = samples(forward), forward.input_names.index(case.unknown)
    values, rates = slopes(forward, points)
    true = points[:, column].copy()
    # A result that is a last digit too far may have no input, where the true one is the least.
    reference = Reference(forward)
    for k in np.flatnonzero(true == 0):
        [values[k]] = reference.outputs("", points[k].tolist(), values[k]) or [np.nan]
    with np.errstate(all="ignore"):
        noise = 1e-14 * (abs(values) + (rates * abs(points.T)).sum(axis=0))
        allowed = np.nan_to_num(noise / rates[column], nan=np.inf, posinf=np.inf) + 1e-14 * abs(
            true
        )
        # Where rounding alone can take the input out of its range, or out of the law, it is not fixed.
        is_loose = allowed > 1e-7 * np.where(
            true == 0, float(forward.inputs[column].high), abs(true)
        )
        for side in (-1, 1):
            moved = points.copy()
            moved[:, column] += side * np.where(is_loose | (true == 0), 0, allowed)
            is_loose |= np.isnan(quietly(in_python(forward), *moved.T))
    points[:, column] = values
    kept = inside(law, points)
    assert (kept & ~is_loose).sum() >= 20, "too few points to judge by"
    return points[kept], true[kept], np.where(is_loose, np.inf, allowed)[kept], is_loose[kept]
