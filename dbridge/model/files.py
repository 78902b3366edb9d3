"""Files as editors save them, and writes that never leave half a file."""

from __future__ import annotations

import codecs
import json
import os
import re
import stat
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from dbridge.errors import InputError
from dbridge.model.tokens import error_at, printable

FORMAT = 1
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){20}""")  # quadratic for tomllib
# Bytes that are not UTF-8 are decoded to these, so that they can pass in comments only.
UNDECODED = "\ufffd"


def read_text(path: Path, most_bytes: int) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark, and with any line ends."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            chunks, count = [], 0
            while max(size, count) <= most_bytes and (chunk := file.read(1 << 22)):
                chunks.append(chunk)
                count += len(chunk)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {_reason(error)}") from None
    if max(size, count) > most_bytes:
        raise InputError(f"the file's size is past the limit of {most_bytes:,} bytes")
    data = b"".join(chunks)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")


def read_table(path: Path, most_bytes: int) -> dict[str, Any]:
    """The table in a JSON or TOML file, told apart by content. Decimals stay exact."""
    text = read_text(path, most_bytes)
    if not text.strip():
        raise InputError("the file is empty")
    is_json = bool(re.match(r'\s*(\{|\[\s*[\[{"])', text))
    if not is_json and _LONG_KEY.search(text):
        raise InputError("a key in the file has too many dots")
    try:
        if is_json or (path.suffix.lower() == ".json" and "=" not in text):
            table = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
        else:
            table = tomllib.loads(text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise _syntax_error(text, "JSON", error.msg, error.lineno, error.colno) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
        line, column = map(int, place.groups()) if place else (text.count("\n") + 1, len(text))
        raise _syntax_error(text, "TOML", str(error).rpartition(" (at ")[0], line, column) from None
    except RecursionError:
        raise InputError("the file's brackets are nested too deeply") from None
    except (ValueError, ArithmeticError):
        raise InputError("a number in the file is too long; put it in quotes") from None
    if not isinstance(table, dict):
        raise InputError("the file must hold one table of keys and values")
    return table


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key '{printable(key)}' is given twice")
        table[key] = value
    return table


def _syntax_error(text: str, language: str, reason: str, line: int, column: int) -> InputError:
    row = text.split("\n")[line - 1]
    position = min(column - 1, len(row))
    hint = ""
    if any(quote in row for quote in "“”‘’"):
        hint = '; use straight quotes (")'
    elif reason == "Invalid value":
        hint = "; text goes in quotes"
    message = f"not valid {language} at line {line}: {printable(reason, 100)}{hint}"
    return error_at(row, position, message)


def check_format(number: object, kind: str) -> None:
    """Refuse a file that a later version wrote, before its unknown keys confuse the reader."""
    if isinstance(number, bool) or not isinstance(number, int) or number < 1:
        raise InputError(f"'format' must be a whole number, such as {FORMAT}")
    if number > FORMAT:
        raise InputError(
            f"this {kind} has the newer format {number}, and this dbridge reads format {FORMAT}: "
            "upgrade dbridge"
        )


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def _is_stream(path: Path) -> bool:
    """Devices and pipes, such as /dev/null, are written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(path: str | Path) -> None:
    """Raise now what `write_atomically` would raise after the work is done."""
    try:
        if _is_stream(Path(path)):
            return
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise IsADirectoryError("it is a directory")
        if not target.parent.is_dir():
            raise FileNotFoundError("its directory does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError("permission denied")
        probe = _scratch(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {printable(str(path), 200)}: {_reason(error)}") from None


def _scratch(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")


def write_atomically(path: str | Path, text: str | bytes) -> None:
    """Replace the file at one stroke, keeping its permissions; on failure it stays as it was."""
    check_writable(path)
    data = text.encode(errors="replace") if isinstance(text, str) else text
    target = Path(os.path.realpath(path))
    scratch = _scratch(target)
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        try:
            with scratch.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                scratch.chmod(stat.S_IMODE(target.stat().st_mode))
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {printable(str(path), 200)}: {_reason(error)}") from None
