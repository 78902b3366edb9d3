"""One grammar for expressions, conditions and operators: text becomes a tree, and nothing is run.

From the loosest to the tightest: commas, `or`, `and`, `not`, comparisons, `..`, sums, products
(with or without `*`), signs, powers, `!`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpz

from dbridge.errors import InputError
from dbridge.model.limits import LimitExceeded, Limits
from dbridge.model.names import UNDETERMINED, is_function
from dbridge.model.tokens import Token, error_at, printable, tokenize

COMPARISONS = ("<", "<=", ">", ">=", "!=", "=")
_LOGICAL = ("compare", "and", "or", "not")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_STARTS_FACTOR = frozenset({"number", "name", "symbol", "(", "[", "{", "√"})
# Letters that multiply a bracket after them even if undeclared. The others may name functions.
_COEFFICIENT = re.compile("[a-ei-tv-zI]|[Pp]i|alpha|beta|epsilon|kappa|lambda|mu|nu|omega|tau")
_ONE_NAME = re.compile(r"\(\s*[^\W\d]\w*\s*\)")
_CALL_FOLLOWS = re.compile(r"\s*(?:\^\d+|[²³⁴])?\s*\(")
_SQUARE_CALL = re.compile(r"\b[A-Z]\w*\[")


@dataclass(slots=True)
class Node:
    """`text` is a leaf's spelling, a call's name, or a comparison's sign.

    The kinds are number, name, symbol, sum, product, negative, inverse (a factor after `/`),
    power, call, square (a call with square brackets), list, range, compare, and, or, not, and
    direction (the dir='-' of a Limit).
    """

    kind: str
    position: int
    children: Sequence[Node] = ()
    text: str = ""

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))


def parse(text: str, names: Collection[str], limits: Limits) -> Node:
    """The tree of a text in which `names` are declared. Commas at the top give a list."""
    if len(text) > limits.characters:
        raise InputError(str(LimitExceeded("the number of characters", limits.characters)))
    return _Parser(text, names, limits).whole()


def exact_number(text: str, limits: Limits) -> fmpq:
    """The value of a number token; a decimal is the fraction that it spells."""
    mantissa, _, scale = text.lower().replace("*^", "e").partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(scale) > 9 or len(whole) + len(decimals) + abs(int(scale or 0)) > limits.digits:
        raise LimitExceeded("the number of digits", limits.digits)
    value, shift = fmpq(fmpz(whole + decimals)), int(scale or 0) - len(decimals)
    return value * fmpq(10) ** shift if shift else value


class _Parser:
    def __init__(self, text: str, names: Collection[str], limits: Limits) -> None:
        self.text, self.names, self.limits = text, names, limits
        self.tokens = tokenize(text)
        self.token = next(self.tokens)
        self.depth = 0
        self.inside_bars = False
        self.mathematica = "[" in text and bool(_SQUARE_CALL.search(text))

    def advance(self) -> Token:
        passed, self.token = self.token, next(self.tokens, self.token)
        return passed

    def at(self, *kinds: str) -> bool:
        return self.token.kind in kinds

    def fail(self, message: str, token: Token | None = None) -> InputError:
        return error_at(self.text, (token or self.token).position, message)

    def unexpected(self) -> InputError:
        if self.at("end"):
            return self.fail("the text ends where a number, a name or a bracket should follow")
        if self.at(*_CLOSING.values()):
            return self.fail(f"unexpected '{self.token.text}': nothing for it to close here")
        return self.fail(f"unexpected '{printable(self.token.text)}'")

    def whole(self) -> Node:
        if self.at("end"):
            raise InputError("the text is empty")
        items = [self.logic()]
        while self.at(","):
            self.advance()
            items.append(self.logic())
        if not self.at("end"):
            raise self.unexpected()
        return items[0] if len(items) == 1 else Node("list", items[0].position, items)

    def logic(self) -> Node:
        alternatives = [[self.comparison()]]
        while self.at("and", "or") or (self.at("|") and not self.inside_bars):
            joint = self.advance().kind
            if joint == "|" and self.at("|"):
                self.advance()
            if joint != "and":
                alternatives.append([])
            alternatives[-1].append(self.comparison())
        return _joined("or", [_joined("and", parts) for parts in alternatives])

    def comparison(self) -> Node:
        negated = self.advance() if self.at("not") else None
        left, links = self.sum(), []
        while self.at(*COMPARISONS):
            sign, right = self.advance(), self.sum()
            if self.at(".."):
                right = Node("range", self.advance().position, (right, self.sum()))
            links.append(Node("compare", sign.position, (left, right), sign.kind))
            left = right
        node = _joined("and", links) if links else left
        return Node("not", negated.position, (node,)) if negated else node

    def sum(self) -> Node:
        terms = [self.product()]
        while self.token.kind in ("+", "-"):
            sign, term = self.advance(), self.product()
            terms.append(Node("negative", sign.position, (term,)) if sign.kind == "-" else term)
        return _joined("sum", terms)

    def product(self) -> Node:
        factors = [self.factor()]
        while True:
            kind, last = self.token.kind, factors[-1]
            if kind == "*":
                self.advance()
                factors.append(self.factor())
            elif kind == "/":
                factors.append(Node("inverse", self.advance().position, (self.factor(),)))
            elif kind in _STARTS_FACTOR or (
                kind == "|" and not self.inside_bars and self.opens_bars(last)
            ):
                self.check_juxtaposition(last)
                factors.append(self.factor())
            else:
                return _joined("product", factors)

    def opens_bars(self, last: Node) -> bool:
        """Tell the bar of 2|t| from the `or` of (t < 0) | (t > 1) and of t < 0 || t > 1."""
        logical = last.kind in _LOGICAL or last.text in ("Eq", "Ne")
        return not logical and not self.text.startswith("||", self.token.position)

    def check_juxtaposition(self, last: Node) -> None:
        if self.mathematica and self.token.spaced:
            return
        if self.at("number"):
            raise self.fail("a sign is missing before this number: * for a product, ^ for a power")
        if last.kind == "inverse" and not (self.token.spaced and last.children[0].kind == "number"):
            raise self.fail("a/b c is ambiguous: write a/(b*c) or a/b*c")

    def factor(self) -> Node:
        self.depth += 1
        if self.depth > self.limits.nesting:
            raise self.fail(str(LimitExceeded("the depth of nesting", self.limits.nesting)))
        if self.token.kind in ("+", "-"):
            sign, node = self.advance(), self.factor()
            if sign.kind == "-":
                node = Node("negative", sign.position, (node,))
        else:
            node = self.atom()
            if self.token.kind == "!":
                node = Node("call", self.advance().position, (node,), "factorial")
            if self.token.kind == "^":
                node = Node("power", self.advance().position, (node, self.factor()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        kind = self.token.kind
        if kind in ("number", "symbol", "direction"):
            token = self.advance()
            if kind == "symbol" and self.at("(") and not self.token.spaced:
                self.check_coefficient(token)
            return Node(kind, token.position, (), token.text)
        if kind == "name":
            return self.named(self.advance())
        if kind in _CLOSING:
            return self.bracketed()
        if kind == "√":
            root = Node("call", self.advance().position, (self.factor(),), "sqrt")
            if self.at(*_STARTS_FACTOR) and not self.token.spaced:
                raise self.fail("it is ambiguous how far the root reaches: write sqrt(...)")
            return root
        if kind != "|":
            raise self.unexpected()
        opening, outer, self.inside_bars = self.advance(), self.inside_bars, True
        inner = self.sum()
        if not self.at("|"):
            raise self.fail("this '|' is never closed; Abs(...) is always clear", opening)
        self.advance()
        self.inside_bars = outer
        return Node("call", opening.position, (inner,), "Abs")

    def bracketed(self) -> Node:
        """A list. One item in round brackets is itself, unless a comma follows it."""
        opening, outer, self.inside_bars = self.advance(), self.inside_bars, False
        closing, items, comma = _CLOSING[opening.kind], [], False
        while not self.at(closing):
            items.append(self.logic())
            if comma := self.at(","):
                self.advance()
            elif self.at("end", *_CLOSING.values()) and not self.at(closing):
                raise self.fail(f"this '{opening.kind}' is never closed by '{closing}'", opening)
            elif not self.at(closing):
                raise self.unexpected()
        self.advance()
        self.inside_bars = outer
        if opening.kind == "(" and len(items) == 1 and not comma:
            return items[0]
        return Node("list", opening.position, items, opening.kind)

    def arguments(self) -> Sequence[Node]:
        position = self.token.position
        inner = self.bracketed()
        return inner.children if inner.kind == "list" and inner.position == position else (inner,)

    def named(self, name: Token) -> Node:
        word, position = name.text, name.position
        if self.at("[") and word not in self.names and (is_function(word) or len(word) > 1):
            arguments = self.arguments()
            if word == "log" and self.at("("):  # Maple's log[b](x)
                return Node("call", position, (*self.arguments(), *arguments), word)
            return Node("square", position, arguments, word)
        if self.at("[") and not self.token.spaced:
            raise self.fail(f"write {word}*(...) for a product, or {word}1 for a subscript")
        if self.at("(") and self.is_called(name):
            return Node("call", position, self.arguments(), word)
        if self.at("^") and self.is_surely_function(name):
            return self.raised_call(name)
        return Node("name", position, (), word)

    def is_surely_function(self, name: Token) -> bool:
        if name.text in self.names:
            return False
        if self.text[name.position] == "Γ":
            return bool(_CALL_FOLLOWS.match(self.text, name.position + 1))
        return is_function(name.text, always=True)

    def is_called(self, name: Token) -> bool:
        """Whether name(...) is a call, perhaps of an unknown function, rather than a product."""
        word = name.text
        if self.token.spaced:
            if self.is_surely_function(name):
                return True
            if is_function(word) and word not in ("beta", "S") and not self.mathematica:
                self.check_coefficient(name)
            return False
        if self.limits.saved and UNDETERMINED.fullmatch(word):
            return True
        if word in self.names:
            return len(word) > 1 and is_function(word)
        if is_function(word) or not _COEFFICIENT.fullmatch(word):
            return True
        return bool(_ONE_NAME.match(self.text, self.token.position))

    def check_coefficient(self, name: Token) -> None:
        """Φ(x) and gamma (x) may be calls, so they are products only if the name is declared."""
        word = name.text
        if word not in self.names and not _COEFFICIENT.fullmatch(word):
            call = f", or {word}(...) for the function" if is_function(word) else ""
            raise self.fail(f"{word} before a bracket is ambiguous: write {word}*(...){call}", name)

    def raised_call(self, name: Token) -> Node:
        """sin^2(t)."""
        caret = self.advance()
        exponent = self.atom() if self.at("number", "(") else None
        if exponent is None or exponent.kind != "number" or not self.at("("):
            message = f"write {name.text}(t)^2 for a power; an inverse has a name, such as asin"
            raise self.fail(message, caret)
        call = Node("call", name.position, self.arguments(), name.text)
        return Node("power", caret.position, (call, exponent))


def _joined(kind: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node(kind, parts[0].position, parts)
