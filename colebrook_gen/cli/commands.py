"""The commands and their flags."""

import contextlib
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..display.console import complain, print_json, print_table, progress
from ..kernel.options import DOUBLE, SAMPLES, SINGLE, Choices, make_options, words
from ..law.catalogue import built_in_laws, load
from ..law.model import Law
from ..support.about import __version__
from ..support.errors import LawError
from ..support.files import is_current, write_generated, write_new

if TYPE_CHECKING:
    from ..verification.report import Report

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_LAW_HELP = "A built-in name, or the path of a law file."
OneLaw = Annotated[str, typer.Argument(metavar="LAW", help=_LAW_HELP)]
Laws = Annotated[list[str], typer.Argument(metavar="LAW...", help=_LAW_HELP)]
Languages = Annotated[
    list[str] | None,
    typer.Option(
        "--language",
        "-l",
        metavar="LANG",
        help="python, c, fortran, fortran77 or matlab; repeat it for more.",
    ),
]
Precision = Annotated[
    str, typer.Option(metavar="double|single", help="Single is for C and Fortran.")
]
Method = Annotated[str, typer.Option(metavar="fast|clamond", help="clamond is the paper's scheme.")]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", help="Steps of clamond; 2 by default.")
]
Order = Annotated[int | None, typer.Option(metavar="N", help="Order of each step; 4 by default.")]
Extras = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="LIST", help="More routines: gradient, loss, inverse."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"colebrook-gen {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn a Colebrook-like friction law into fast, verified solvers.

    Start with: colebrook-gen generate classic --verify -o out

    Exit status: 0 good, 1 a check failed, 2 bad input or a missing tool.
    """


def _load(names: Sequence[str]) -> list[Law]:
    laws = [load(name) for name in names]
    for warning in (warning for law in laws for warning in law.warnings):
        complain(warning)
    return laws


def _choices(
    precision: str, method: str, iterations: int | None, order: int | None, extras: list[str] | None
) -> Choices:
    return Choices(
        precision=precision, method=method, iterations=iterations, order=order, extras=extras or ()
    )


@app.command("list")
def list_laws(json: Json = False) -> None:
    """The built-in laws."""
    laws = built_in_laws()
    if json:
        keys = ("name", "aliases", "title", "equation", "unknown", "convention", "source")
        print_json(
            [{key: getattr(law, key) for key in keys} | {"inputs": law.input_names} for law in laws]
        )
        return
    rows = [
        [", ".join((law.name, *law.aliases)), ", ".join(law.input_names), law.convention, law.title]
        for law in laws
    ]
    print_table([["name", "inputs", "convention", "title"], *rows])


@app.command()
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The law file to create.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="LAW", help="The law to start from.")
    ] = None,
) -> None:
    """A commented law file to edit; never overwrites."""
    from ..law.starter import starter_text

    write_new(file, starter_text(load(start) if start else None).encode())
    print(f"Wrote {file}. Edit it, then: colebrook-gen generate {file} --verify -o out")


@app.command()
def show(
    law: OneLaw,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX, for amsmath.")] = False,
    json: Json = False,
    precision: Precision = "double",
    method: Method = "fast",
    iterations: Iterations = None,
    order: Order = None,
) -> None:
    """The derivation: c0..c3, x1, x2, the solution and the scheme."""
    [loaded], options = _load([law]), make_options(None, precision, method, iterations, order)
    from ..derivation.mapping import derive
    from ..display import tables as display
    from ..display.explanation import explain

    sections = explain(derive(loaded), options)
    if json:
        print_json(display.derivation_json(loaded, sections))
    elif latex:
        display.print_latex(sections)
    else:
        display.print_derivation(loaded, sections)


@app.command()
def solve(
    law: OneLaw,
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...", help="The inputs; or the result, and all inputs but one."
        ),
    ] = None,
    digits: Annotated[int, typer.Option(metavar="N", help="Significant digits.")] = 17,
    json: Json = False,
) -> None:
    """One value, or the one input that is left out."""
    [loaded] = _load([law])
    from ..studies import solving

    answer = solving.solve(loaded, solving.read_assignments(loaded, values or ()), digits)
    for note in answer.notes:
        complain(f"warning: {note}")
    if json:
        about = {
            "law": loaded.name,
            "convention": loaded.convention or None,
            "solutions": answer.values,
        }
        given = {name: float(value) for name, value in answer.given.items()}
        print_json(about | given | {answer.name: float(answer.values[0])})
        return
    meaning = f"  ({loaded.unknown} is the {loaded.meaning})" if loaded.meaning else ""
    print("\nor ".join(f"{answer.name} = {value}" for value in answer.values) + meaning)


@app.command()
def generate(
    laws: Laws,
    languages: Languages = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path(),
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The function's name.")
    ] = None,
    verify: Annotated[bool, typer.Option("--verify", help="Also build and measure them.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; exit 1 if the files are stale.")
    ] = False,
    precision: Precision = "double",
    method: Method = "fast",
    iterations: Iterations = None,
    order: Order = None,
    extras: Extras = None,
) -> None:
    """Write solvers; by default in python, c and fortran."""
    loaded = list(dict.fromkeys(_load(laws)))
    from ..targets.common import generation

    choices = _choices(precision, method, iterations, order, extras)
    choices["name"] = name
    files: dict[Path, str] = {}
    for law in loaded:
        for file, text in generation.generate(law, languages or (), **choices).items():
            if file.lower() in (path.name.lower() for path in files):
                raise LawError(f"two laws would both write {file}", "Give each a name of its own.")
            files[output / file] = text
    # Before writing, so that a missing or failing compiler leaves the output as it was.
    reports = _verify(loaded, languages, False, **choices) if verify else []
    stale = [path for path, text in files.items() if not is_current(path, text)]
    if check:
        for path in files:
            print(
                f"{path}: {'stale' if path.exists() else 'missing'}"
                if path in stale
                else f"{path}: up to date"
            )
    else:
        write_generated({path: files[path].encode() for path in stale})
        for path in files:
            print(f"{'Wrote' if path in stale else 'Up to date:'} {path}")
    _print_reports(reports, spaced=True)
    if check and stale or any(report.problems for report in reports):
        raise typer.Exit(1)


def _verify(
    laws: Sequence[Law], languages: list[str] | None, quiet: bool, **options: Any
) -> list["Report"]:
    from ..verification import runner

    with progress(quiet) as step:
        return [runner.verify(law, languages or (), progress=step, **options) for law in laws]


def _print_reports(reports: Sequence["Report"], spaced: bool) -> None:
    for index, report in enumerate(reports):
        from ..display.tables import print_report

        print(end="\n" * (spaced or index > 0))
        print_report(report)


@app.command()
def verify(
    laws: Annotated[list[str] | None, typer.Argument(metavar="LAW...", help=_LAW_HELP)] = None,
    languages: Languages = None,
    every: Annotated[bool, typer.Option("--all", help="Every built-in law.")] = False,
    samples: Annotated[
        int, typer.Option(metavar="N", help="Random points, before the search.")
    ] = SAMPLES,
    seed: Annotated[int, typer.Option(metavar="N", help="For the random points.")] = 0,
    json: Json = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page.")
    ] = None,
    function: Annotated[
        str | None,
        typer.Option(
            metavar="MODULE:NAME", help="Audit this Python function instead; or file.py:name."
        ),
    ] = None,
    precision: Precision = "double",
    method: Method = "fast",
    iterations: Iterations = None,
    order: Order = None,
    extras: Extras = None,
) -> None:
    """Build and run the generated code against mpmath."""
    loaded = _load(laws or ()) + list(built_in_laws() if every else ())
    if not loaded:
        raise LawError("no law to verify", "Name one, or add --all.")
    from ..display.page import report_page
    from ..verification.audit import import_function

    # What the user's function prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        audited = import_function(function) if function else None
        choices = _choices(precision, method, iterations, order, extras)
        reports = _verify(
            loaded, languages, json, function=audited, samples=samples, seed=seed, **choices
        )
    if json:
        documents = [item.to_json() for item in reports]
        passed = all(item.passed for item in reports)
        print_json(
            documents[0] if len(documents) == 1 else {"passed": passed, "reports": documents}
        )
    else:
        _print_reports(reports, spaced=False)
    if report:
        page = report_page(reports, ("--function", function) if function else ())
        write_generated({report: page.encode()})
        print(end="" if json else f"Wrote {report}\n")
    if not all(item.passed for item in reports):
        raise typer.Exit(1 if any(item.problems for item in reports) else 2)


@app.command()
def bench(
    law: OneLaw,
    languages: Languages = None,
    points: Annotated[float, typer.Option(metavar="N", help="The size of the large arrays.")] = 1e7,
    json: Json = False,
    precision: Annotated[
        str | None, typer.Option(metavar="double|single", help="Both by default.")
    ] = None,
    method: Method = "fast",
    iterations: Iterations = None,
    order: Order = None,
    extras: Extras = None,
) -> None:
    """Time every target beside the paper's scheme and Haaland's formula."""
    [loaded] = _load([law])
    options = make_options(**_choices(precision or "double", method, iterations, order, extras))
    from ..derivation.mapping import derive
    from ..display.tables import print_benchmark
    from ..studies import timing

    precisions = [options.precision] if precision else [DOUBLE, SINGLE]
    with progress(json) as step:
        result = timing.bench(
            derive(loaded), options, words(languages or ()), precisions, points, step
        )
    if json:
        print_json(asdict(result))
    else:
        print_benchmark(result)


@app.command()
def compare(
    laws: Laws,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also plot, as PNG, SVG or PDF."),
    ] = None,
    json: Json = False,
) -> None:
    """How far laws lie from the first one."""
    loaded = _load(laws)
    from ..display import plots
    from ..display.tables import print_comparison
    from ..studies import comparison

    result = comparison.compare(loaded)
    if output:
        figure = plots.new_figure(output)
        plots.difference_chart(figure, result)
        plots.save(figure, output)
    if json:
        shared = result.shared
        ranges = {item.name: [float(item.low), float(item.high)] for item in shared.inputs}
        about = {
            "reference": shared.name,
            "convention": shared.convention or None,
            "ranges": ranges,
        }
        print_json(
            about | {"differences": list(map(asdict, result.differences)), "notes": result.notes}
        )
    else:
        print_comparison(result)
        print(end=f"Wrote {output}\n" if output else "")


@app.command()
def plot(
    laws: Laws,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="PNG, SVG or PDF.")
    ],
) -> None:
    """A Moody chart."""
    loaded = _load(laws)
    from ..display import plots
    from ..studies import comparison

    figure = plots.new_figure(output)
    curves, notes = comparison.curves(loaded)
    plots.moody_chart(figure, curves)
    plots.save(figure, output)
    print(*notes, f"Wrote {output}", sep="\n")
