"""Text to a tree, by R's grammar and precedence. Nothing here can run what it reads."""

import math
import re
import unicodedata
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from .. import limits
from .functions import SWITCHES, TEMPLATES
from .tree import Node, Source

_LETTER = r"[A-Za-z_.]|[^\x00-\x7f\s]"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)"
    rf"|(?P<name>(?:(?:base|stats|splines)::)?(?:{_LETTER})(?:{_LETTER}|[0-9])*)"
    r"|`(?P<quoted>[^`]+)`"
    r"""|(?P<text>"[^"\\]*"|'[^'\\]*')"""
    r"|(?P<symbol>\*\*|%in%|%%|%/%|[<>=!]=|&&|\|\||[-+*/^:~(),<>=!&|])"
    r"|(?P<space>\s+)"
)
_SYNONYMS = {"**": "^", "&&": "&", "||": "|"}
_TRUTHS = {"TRUE": True, "True": True, "FALSE": False, "False": False}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_INFIX = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_INFIX |= {"%in%": 7, "%%": 7, "%/%": 7, ":": 8, "^": 10}
_PREFIX = {"!": 3, "+": 9, "-": 9}
_SWITCHES = {("poly", "raw"), ("polym", "raw"), ("bs", "intercept"), ("ns", "intercept")}
_SWITCHES |= {("scale", "center"), ("scale", "scale")}
_ADVICE = {
    "=": "write == to compare, and ~ between the response and the model",
    "and": "write & for 'and'",
    "or": "write | for 'or'",
    "in": "write x %in% c(...)",
    "~": "a formula has one ~",
    ")": "it closes no bracket",
}


class Formula(NamedTuple):
    """The two sides of a formula. The left one is only ever a label."""

    left: Node | None
    right: Node


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(source: Source) -> list[_Token]:
    tokens, position = [], 0
    while position < len(source.text):
        match = _TOKEN.match(source.text, position)
        if match is None:
            letter = source.text[position]
            if letter in "`'\"":
                raise source.error(position, f"this {letter} is not closed, or holds a backslash")
            advice = ""
            if braces := re.match(r"\{([^{}]{1,60})\}", source.text[position:]):
                advice = f"; write I({braces[1].strip().replace('**', '^')})"
            raise source.error(position, f"{letter!r} has no meaning in a formula{advice}")
        kind = str(match.lastgroup)
        text = match[kind]
        if kind == "name" and not text.isascii():
            for offset, letter in enumerate(text):
                category = unicodedata.category(letter)
                if not (letter.isascii() or category[0] in "LM" or category == "Nd"):
                    raise source.error(
                        position + offset,
                        f"{letter!r} has no meaning in a formula; write the operators as "
                        "+ - * / ^, and put a name that holds such a sign in backticks",
                    )
        if kind != "space":
            text = _SYNONYMS.get(text, text) if kind == "symbol" else text
            tokens.append(_Token(kind, text, position))
        position = match.end()
    return [*tokens, _Token("end", "", position)]


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._tokens = _tokens(source)[::-1]
        self._depth = 0

    def _accept(self, symbol: str) -> bool:
        found = self._tokens[-1][:2] == ("symbol", symbol)
        if found:
            self._tokens.pop()
        return found

    def _unexpected(self) -> Exception:
        token = self._tokens[-1]
        advice = _ADVICE.get(token.text, "an operator such as + or * is missing before it")
        return self._source.error(token.position, f"{token.text[:40]!r} is out of place: {advice}")

    def _close(self, opening: _Token) -> None:
        if self._tokens[-1].kind == "end":
            raise self._source.error(opening.position, "this bracket is not closed")
        if not self._accept(")"):
            raise self._unexpected()

    def formula(self) -> Formula:
        left = None
        one_sided = self._accept("~")
        right = self._expression(0)
        if not one_sided and self._accept("~"):
            left, right = right, self._expression(0)
        if self._tokens[-1].kind != "end":
            raise self._unexpected()
        return Formula(left, right)

    def _expression(self, floor: int) -> Node:
        if self._depth > limits.NESTING:
            message = f"the nesting is deeper than the limit of {limits.NESTING}; simplify it"
            raise self._source.error(self._tokens[-1].position, message)
        self._depth += 1
        node, compared = self._operand(), False
        while (token := self._tokens[-1]).kind == "symbol" and _INFIX.get(token.text, 0) > floor:
            if compared and token.text in COMPARISONS:
                message = "comparisons cannot be chained; write a < x & x < b"
                raise self._source.error(token.position, message)
            compared = token.text in COMPARISONS
            self._tokens.pop()
            # Only ^ groups from the right.
            right = self._expression(_INFIX[token.text] - (token.text == "^"))
            node = Node("operator", token.text, self._source, token.position, (node, right))
        self._depth -= 1
        return node

    def _operand(self) -> Node:
        kind, text, position = token = self._tokens.pop()
        source = self._source
        if kind == "number":
            value = float(text.rstrip("L"))
            if math.isinf(value):
                raise source.error(position, "this number is too large for double precision")
            return Node("number", value, source, position)
        if kind == "text":
            return Node("text", text[1:-1], source, position)
        if kind == "name" and text in _TRUTHS:
            return Node("number", _TRUTHS[text], source, position)
        if kind == "name" and self._accept("("):
            return self._call(token)
        if kind in ("name", "quoted"):
            return Node("name", text, source, position)
        if text in _PREFIX:
            return Node("operator", text, source, position, (self._expression(_PREFIX[text]),))
        if text == "(":
            inner = self._expression(0)
            self._close(token)
            return Node("group", None, source, position, (inner,))
        if text == "~":
            raise source.error(position, "'~' is out of place: write ! for 'not'")
        found = "the formula ends" if kind == "end" else f"there is {text!r}"
        raise source.error(position, f"{found} where a name, a number or a bracket should be")

    def _call(self, name: _Token) -> Node:
        children: list[Node] = []
        keywords: list[str | None] = []
        if not self._accept(")"):
            while not children or self._accept(","):
                keyword = None
                if self._tokens[-1].kind == "name" and self._tokens[-2][:2] == ("symbol", "="):
                    keyword = self._tokens.pop().text
                    self._tokens.pop()
                keywords.append(keyword)
                children.append(self._expression(0))
            self._close(name._replace(position=name.position + len(name.text)))
        call = Node("call", name.text, self._source, name.position, (*children,), (*keywords,))
        return _with_switches(call)


def _with_switches(call: Node) -> Node:
    """T and F as truths where one is due. Elsewhere they are likelier a temperature and a force."""
    short = [x for x in call.children if x.kind == "name" and x.value in ("T", "F")]
    if not short:
        return call
    name = str(call.function)
    if name in SWITCHES:
        given = call.bind((*TEMPLATES[name][0].split(), *SWITCHES[name]))
        due = [child for key, child in given.items() if key in SWITCHES[name]]
    else:
        pairs = zip(call.keywords, call.children, strict=True)
        due = [child for key, child in pairs if (name, key) in _SWITCHES]
    children = (replace(x, kind="switch") if x in short and x in due else x for x in call.children)
    return replace(call, children=tuple(children))


@lru_cache(maxsize=128)
def parse(text: str, role: str = "model") -> Formula:
    """The tree of a formula or an expression. `role` names the argument in errors.

    Examples
    --------
    >>> parse("y~a*x**-2+`my dose`/2").right.spelling()
    'a * x^-2 + `my dose`/2'
    """
    limits.within(len(text), limits.FORMULA_LENGTH, f"{role} has {{}} characters", "shorten it")
    return _Parser(Source(text, role)).formula()
