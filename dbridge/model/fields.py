"""A problem's fields in the many shapes that people give them, brought to one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy

from dbridge.algebra import Operator
from dbridge.errors import InputError
from dbridge.model.files import UNDECODED, check_format
from dbridge.model.limits import MAX_SYMBOLS
from dbridge.model.names import CONSTANTS
from dbridge.model.tokens import printable, suggestion, tokenize
from dbridge.model.writing import decimal, write_explicitly

ROLES = ("variables", "parameters", "indices")
_KEYS = ["integrand", "annihilator", "over", *ROLES, "assume", "notation", "format"]
_MEANT = {
    **dict.fromkeys(["limits", "range", "ranges", "bounds"], "over"),
    **dict.fromkeys(["assumptions", "conditions"], "assume"),
    **dict.fromkeys(["function", "expression", "f"], "integrand"),
    **dict.fromkeys(["ideal", "operators"], "annihilator"),
    "index": "indices",
}
_OPTION_NAMES = {"vars": "variables", "params": "parameters"}
_RUN_OPTIONS = ("method", "backend", "timeout", "memory", "homogeneous", "weights", "s0")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say in which field or file an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def normal_fields(given: Mapping[Any, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for spelling, value in given.items():
        key = str(spelling).strip().lower()
        if (key := _OPTION_NAMES.get(key, key)) in table:
            raise InputError(f"the key '{printable(key)}' is given twice")
        table[key] = value
    number = table.pop("format", 1)
    whole = re.fullmatch(r"([0-9]{1,9})(\.0*)?", str(number))
    check_format(int(whole[1]) if whole else number, "problem")
    fields = {}
    for key, value in table.items():
        if key not in _KEYS:
            raise InputError(_unknown_key(key, table))
        if value is not None:
            with located(key):
                fields[key] = _normal_field(key, value)
    return fields


def _unknown_key(key: str, table: Mapping[str, Any]) -> str:
    if "equations" in table:
        return "this is a saved result, not a problem; `dbridge verify` checks it"
    if key in _RUN_OPTIONS:
        return f"'{key}' is not part of a problem: give it as the option --{key}"
    hint = f"; did you mean '{_MEANT[key]}'?" if key in _MEANT else suggestion(key, _KEYS)
    return f"unknown key '{printable(key)}'" + (hint or f"; the keys are {', '.join(_KEYS)}")


def _normal_field(key: str, value: Any) -> Any:
    if key == "integrand":
        return as_text(value)
    if key == "notation":
        if (notation := as_text(value).lower()) not in ("dbridge", "asir"):
            raise InputError(f"'{printable(notation)}' is neither 'dbridge' nor 'asir'")
        return notation
    if key == "over":
        return _ranges(value)
    texts = [text for item in _items(value) if (text := as_text(item))]
    if key in ROLES:
        return _distinct(as_name(word) for text in texts for word in re.findall(r"[^\s,]+", text))
    return texts


def _items(value: Any) -> list[Any]:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return list(value) if isinstance(value, list | tuple | sympy.Tuple) else [value]


def _distinct(names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        if name in found:
            raise InputError(f"'{name}' is given twice")
        if len(found) >= MAX_SYMBOLS:
            raise InputError(f"the number of symbols is past the limit of {MAX_SYMBOLS}")
        found.append(name)
    return found


def as_text(value: Any) -> str:
    """Numbers are taken as they are printed: 0.1 is 1/10."""
    if isinstance(value, str):
        if UNDECODED in value or re.search("[\ud800-\udfff]", value):
            raise InputError(f"'{printable(value)}' is not in UTF-8; save or type it as UTF-8")
        return value.strip()
    if isinstance(value, sympy.Basic):
        return write_explicitly(value)
    if isinstance(value, Operator):
        return repr(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | Fraction):
        kind = "nothing" if value is None else f"a {type(value).__name__}"
        raise InputError(f"expected text or a number, not {kind}")
    if isinstance(value, Integral):
        return decimal(int(value))
    return re.sub("inf(inity)?", "oo", str(value).lower())


def as_name(text: str) -> str:
    """A symbol's name in ASCII: α is alpha."""
    first, *rest = tokenize(text)
    if first.kind not in ("name", "symbol") or rest[0].kind != "end" or first.text[0] == "_":
        raise InputError(f"'{printable(text)}' is not a name: use a letter, then letters or digits")
    if first.text in CONSTANTS and first.text not in ("E", "e", "I"):
        raise InputError(f"'{first.text}' is a constant; give the symbol another name")
    if len(first.text) > 60 or first.text == "for":
        raise InputError(f"'{printable(text)}' cannot be a name; choose another")
    return first.text


def _ranges(value: Any) -> dict[str, list[str]]:
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        items = _items(value)
        one = len(items) == 3 and isinstance(value, tuple) and not all(map(_is_range, items))
        pairs = [pair for item in ([value] if one else items) for pair in _range_pairs(item)]
    for name, _ in pairs:
        if str(name).lower() in _KEYS:
            raise InputError(f"the key '{name}' stands below [over]; move it above that line")
    names = _distinct(as_name(as_text(name)) for name, _ in pairs)
    return {name: _limits(name, pair[1]) for name, pair in zip(names, pairs, strict=True)}


def _is_range(item: Any) -> bool:
    if isinstance(item, str):
        return "=" in item or (item.isidentifier() and item not in CONSTANTS)
    return isinstance(item, list | tuple | sympy.Tuple | sympy.Symbol)


def _range_pairs(item: Any) -> list[tuple[Any, Any]]:
    if isinstance(item, Mapping):
        return list(item.items())
    if not isinstance(item, str):
        name, *limits = _items(item) or [""]
        return [(name, limits)]
    # A comma starts another range only before "name =", or in a list of bare names.
    parts = re.split(r"[,;](?=\s*+\w++\s*+=)" if "=" in item else ",", item)
    if "=" not in item and ".." in item:
        raise InputError(f"'{printable(item)}' lacks its variable: write it as in t=0..oo")
    return [
        (name, limits if sign else []) for name, sign, limits in (p.partition("=") for p in parts)
    ]


def _limits(name: str, value: Any) -> list[str]:
    if value is None:
        return []
    limits = re.split(r"\.{2,}|…", value) if isinstance(value, str) else _items(value)
    with located(name):
        texts = [as_text(limit) for limit in limits]
    if isinstance(value, str) and re.search(r"\.\.\.[0-9]", value):
        raise InputError(f"'{printable(value)}' is ambiguous: write 0..5 or 0..0.5")
    if len(texts) not in (0, 2) or not all(texts):
        raise InputError(
            f'{name} needs two limits, as in {name}=0..oo or {name} = [0, "oo"], or none at all'
        )
    return texts
