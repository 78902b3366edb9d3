"""Random and damaged input for the readers, which must answer or raise InputError.

A long run: python -m tests.model.fuzzing SEED COUNT
"""

import json
import random
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from dbridge.algebra import WeylAlgebra
from dbridge.algebra.printing import format_operator
from dbridge.errors import InputError
from dbridge.export.text import render_text
from dbridge.model import names
from dbridge.model.expressions import read_expression, read_ranged_condition, write_expression
from dbridge.model.limits import PROBLEM
from dbridge.model.operators import read_operator
from dbridge.model.problem import Problem
from dbridge.model.result import Result

SAMPLES = Path(__file__).parent / "format-1"
ALGEBRA = WeylAlgebra(("t", "x"), ("a",), ("n",))
CALLS = sorted({*names.FUNCTIONS, *names.ALIASES, *(key.strip("[]") for key, _ in names.REWRITES)})
NUMBERS = ["0", "1", "2", "3", "-1", "1/2", "0.25", "10", "150", "1e9"]
LEAVES = [*NUMBERS, *"tttxxaneEIα", "pi", "oo", "lambda", "gamma", "True"]
NOISE = [*"()[]{}|,.;^*/+-!<>=&~'\"\\ \n\0#²⁻√∞−λΓ\ud800", "..", "**", " for ", " and ", "9" * 30]
VALUES = [None, True, 0, -1, 2, 1.5, "", "x", "t=0..1", [], [[]], ["x", 1], {}, {"t": None}]


def expression(rng, depth, leaves=LEAVES, calls=CALLS):
    def part():
        return expression(rng, depth - 1, leaves, calls)

    roll = rng.random()
    if depth == 0 or roll < 0.2:
        return rng.choice(leaves)
    if roll < 0.6 or not calls:
        return f"({part()}{rng.choice(['+', '-', '*', '*', '/', '^', ' '])}{part()})"
    if roll < 0.66:
        return rng.choice(["({}, {} < {})", "[{}, {}]", "({}, {}, {})"]).format(
            part(), part(), part()
        )
    opening, closing = rng.choice(["()", "()", "[]"])
    arguments = ", ".join(part() for _ in range(rng.choice([0, 1, 1, 1, 1, 2, 2, 2, 3, 4])))
    return f"{rng.choice(calls)}{opening}{arguments}{closing}"


def damaged(rng, text):
    for _ in range(rng.choice([0, 0, 1, 1, 3])):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(["", *NOISE]) + text[start + rng.choice([0, 1, 4]) :]
    return text


def damaged_table(rng, value):
    """The same JSON value with one thing in it changed."""
    if isinstance(value, dict | list) and value and rng.random() < 0.9:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.1:
            del value[key]
        else:
            value[key] = damaged_table(rng, value[key])
        return value
    if isinstance(value, str) and rng.random() < 0.8:
        return rng.choice([damaged(rng, value), expression(rng, 2), f"{expression(rng, 2)} > 0"])
    return rng.choice(VALUES)


def try_expression(rng, folder):
    text = damaged(rng, expression(rng, 3))
    yield text
    with suppress(InputError):
        read_ranged_condition(f"{text} > 0 for 0 < t < {text}")
    write_expression(read_expression(text, (), PROBLEM))


def try_operator(rng, folder):
    text = damaged(rng, expression(rng, 4, [*NUMBERS, *ALGEBRA.names * 2], calls=[]))
    yield text
    operator = read_operator(text, ALGEBRA, limits=PROBLEM)
    try:
        again = read_operator(format_operator(operator), ALGEBRA)
    except InputError as error:
        raise AssertionError("a printed operator is unreadable") from error
    assert again == operator


def _damaged_file(rng, folder, sample):
    text = sample.read_text()
    if sample.suffix == ".json" and rng.random() < 0.8:
        text = json.dumps(damaged_table(rng, json.loads(text)))
    else:
        text = damaged(rng, text)
    (path := folder / sample.name).write_bytes(text.encode(errors="surrogatepass"))
    return path, text


def try_problem(rng, folder):
    path, text = _damaged_file(rng, folder, rng.choice(sorted(SAMPLES.glob("problem*"))))
    yield text
    Problem.from_integral(Problem.load(path).read())


def try_result(rng, folder):
    path, text = _damaged_file(rng, folder, rng.choice(sorted(SAMPLES.glob("result*"))))
    yield text
    result = Result.load(path)
    result.to_json()
    assert "\x1b" not in render_text(result)
    result.to_latex()
    for equation in result.equations:
        equation.to_sympy()


TRIALS = [try_expression, try_operator, try_problem, try_result]


def outcome(trial, seed, folder):
    """Whether the reader accepted the input. Any failure but InputError is raised."""
    steps = trial(random.Random(seed), folder)
    text = next(steps)
    try:
        next(steps, None)
    except InputError:
        return False
    except Exception as error:
        error.add_note(f"{trial.__name__}, seed {seed}: {text!a}")
        raise
    return True


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    with tempfile.TemporaryDirectory() as scratch:
        for trial in TRIALS:
            read = sum(outcome(trial, k, Path(scratch)) for k in range(first, first + count))
            print(f"{trial.__name__}: {read} read, {count - read} refused")
