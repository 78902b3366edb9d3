"""The text on the wire, with no system at the other end."""

import random

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from dbridge.algebra import WeylAlgebra
from dbridge.cas.wire import MalformedReply, Wire

A = WeylAlgebra(("t", "x"), ("a", "b"), ("n",))
t, x, n, Dt, Dx, Sn, a, b = (A[name] for name in A.names)
WIRE = Wire(A, [(a, b)])
REPLY = "// remark\n@row p1+1,(2*p2-1)*x1^2*dx2-3/4,0,((x2+1)*dx1-p1)*x1\n@row 1,-7\n@rows 2\n"

monomials = st.tuples(*(st.integers(0, 0 if name in ("n", "Sn") else 3) for name in A.names))
fractions = st.builds(fmpq, st.integers(-(10**30), 10**30), st.integers(1, 50))
operators = st.builds(
    lambda terms, below: A.operator(A.ring.from_dict(terms)).scaled(below.symbol.inverse()),
    st.dictionaries(monomials, fractions, max_size=80),
    st.sampled_from([A.operator(1), 3 * a, a * b - 2]),
)


@given(st.lists(operators, min_size=1, max_size=3))
def test_what_is_written_reads_back(row):
    sent = WIRE.write([tuple(row)])
    assert "/" not in "".join(sent.entries[0])
    (back,) = WIRE.read(f"@row 1,{','.join(sent.entries[0])}\n@rows 1")
    assert list(back) == [entry.scaled(sent.scales[0]) for entry in row]


def test_a_reply():
    first = ((2 * b - 1) * t**2 * Dx - fmpq(3, 4), 0 * t, t * ((x + 1) * Dt - a))
    assert WIRE.read(REPLY) == [tuple(e.scaled((a + 1).symbol.inverse()) for e in first), (-7,)]


def test_only_the_constants_in_use_are_named():
    assert Wire(A, [(b * x + n,)]).legend == {
        "x1": "t", "x2": "x", "dx1": "Dt", "dx2": "Dx", "p1": "n", "p2": "b",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(Sn,)], "no shifts"),
        ([(Dx.scaled(x.symbol.inverse()),)], "parameters only"),
        ([(x,), (x, x)], "differ in length"),
        ([(WeylAlgebra(("x",))["x"],)], "different algebras"),
    ],
)
def test_misuse(rows, message):
    with pytest.raises(ValueError, match=message):
        Wire(A, rows).write(rows)


@pytest.mark.parametrize(
    "row",
    [
        *("", "1", "0,x1", "x1,x1", "1,", "1,x9", "1,p3", "1,1/0", "1,x1/x2", "1,3x1", "1,x1^-1"),
        *("1,(x1+1)^999999999", "1,9^999999999", "1,(x1+1)*(x2+1)", "1,((x1)", "1,x1)", "1,x١"),
        *("1,x1\0+1", "1,__import__('os')", "1,x1^99999999999"),
        pytest.param("1," + "(" * 100_000 + "x1" + "+1)" * 100_000, id="nested"),
    ],
)
def test_rows_that_are_refused(row):
    with pytest.raises(MalformedReply):
        WIRE.read(f"@row {row}\n@rows 1")


def test_every_truncation_is_noticed():
    for length in range(len(REPLY) - 1):
        with pytest.raises(MalformedReply):
            WIRE.read(REPLY[:length])


@pytest.mark.parametrize("wire", [WIRE, Wire(A, [], 101), Wire(WeylAlgebra(()), [])])
def test_mangled_replies_are_read_or_refused(wire):
    rng = random.Random(0)
    pieces = [*"()+-*/^,01 9\n\0é@", "x1", "dx2", "p1", "^99999999", "@row ", "9" * 5000]
    replies = [REPLY, "@row 1,3*x1^2-dx2+(5-x2)*x1\n@rows 1", "@row 2,35,-1\n@rows 1"]
    outcomes = set()
    for _ in range(3000):
        text = list(rng.choice(replies))
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text))
            text[place : place + rng.randrange(3)] = rng.sample(pieces, rng.randrange(3))
        try:
            rows = wire.read("".join(text))
        except MalformedReply:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(entry.algebra == wire.algebra for row in rows for entry in row)
    assert outcomes == {"read", "refused"}
