"""Text as people type or paste it, cut into tokens that remember their place."""

import re
import unicodedata
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from dbridge.errors import InputError

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items()}

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
_LOOKALIKES = {
    "-": "‐‑‒–—−",
    "*": "·⋅∙•×∗\u2062",
    "/": "÷⁄∕",
    "^": "ˆ",
    "|": "∣",
    "E": "ⅇ",
    "I": "ⅈ",
    " ": "\u200b\u200c\u200d\u2060\u2061\ufeff",
}
_PLAIN = {odd: plain for plain, odds in _LOOKALIKES.items() for odd in odds}
_SPELLINGS = {
    "**": "^",
    "≤": "<=",
    "⩽": "<=",
    "≥": ">=",
    "⩾": ">=",
    "≠": "!=",
    "<>": "!=",
    "==": "=",
    "&": "and",
    "&&": "and",
    "∧": "and",
    "∨": "or",
    "~": "not",
    "¬": "not",
}
_TOKEN = re.compile(
    rf"""(?P<space>\s*+)(?:
      (?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?)
    | dir='(?P<direction>\+-|[-+])'
    | Symbol\((?P<quote>['"])(?P<symbol>[A-Za-z_][A-Za-z0-9_]*)(?P=quote)\)
    | (?:(?:sympy|sym|sp)\.(?=[A-Za-z]))?(?P<name>[A-Za-z_][A-Za-z0-9_]*)
    | (?P<sign>\*\*|<=|>=|!=|<>|==|&&|\.\.|[-+*/^()\[\]{{}},<>=!|&~√≤⩽≥⩾≠∧∨¬])
    | (?P<greek>[{"".join(GREEK)}](?:_[A-Za-z0-9]+|[0-9]*))
    | \\\[(?P<escape>[A-Za-z]+)\]
    | (?P<raised>[{_SUPERSCRIPTS}]+)
    | (?P<end>[;\s]*+\Z)
    | (?P<other>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_HINTS = {
    "\\": "LaTeX is not read; write it as in exp(-x*t)/sqrt(1 + t)",
    "∫": "give the integrand alone, and the limits with --over",
    "'": "a derivation is written Dx, in an annihilator",
    "∂": "a derivation is written Dx, in an annihilator",
    ".": "a product is written with *",
}


class Token(NamedTuple):
    """`kind` is a sign, number, name, end, symbol (never a function or constant) or direction."""

    kind: str
    text: str
    position: int
    spaced: bool


def printable(text: str, width: int = 60) -> str:
    """A user's text cut short for a message, with nothing in it that a terminal would obey."""
    shown = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text[:width])
    return shown + ("..." if len(text) > width else "")


def error_at(text: str, position: int, message: str) -> InputError:
    """An error that shows the text around `position`, with a mark under it."""
    start = max(0, position - 40)
    before = ("..." if start else "") + printable(text[start:position])
    return InputError(
        f"{message}\n  {before}{printable(text[position:], 30)}\n  {' ' * len(before)}^"
    )


def suggestion(word: str, known: list[str]) -> str:
    """ "; did you mean ...?" with the closest known word, or nothing."""
    by_lower = {name.lower(): name for name in reversed(known)}
    close = get_close_matches(word[:60].lower(), by_lower, n=1, cutoff=0.65)
    return f"; did you mean '{by_lower[close[0]]}'?" if close else ""


def _plain(character: str) -> str:
    """One character for one, so that positions stay those of the text as it was given."""
    if character in _PLAIN or character in _SUPERSCRIPTS:
        return _PLAIN.get(character, character)
    normal = unicodedata.normalize("NFKC", character)
    raised = unicodedata.decomposition(character).startswith("<super>")
    return normal if len(normal) == 1 and not raised else character


def tokenize(text: str) -> Iterator[Token]:
    """The tokens, lazily, the last of kind "end"."""
    plain = text if text.isascii() else text.translate({ord(c): _plain(c) for c in set(text)})
    for match in _TOKEN.finditer(plain):
        kind = match.lastgroup or ""
        word, position, spaced = match[kind], match.end("space"), bool(match["space"])
        if kind == "sign":
            yield Token(_SPELLINGS.get(word, word), word, position, spaced)
        elif kind == "name" and word in ("and", "or", "not"):
            yield Token(word, word, position, spaced)
        elif kind in ("number", "name", "symbol", "direction", "end"):
            yield Token(kind, word, position, spaced)
        elif kind == "greek":
            kind = "name" if word in ("π", "Γ") else "symbol"
            yield Token(kind, GREEK[word[0]] + word[1:], position, spaced)
        elif kind == "escape":
            yield _escaped(text, word, position, spaced)
        elif kind == "raised":
            yield from _exponent(word, position)
        elif word == "∞":
            yield Token("name", "oo", position, spaced)
        else:
            shown = f"'{word}'" if word.isprintable() else f"U+{ord(word):04X}"
            hint = f": {_HINTS[word]}" if word in _HINTS else ""
            raise error_at(text, position, f"unexpected character {shown}{hint}")


def _escaped(text: str, word: str, position: int, spaced: bool) -> Token:
    """Mathematica's \\[Alpha] and the like."""
    constants = {"Pi": "pi", "Infinity": "oo", "ExponentialE": "E", "ImaginaryI": "I"}
    if word in constants:
        return Token("name", constants[word], position, spaced)
    letter = word.removeprefix("Curly")
    name = letter.removeprefix("Capital") if letter.startswith("Capital") else letter.lower()
    if name not in GREEK.values():
        raise error_at(text, position, f"unknown character name '{printable(word)}'")
    return Token("symbol", name, position, spaced)


def _exponent(raised: str, position: int) -> Iterator[Token]:
    """Superscripts, as ^(...). Each raised letter is a name of its own."""
    yield Token("^", "^", position, False)
    yield Token("(", "(", position, False)
    lowered = unicodedata.normalize("NFKC", raised).replace("−", "-")
    for match in re.finditer("[0-9]+|.", lowered):
        word = match[0]
        kind = "number" if word.isdigit() else "name" if word.isalpha() else word
        yield Token(kind, word, position + match.start(), False)
    yield Token(")", ")", position + len(raised) - 1, False)
