"""A law file's text to a `Law`, or an error that names the line and the cure."""

import re
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from pathlib import PurePath

from ..support.errors import LawError, Place, nearest
from ..support.text import identifier, printable, shortened
from . import limits
from .arithmetic import check_size, exact_number
from .document import Value, read_document
from .model import Check, Input, Law, Regimes
from .parser import DECIMAL_COMMA, NAME, Parser, digits_and_unit
from .syntax import Node, apply, named, number
from .typography import normalise

FORMAT = 1
DEFAULT_TOLERANCE = 16
_KEYS = (
    *("format", "name", "aliases", "title", "description", "source", "equation", "coefficients"),
    *("unknown", "convention", "inputs", "constants", "tolerance", "checks", "regimes"),
)
_COEFFICIENTS = ("c0", "c1", "c2", "c3")


def parse(text: str, file: str = "law.yaml") -> Law:
    """Read a law from YAML text. `file` labels errors, and its stem is the default name."""
    root = read_document(text, file)
    _check_format(root)
    fields = root.fields(_KEYS, "equation: f = 64/Re")
    scope = _Scope(fields, _required(fields, "inputs", root, "inputs: {Re: [1e3, 1e8]}"))
    written, place = _equation(fields, root, scope)
    used = scope.resolve(written, place).names
    if scope.unknown not in used:
        raise place.error(
            f"the unknown '{scope.unknown}' does not appear in the equation",
            "Use it there, or say which name is the unknown with 'unknown:'.",
        )
    regimes = _regimes(fields["regimes"], scope) if "regimes" in fields else None
    if regimes:
        used |= regimes.laminar.names | {regimes.by}

    def prose(key: str) -> str:
        return printable(fields[key].text()) if key in fields else ""

    def listed(key: str, example: str) -> list[Value]:
        return fields[key].items(example) if key in fields else []

    path = PurePath(file)
    return Law(
        name=function_name(fields["name"].text(), str(fields["name"].place))
        if "name" in fields
        else identifier(path.stem, "law")[: limits.NAME_CHARACTERS].rstrip("_"),
        aliases=tuple(printable(alias.text()) for alias in listed("aliases", "[classic]")),
        title=prose("title"),
        description=prose("description"),
        source=prose("source"),
        written=written,
        unknown=scope.unknown,
        convention=_choice(fields.get("convention"), ("darcy", "fanning", "other"), ""),
        inputs=scope.inputs,
        constants=tuple(sorted(scope.constants.items())),
        tolerance=float(
            _positive(fields["tolerance"]) if "tolerance" in fields else DEFAULT_TOLERANCE
        ),
        checks=tuple(_check(item, scope) for item in listed("checks", "- {Re: 1e5, f: 0.018}")),
        regimes=regimes,
        argument=printable(path.name),
        place=place,
        warnings=_warnings(scope.inputs, used),
    )


def function_name(text: str, where: str = "") -> str:
    """A name given for the generated function, which also names its files."""
    name = identifier(text, "law")
    if re.search(r"[/\\]|\.\.", text) or not re.search(r"[^\W_]", text):
        cause = f"'{shortened(printable(text))}' cannot be a name: it names a function, not a path"
        raise LawError(cause, "Use letters, digits and underscores.", where)
    if len(name) > limits.NAME_CHARACTERS:
        cure = f"Keep it to {limits.NAME_CHARACTERS} characters, so that Fortran can add to it."
        raise LawError(f"the name '{shortened(name)}' is too long", cure, where)
    return name


class _Scope:
    """The names that a file declares: the unknown, the inputs and the constants."""

    def __init__(self, fields: dict[str, Value], inputs: Value) -> None:
        self.roles: dict[str, str] = {}
        unknown = fields.get("unknown", Value("unknown", inputs.place, "f"))
        self.unknown = self._declare(unknown.text(), "the unknown", unknown.place)
        entries = inputs.mapping("Re: [1e3, 1e8]")
        if not 1 <= len(entries) <= limits.INPUTS:
            raise inputs.place.error(
                f"{len(entries)} inputs", f"A law has at least 1; the limit is {limits.INPUTS}."
            )
        self.inputs = tuple(
            _input(self._declare(key, "an input", value.place), value)
            for key, value in entries.items()
        )
        entries = fields["constants"].mapping("kappa: 0.41") if "constants" in fields else {}
        values = {self._declare(k, "a constant", v.place): v for k, v in entries.items()}
        self.constants: dict[str, Node] = {}
        nodes = {name: self.expression(value) for name, value in values.items()}
        uses = {name: node.names & nodes.keys() for name, node in nodes.items()}
        try:
            for name in TopologicalSorter(uses).static_order():
                self.constants[name] = self.resolve(nodes[name], values[name].place)
        except CycleError as error:
            cycle = error.args[1]
            raise values[cycle[0]].place.error(
                f"constants are defined in a circle: {shortened(' -> '.join(cycle))}",
                "Give one of them a value.",
            ) from None

    def _declare(self, text: str, role: str, place: Place) -> str:
        name = normalise(text)
        if not NAME.fullmatch(name) or len(name) > limits.NAME_CHARACTERS:
            raise place.error(
                f"'{shortened(name)}' cannot be the name of {role}",
                f"Use up to {limits.NAME_CHARACTERS} letters, digits and underscores, "
                "starting with a letter, as in u_plus.",
            )
        if name in self.roles:
            raise place.error(
                f"'{name}' is both {self.roles[name]} and {role}", "Rename or remove one of them."
            )
        self.roles[name] = role
        return name

    def expression(self, value: Value) -> Node:
        node = Parser(value.key, value.text(), value.place, self.roles).expression()
        check_size(node, value.place)
        return node

    def resolve(self, node: Node, place: Place) -> Node:
        """The expression with its constants written out."""
        sides = node.args if node.op == "=" else (node,)
        for side in sides:
            check_size(side, place)
            check_size(side.substitute(self.constants), place)
        return node.substitute(self.constants)


def _check_format(root: Value) -> None:
    """First of all, because a newer format may have keys that we would call unknown."""
    for key, value in root.mapping("equation: f = 64/Re").items():
        version = _number(value) if key.lower() == "format" and not value.blank else FORMAT
        if version > FORMAT:
            raise value.place.error(
                f"the file has format {value.text()}, and this version reads up to {FORMAT}",
                "Upgrade colebrook-gen.",
            )
        if version != FORMAT:
            raise value.place.error(f"there is no format {value.text()}", "Write format: 1.")


def _required(fields: dict[str, Value], key: str, parent: Value, example: str) -> Value:
    if key not in fields:
        raise parent.place.error(f"'{key}' is missing", f"Add it, as in {example}")
    return fields[key]


def _number(value: Value) -> Fraction:
    return exact_number(value.key, value.text(), value.place)


def _positive(value: Value) -> Fraction:
    if (result := _number(value)) <= 0:
        raise value.place.error(f"'{value.key}' must be positive", "Give a number above 0.")
    return result


def _choice(value: Value | None, choices: tuple[str, ...], default: str) -> str:
    word = printable(value.text()).lower() if value else default
    if value and word not in choices:
        cure = nearest(word, choices, f"It is one of {', '.join(choices)}.")
        raise value.place.error(f"unknown {value.key} '{shortened(word)}'", cure)
    return word


def _interval(value: Value, what: str) -> tuple[Fraction, Fraction]:
    ends = value.items("[1e3, 1e8]")
    # YAML splits [0,05] into 0 and 05, which would pass for the range 0 to 5.
    if len(ends) > 2 or len(ends) == 2 and re.match("0[0-9]", ends[1].text()):
        raise value.place.error(
            f"{what} is not two plain numbers: is there a decimal comma or a leading zero?",
            DECIMAL_COMMA,
        )
    if len(ends) < 2:
        raise value.place.error(f"{what} needs two numbers", "Write it as [lowest, highest].")
    low, high = map(_number, ends)
    if low >= high:
        raise value.place.error(
            f"{what} is {'reversed' if low > high else 'empty'}",
            "Write the lower end first. A fixed value belongs under 'constants'.",
        )
    return low, high


def _input(name: str, value: Value) -> Input:
    example = f"{name}: {{range: [0, 0.1], default: 0}}"
    fields = (
        {"range": value}
        if isinstance(value.content, list)
        else value.fields(("range", "default", "description"), example)
    )
    low, high = _interval(_required(fields, "range", value, example), f"the range of {name}")
    default = _number(fields["default"]) if "default" in fields else None
    if default is not None and default < 0 <= low:
        raise fields["default"].place.error(
            f"the default of {name} is negative, which is invalid as its range is not",
            "Choose a default inside the range.",
        )
    description = printable(fields["description"].text()) if "description" in fields else ""
    return Input(name, low, high, default, description, value.place)


def _equation(fields: dict[str, Value], root: Value, scope: _Scope) -> tuple[Node, Place]:
    if "coefficients" not in fields:
        value = _required(fields, "equation", root, "equation: 1/sqrt(f) = -2*log10(K/3.7)")
        sides = Parser("equation", value.text(), value.place, scope.roles).equation()
        return apply("=", *sides), value.place
    value = fields["coefficients"]
    if "equation" in fields:
        raise value.place.error("both 'equation' and 'coefficients' are given", "Keep one of them.")
    example = "{c0: 0, c1: 2/ln(10), c2: K/3.7, c3: 2.51/Re}"
    given = value.fields(_COEFFICIENTS, example)
    c0, c1, c2, c3 = (scope.expression(_required(given, c, value, example)) for c in _COEFFICIENTS)
    for key, node in zip(_COEFFICIENTS, (c0, c1, c2, c3), strict=True):
        if scope.unknown in scope.resolve(node, given[key].place).names:
            raise given[key].place.error(f"{key} holds the unknown", "Write an 'equation' instead.")
    if c1 == number(0):
        raise given["c1"].place.error("c1*c3 must be positive, but c1 is 0", "Correct c1.")
    sqrt = apply("sqrt", named(scope.unknown))
    logarithm = apply("ln", apply("+", c2, apply("/", c3, sqrt)))
    right = apply("-", c0, apply("*", c1, logarithm))
    return apply("=", apply("/", number(1), sqrt), right), value.place


def _check(value: Value, scope: _Scope) -> Check:
    names = [item.name for item in scope.inputs] + [scope.unknown]
    example = "{" + ", ".join(f"{name}: ..." for name in names) + "}"
    spelled = {normalise(key): item for key, item in value.mapping(example).items()}
    fields = Value(value.key, value.place, spelled).fields(
        dict.fromkeys([*names, "rtol", "source"]), example
    )
    point = tuple(
        item.default
        if item.name not in fields and item.default is not None
        else _number(_required(fields, item.name, value, example))
        for item in scope.inputs
    )
    result = _required(fields, scope.unknown, value, example)
    notes = {key: item for key, item in fields.items() if key not in names}
    expected = _positive(result)
    unit = digits_and_unit(normalise(result.text()).lstrip("+"))[1]
    slack = expected * _positive(notes["rtol"]) if "rtol" in notes else unit / 2
    return Check(
        point, expected, slack, printable(notes["source"].text()) if "source" in notes else ""
    )


def _regimes(value: Value, scope: _Scope) -> Regimes:
    example = "{by: Re, laminar: 64/Re, transition: [2000, 4000], blend: cubic}"
    fields = value.fields(("by", "laminar", "transition", "blend"), example)
    by, laminar, transition = (
        _required(fields, key, value, example) for key in ("by", "laminar", "transition")
    )
    name = normalise(by.text())
    unsigned = [item.name for item in scope.inputs if not item.signed]
    if name not in unsigned:
        cure = nearest(name, unsigned, "Name an input whose range is not negative.")
        raise by.place.error(f"regimes cannot go by '{shortened(name)}'", cure)
    single = isinstance(transition.content, str)
    blend = _choice(
        fields.get("blend"), ("cubic", "linear", "log", "jump"), "jump" if single else "cubic"
    )
    if single != (blend == "jump"):
        raise transition.place.error(
            f"this transition does not suit the blend '{blend}'",
            "A jump takes one number, and the other blends take [start, end].",
        )
    start, end = (_number(transition),) * 2 if single else _interval(transition, "the transition")
    if start <= 0:
        raise transition.place.error("the transition must start above 0", "Raise its start.")
    node = scope.resolve(scope.expression(laminar), laminar.place)
    if scope.unknown in node.names:
        raise laminar.place.error("the laminar law holds the unknown", "Write it as in 64/Re.")
    return Regimes(name, node, start, end, blend, value.place)


def _warnings(inputs: tuple[Input, ...], used: set[str]) -> tuple[str, ...]:
    found = []
    for index, item in enumerate(inputs):
        start = f"{item.place}: warning:"
        if item.name not in used:
            found.append(f"{start} the input '{item.name}' is unused")
        if item.default is None:
            continue
        if not item.low <= item.default <= item.high:
            found.append(f"{start} the default of {item.name} is outside its range")
        if any(later.default is None for later in inputs[index:]):
            found.append(f"{start} move {item.name} last, or generated code cannot use its default")
    return tuple(found)
