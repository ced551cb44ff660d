"""The application, and the arguments that its commands share."""

from collections.abc import Sequence
from typing import Annotated

import typer

from ..display.console import complain
from ..kernel.options import Choices
from ..law.catalogue import LawLike, load
from ..law.model import Law
from ..law.quantities import assignments, check_name
from ..support.about import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

LAW_HELP = "A built-in name, or the path of a law file."
OneLaw = Annotated[str, typer.Argument(metavar="LAW", help=LAW_HELP)]
Laws = Annotated[list[str], typer.Argument(metavar="LAW...", help=LAW_HELP)]
Languages = Annotated[
    list[str] | None,
    typer.Option(
        "--language",
        "-l",
        metavar="LANG",
        help="python, c, fortran, fortran77, matlab, cpp, autodiff, modelica, vba, "
        "javascript, java or csharp; repeat it for more.",
    ),
]
Precision = Annotated[
    str, typer.Option(metavar="double|single", help="Single is for C and Fortran.")
]
Method = Annotated[
    str,
    typer.Option(
        metavar="fast|plain|nearest|clamond",
        help="plain is short; nearest is correctly rounded; clamond is the paper's scheme.",
    ),
]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", help="Steps of clamond; 2 by default.")
]
Order = Annotated[int | None, typer.Option(metavar="N", help="Order of each step; 4 by default.")]
Extras = Annotated[
    list[str] | None,
    typer.Option(
        "--with", metavar="LIST", help="More routines: gradient, loss, inverse; inline, for C."
    ),
]
Namespace = Annotated[
    str | None, typer.Option(metavar="A.B", help="For C++, C#, Java and Modelica.")
]
Ranges = Annotated[
    list[str] | None,
    typer.Option("--range", metavar="NAME=LOW:HIGH", help="Another range for an input."),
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


def read_laws(names: Sequence[LawLike], ranges: Sequence[str] | None) -> list[Law]:
    """A range is for each of them that has such an input."""
    laws, given = [load(name) for name in names], assignments(ranges or (), "Re=4000:1e8")
    for name in given:
        if laws and not any(name in law.input_names for law in laws):
            check_name(name, laws[0].input_names, laws[0].name)
    for warning in (warning for law in laws for warning in law.warnings):
        complain(warning)
    return [load(law, {x: given[x] for x in given if x in law.input_names}) for law in laws]


def load_laws(names: Sequence[LawLike], ranges: Sequence[str] | None) -> list[Law]:
    """The same, with what their derivations warn of."""
    laws = read_laws(names, ranges)
    from ..derivation.mapping import derive

    for warning in (warning for law in laws for warning in derive(law).warnings):
        complain(warning)
    return laws


def shared_choices(
    precision: str, method: str, iterations: int | None, order: int | None, extras: list[str] | None
) -> Choices:
    return Choices(
        precision=precision, method=method, iterations=iterations, order=order, extras=extras or ()
    )
