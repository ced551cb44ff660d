"""Redraws the paper's three figures, and rewrites the table of claims in docs/paper.md."""

import re
import timeit
from functools import partial
from pathlib import Path

import claims
import numpy as np

import colebrook_gen as cg
from colebrook_gen.display.plots import new_figure, save
from colebrook_gen.support.modules import load_module

DOCS = Path(__file__).parents[2] / "docs"
STYLES = ("r:", "b--", "g-")
STEPS = ("guess", "1 step", "2 steps")


def omega_figure(figure):
    axes, x = figure.subplots(), claims.ARGUMENTS
    for steps, style in enumerate(STYLES):
        axes.loglog(x, [claims.omega_error(value, steps) for value in x], style, label=STEPS[steps])
    axes.set(xlabel="x", ylabel="relative error of ω(x), in exact arithmetic", ylim=(1e-40, 1))
    axes.legend()


def friction_figure(figure, fast):
    flows = claims.FLOWS.tolist()
    for axes, K in zip(
        figure.subplots(2, 2, sharex=True, sharey=True).flat, claims.ROUGHNESSES, strict=True
    ):
        for steps, style in enumerate(STYLES):
            axes.loglog(
                flows, [claims.exact_error(Re, K, steps) for Re in flows], style, label=STEPS[steps]
            )
        axes.loglog(flows, [claims.haaland_error(Re, K) for Re in flows], "k-.", label="Haaland")
        for solve, style, name in (
            (claims.in_floats, "g.", "2 steps, in doubles"),
            (fast, "m.", "fast, in doubles"),
        ):
            errors = [
                abs(claims.mp.mpf(solve(Re, K)) ** -0.5 / claims.true_y(Re, K) - 1) for Re in flows
            ]
            axes.loglog(flows, errors, style, markersize=3, label=name)
        axes.set(title=f"K = {K:g}", ylim=(1e-24, 10))
    figure.supxlabel("Re")
    figure.supylabel("relative error of 1/√f")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def speed_figure(figure, fast, law):
    """In NumPy, which stands in for the paper's MATLAB, on the paper's ranges."""
    contenders = {
        "Haaland": lambda Re, K: 1 / (1.81 * np.log10(6.9 / Re + (K / 3.7) ** 1.11)) ** 2,
        "1 step": partial(claims.in_floats, steps=1, log=np.log),
        "2 steps": partial(claims.in_floats, steps=2, log=np.log),
        "fast, NumPy": fast,
        "fast, compiled": cg.compile(law),
    }
    lengths, random = np.geomspace(1, 1e5, 16).astype(int), np.random.default_rng(0)
    times = []
    for n in lengths:
        points = (10 ** random.uniform(3, 9, n), random.random(n))
        times.append(
            [
                min(timeit.repeat(partial(f, *points), number=5, repeat=20))
                for f in contenders.values()
            ]
        )
    ratios = np.array(times).T / np.array(times)[:, 0]
    axes = figure.subplots()
    for name, row, style in zip(contenders, ratios, ("k-.", "b--", "g-", "m-", "c-"), strict=True):
        axes.loglog(lengths, row, style, label=name)
    axes.set(xlabel="length of the arrays", ylabel="time relative to Haaland")
    axes.legend()
    return dict(zip(contenders, ratios[:, -1], strict=True))


def table(m, speed):
    return f"""| The paper says | We measure | Holds? |
|---|---|---|
| Two steps give ω to about 4e-17 for x ≥ 1 | {m["omega_two_steps"]:.2e} | yes |
| One step reaches machine precision from x = 5700 | {m["omega_one_step"]:.1e} there | yes |
| The guess alone is too poor to use | error up to {m["no_step"]:.0%} | yes |
| One step is more accurate than Haaland | at worst {m["one_step"]:.1e}, against {m["haaland"]:.1e} | yes |
| Two steps give 1/√f to machine precision | {m["two_steps_exact"]:.1e} in exact arithmetic; {m["two_steps_ulp"]:.0f} ULP of f in doubles | not in doubles |
| Its FORTRAN may skip step two when x1 + x2 ≥ 5700 | {m["skipping_ulp"]:.0f} ULP inside the Moody chart: that threshold is for ω, not ϖ | no |
| Machine precision for all Re > 3 | {m["just_above_3"]:.0%} error at Re = 3.01, K = 0 | no |
| ... and for all K ≥ 0 | f = {m["no_root"]:.1f} at K = 5, where there is no root | no |
| One step is a bit faster than Haaland, two a bit slower | {speed["1 step"]:.1f} and {speed["2 steps"]:.1f} times Haaland's time at 1e5 points | depends on the platform |
"""  # noqa: E501


def main():
    # The paper's timings go up to K = 1.
    law = cg.parse(
        f"equation: {cg.load('classic').equation}\ninputs: {{Re: [1e3, 1e13], K: [0, 1]}}"
    )
    fast = load_module("law", cg.generate(law, "python")["law.py"]).law
    drawings = {
        "omega": omega_figure,
        "friction": partial(friction_figure, fast=fast),
        "speed": partial(speed_figure, fast=fast, law=law),
    }
    for name, draw in drawings.items():
        path = DOCS / f"images/paper-{name}.png"
        figure = new_figure(path, 8, 5.5 if name == "friction" else 4)
        speed = draw(figure)
        save(figure, path)
    page, text = DOCS / "paper.md", table(claims.measure(), speed)
    page.write_text(re.sub(r"(?m)(^\|.*\n)+", lambda _: text, page.read_text()))
    print(text)


if __name__ == "__main__":
    main()
