"""A recursive-descent parser for expressions. It builds a tree and executes nothing."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce

from ..support.errors import LawError, Place, nearest
from ..support.text import shortened
from . import limits
from .functions import ELEMENTARY
from .model import Use
from .syntax import COMPARISONS, CONDITIONS, Node, apply, named, number
from .typography import PRODUCTS, find_ambiguity, normalise

NUMBER = re.compile(r"(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eEdD]([-+]?[0-9]+))?")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"(?P<number>{NUMBER.pattern})|(?P<name>{NAME.pattern})|\*\*|[<>=!]=|\S")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_FUNCTIONS = ("sqrt", "ln", "exp")
# A declared name wins over these, as files from before them may have an input called min.
_YIELDING = ("if", "min", "max", "abs", "sign", "pow", "power", *ELEMENTARY)
_KNOWN = (*_FUNCTIONS, "log10", "log2", *_YIELDING)
# The functions that take several arguments.
_USAGES = {
    "if": "if(condition, a, b)",
    **{word: f"{word}(a, b)" for word in ("min", "max", "pow", "power")},
}
DECIMAL_COMMA = "Write a decimal point (0.05, not 0,05) and no thousands separator."


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int


class Parser:
    """Parses the value of one key. `declared` holds the names that it may use, and `uses` the laws."""

    def __init__(
        self,
        key: str,
        text: str,
        place: Place,
        declared: Collection[str],
        uses: Collection[Use] = (),
    ) -> None:
        self.uses = {use.name: use.law for use in uses}
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise place.error(
                f"'{key}' is too long: the limit is {limits.EXPRESSION_CHARACTERS} characters",
                "Shorten the expression.",
            )
        self.key, self.text, self.place, self.declared = key, normalise(text), place, declared
        self.tokens = [
            _Token(match.lastgroup or "symbol", match[0], match.start())
            for match in _TOKEN.finditer(self.text)
        ] + [_Token("end", "", len(self.text))]
        self.position = self.depth = 0
        operands = [
            name for name in declared if not _is_function(name.lower()) and name not in _YIELDING
        ]
        if found := find_ambiguity(self.text, operands):
            raise self._error(found.cause, found.cure, _Token("symbol", found.text, found.start))

    def expression(self) -> Node:
        node = self._typed(self._either, condition=False)
        self._expect("")
        return node

    def condition(self) -> Node:
        node = self._typed(self._either, condition=True)
        self._expect("")
        return node

    def equation(self) -> tuple[Node, Node]:
        left = self._typed(self._either, condition=False)
        if self._next.kind == "end":
            raise self._error("the equation has no '='", "Write both sides, as in f = 64/Re.")
        self._expect("=")
        return left, self.expression()

    @property
    def _next(self) -> _Token:
        return self.tokens[self.position]

    def _take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def _error(self, cause: str, cure: str, token: _Token | None = None) -> LawError:
        token = token or self._next
        first = max(0, token.start - 70)
        lead = f"  {self.key}: {'...' if first else ''}{self.text[first : token.start]}"
        carets = " " * len(lead) + "^" * min(max(1, len(token.text)), 50)
        excerpt = f"{lead}{shortened(self.text[token.start :])}\n{carets}"
        return self.place.error(cause, cure, excerpt)

    def _unexpected(self) -> LawError:
        found = self._next.text
        if found == ",":
            return self._error("a comma in an expression: is it a decimal comma?", DECIMAL_COMMA)
        if found in ("=", "=="):
            return self._error(
                "an '=' too many", "An equation has one '='; other values have none."
            )
        if found in _CLOSING.values():
            return self._error(f"unexpected '{found}'", "Check that the brackets pair up.")
        if not found:
            return self._error("the expression ends too early", "Complete it.")
        return self._error(
            f"unexpected '{shortened(found)}'",
            f"Use numbers, names, brackets, + - * / ** ^, and {', '.join(_KNOWN)}.",
        )

    def _expect(self, text: str) -> None:
        if self._next.text == text:
            self.position += 1
        elif self._next.kind == "end":
            raise self._error("a bracket is never closed", f"Add the missing '{text}'.")
        else:
            raise self._unexpected()

    def _typed(self, parse: Callable[[], Node], condition: bool) -> Node:
        start = self._next
        node = parse()
        if condition and self._next.text in ("=", "==", "!=", "≠"):
            raise self._error(
                f"'{self._next.text}' cannot be tested, as floats are seldom equal",
                "Compare with <, <=, > or >=.",
            )
        return self._as(node, condition, start)

    def _as(self, node: Node, condition: bool, start: _Token) -> Node:
        if condition and node.op not in CONDITIONS:
            cure = "Compare it with something, as in Re < 2000."
            raise self._error("a number stands where a condition belongs", cure, start)
        if not condition and node.op in CONDITIONS:
            cure = "Choose between numbers with if(condition, a, b)."
            raise self._error("a condition stands where a number belongs", cure, start)
        return node

    def _is_word(self, *words: str) -> bool:
        return self._next.text.lower() in words and self._next.text not in self.declared

    def _either(self, word: str = "or") -> Node:
        """Parse a run of `and` or of `or`.

        Conditions and numbers share a grammar, as a bracket may open either.
        """
        part = self._comparison if word == "and" else lambda: self._either("and")
        start, node = self._next, part()
        while self._is_word(word):
            self._take()
            node = apply(word, self._as(node, True, start), self._typed(part, condition=True))
        return node

    def _comparison(self) -> Node:
        start, left, tests = self._next, self._sum(), []
        while self._next.text in COMPARISONS:
            relation, right = self._take().text, self._typed(self._sum, condition=False)
            tests.append(apply(relation, self._as(left, False, start), right))
            left = right
        return reduce(lambda first, second: apply("and", first, second), tests) if tests else left

    def _operation(self, op: str, start: _Token, *args: Node) -> Node:
        return apply(op, *(self._as(arg, False, start) for arg in args))

    def _sum(self) -> Node:
        start, node = self._next, self._product()
        while self._next.text in ("+", "-"):
            node = self._operation(self._take().text, start, node, self._product())
        return node

    def _product(self) -> Node:
        # Handbooks disagree on where a/b c and √a b end, so we do not guess.
        open_ended = self._next.text == "√"
        start, node = self._next, self._signed()
        while not self._is_word("and", "or"):
            token = self._next
            if token.text in (*PRODUCTS, "/"):
                operator = "/" if self._take().text == "/" else "*"
            elif token.kind in ("name", "number") or token.text in (*_CLOSING, "√"):
                if open_ended or token.kind == "number":
                    raise self._error(
                        "implicit multiplication is ambiguous here",
                        "Write the * and brackets, as in K/(3.7*D); put no spaces in a number.",
                    )
                operator = "*"
            else:
                break
            open_ended = operator == "/" or self._next.text == "√"
            node = self._operation(operator, start, node, self._signed())
        return node

    def _signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise self._error(
                f"nested too deeply: the limit is {limits.EXPRESSION_DEPTH} levels",
                "Remove needless brackets.",
            )
        start = self._next
        if start.text in ("+", "-", "√"):
            sign, node = self._take().text, self._signed()
            if sign != "+":
                node = self._operation("neg" if sign == "-" else "sqrt", start, node)
        else:
            node = self._atom()
            if self._next.text in ("**", "^"):
                self._take()
                node = self._operation("^", start, node, self._signed())
        self.depth -= 1
        return node

    def _atom(self) -> Node:
        if self._next.kind == "number":
            return self._number(self._take())
        if self._next.kind == "name":
            return self._name(self._take())
        if self._next.text not in _CLOSING:
            raise self._unexpected()
        closing = _CLOSING[self._take().text]
        node = self._either()
        self._expect(closing)
        return node

    def _call(self, word: str, token: _Token) -> Node:
        if word not in _USAGES:
            return self._operation(word, token, self._atom())
        args = self._arguments(starts_with_a_condition=word == "if")
        fits = (
            len(args) >= 2 if word in ("min", "max") else len(args) == _USAGES[word].count(",") + 1
        )
        if not fits:
            raise self._error(
                f"'{word}' has {len(args)} argument(s)", f"Write {_USAGES[word]}.", token
            )
        if word == "if":
            return apply(word, *args)
        return reduce(lambda a, b: apply(word if word in ("min", "max") else "^", a, b), args)

    def _arguments(self, starts_with_a_condition: bool = False) -> list[Node]:
        closing = _CLOSING[self._take().text]
        args = [self._typed(self._either, condition=starts_with_a_condition)]
        while self._next.text == ",":
            before, comma, after = self.tokens[self.position - 1], self._take(), self._next
            digits = f"{before.text},{after.text}"
            if re.fullmatch("[0-9]+,[0-9]+", digits) and after.start == comma.start + 1:
                cure = "Put a space after the comma, or write a decimal point."
                raise self._error(f"'{digits}' may hold a decimal comma", cure, comma)
            args.append(self._typed(self._either, condition=False))
        self._expect(closing)
        return args

    def _use(self, token: _Token) -> Node:
        law = self.uses[token.text]
        usage = f"Write {token.text}({', '.join(law.input_names)})"
        if self._next.text not in _CLOSING:
            raise self._error(
                f"'{token.text}' is a law, and needs its arguments", f"{usage}.", token
            )
        args = self._arguments()
        if not len(law.inputs) - len(law.defaults) <= len(args) <= len(law.inputs):
            rest = f"; {', '.join(reversed(law.defaults))} may be left out" if law.defaults else ""
            raise self._error(
                f"'{token.text}' has {len(args)} argument(s)", f"{usage}{rest}.", token
            )
        return Node("use", tuple(args), token.text)

    def _number(self, token: _Token) -> Node:
        digits, unit = digits_and_unit(token.text)
        value = digits * unit
        if not unit or value and not 10**-limits.MAGNITUDE <= value <= 10**limits.MAGNITUDE:
            raise self._error(
                "this number is too large, too small or too long",
                f"The limits are 1e-{limits.MAGNITUDE} to 1e{limits.MAGNITUDE}, "
                f"and {limits.NUMBER_DIGITS} digits.",
                token,
            )
        return number(value)

    def _name(self, token: _Token) -> Node:
        word, called = token.text.lower(), self._next.text in _CLOSING
        base = _base(word)
        declared = token.text in self.declared
        if token.text in self.uses:
            return self._use(token)
        if word == "log" and (called or not declared):
            raise self._error(
                "'log' could mean base 10 or base e", "Write log10(...) or ln(...).", token
            )
        if called and base:
            return self._operation("log", token, self._atom(), number(base))
        if called and (word in _FUNCTIONS or word in _YIELDING and not declared):
            return self._call(word, token)
        if declared:
            return named(token.text)
        if word == "pi" and self._next.text == "(" and self.tokens[self.position + 1].text == ")":
            self.position += 2  # as spreadsheets write it
            return Node("pi")
        if token.text in ("pi", "π"):
            return Node("pi")
        if _is_function(word) or word in _YIELDING:
            raise self._error(f"'{word}' needs brackets", f"Write {word}(...).", token)
        shown = shortened(token.text)
        if not self.declared:
            raise self._error(f"'{shown}' is not a number", "Write one such as 0.05 or 1e5.", token)
        if called:
            known = [*self.uses, *_KNOWN]
            cure = nearest(word, known, f"The functions are {', '.join(known)}.")
            raise self._error(f"unknown function '{shown}'", cure, token)
        cure = "Declare it under 'inputs', 'constants' or 'steps', or as 'unknown'."
        if token.text == "e":
            cure = f"For a power of e write exp(...). {cure}"
        raise self._error(
            f"'{shown}' is not declared", nearest(token.text, self.declared, cure), token
        )


@cache
def formula(text: str) -> Node:
    """Return the tree of an expression of our own, in which any name may stand."""
    return Parser("", text, Place("", 0), set(NAME.findall(text)) - set(_KNOWN)).expression()


def _base(word: str) -> int:
    """Return the base of the logarithm that the word names, else 0."""
    match = re.fullmatch(r"log_?([2-9]|[1-9][0-9]{1,3})", "log10" if word == "lg" else word)
    return int(match[1]) if match else 0


def is_known_function(word: str) -> bool:
    return _is_function(word.lower()) or word.lower() in (*_YIELDING, "pi")


def _is_function(word: str) -> bool:
    return bool(_base(word)) or word in _FUNCTIONS


def digits_and_unit(text: str) -> tuple[int, Fraction]:
    """Return a literal's digits and the worth of the last; that is 0 if it is no literal in the limits."""
    match = NUMBER.fullmatch(text)
    if not match or len(match[1] + match[2]) > limits.NUMBER_DIGITS or len(match[3] or "") > 4:
        return 0, Fraction(0)
    return int(match[1] + match[2]), Fraction(10) ** (int(match[3] or 0) - len(match[2]))
