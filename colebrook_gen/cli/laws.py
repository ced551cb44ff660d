"""The commands that look at a law: list, new and show."""

from pathlib import Path
from typing import Annotated

import typer

from ..display.console import print_json, print_table
from ..kernel.options import make_options
from ..law.catalogue import built_in_laws, by_purpose
from ..support.files import write_new
from . import arguments as common
from .arguments import app, load_laws, read_laws


@app.command("list")
def list_laws(json: common.Json = False) -> None:
    """List the built-in laws."""
    laws = built_in_laws()
    if json:
        keys = ("name", "aliases", "title", "equation", "unknown", "convention", "source")
        print_json(
            [{key: getattr(law, key) for key in keys} | {"inputs": law.input_names} for law in laws]
        )
        return
    for place, (purpose, members) in enumerate(by_purpose(laws).items()):
        print(f"\n{purpose}" if place else purpose)
        rows = [
            [
                ", ".join((x.name, *x.aliases)),
                x.unknown,
                ", ".join(x.input_names),
                x.convention,
                x.title,
            ]
            for x in members
        ]
        print_table([["name", "result", "inputs", "convention", "title"], *rows])


@app.command()
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The law file to create.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="LAW", help="The law to start from.")
    ] = None,
    ranges: common.Ranges = None,
    uses: common.Uses = None,
) -> None:
    """Write a commented law file to edit; it never overwrites."""
    from ..law.starter import starter_text

    write_new(file, starter_text(read_laws([start], ranges, uses)[0] if start else None).encode())
    print(f"Wrote {file}. Edit it, then: colebrook-gen generate {file} --verify -o out")


@app.command()
def show(
    law: common.OneLaw,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX, for amsmath.")] = False,
    json: common.Json = False,
    precision: common.Precision = "double",
    method: common.Method = "fast",
    iterations: common.Iterations = None,
    order: common.Order = None,
    ranges: common.Ranges = None,
    uses: common.Uses = None,
    unknown: common.Unknown = None,
    settings: common.Settings = None,
) -> None:
    """Show the derivation: the kind of each step, and how it is solved."""
    [loaded] = load_laws([law], ranges, uses, unknown, settings)
    options = make_options(None, precision, method, iterations, order)
    from ..derivation.mapping import derive
    from ..display import tables as display
    from ..display.explanation import explain

    mapping = derive(loaded)
    sections = explain(mapping, options)
    if json:
        print_json(display.derivation_json(loaded, mapping.kinds, sections))
    elif latex:
        display.print_latex(sections)
    else:
        display.print_derivation(loaded, sections)
