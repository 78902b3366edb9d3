"""Input on which some system, driven in the obvious way, is silently wrong."""

import pytest
from flint import fmpq, fmpz

from dbridge import runtime
from dbridge.algebra import WeylAlgebra
from dbridge.cas.ideals import groebner_basis, is_holonomic
from dbridge.cas.protocol import Order
from dbridge.errors import Unsupported
from tests.cas import systems

backend = systems.every_backend

A = WeylAlgebra(("t", "x"), ("a", "b"))
t, x, Dt, Dx, a, b = (A[name] for name in A.names)
one = A.operator(1)


def there_and_back(operator, backend):
    (division,) = backend.divide([(operator,)], [(Dt**99,)])
    return division.remainder[0]


def test_numbers_survive(backend):
    # Singular truncates 2^40*x to 0 and (1)/(2)*x to 0; Python converts at most 4,300 digits.
    numbers = [2**31, -(2**31), 2**40, 10**10, 2**63, fmpq(1, 2), fmpq(-7, fmpz(3) ** 10000 + 1)]
    for number in [*numbers, fmpz(10) ** 5000 + 1]:
        operator = (x**2 * Dx + a * t + 1).scaled(number) + t
        assert there_and_back(operator, backend) == operator


def test_denominators_in_the_parameters_survive(backend):
    # Asir crashes on a/b.
    operator = (a * x + 3).scaled((2 * b**2 - a).symbol.inverse()) + Dx.scaled(b.symbol.inverse())
    assert there_and_back(operator, backend) == operator


def test_long_input_survives(backend):
    # A terminal cuts lines at 4,095 bytes, after which Macaulay2 computes a wrong sum.
    operator = A.operator((1 + 3 * t + 5 * x - 7 * Dx).numerator ** 14 * (fmpz(10) ** 1500 + 1))
    assert len(str(operator.numerator)) > 10**6
    assert there_and_back(operator, backend) == operator


def test_exponents_do_not_spill(backend):
    # In Singular's default ring x^80000 becomes x^14464*Dt.
    rows = backend.basis([(t - x**800,), (t**100,)], Order(weights=(1, 0, 0, 0))).rows
    assert x**80000 in [row[0].primitive() for row in rows]
    with pytest.raises(Unsupported, match="degree"):
        backend.basis([(x ** (2**30),)])
    with pytest.raises(Unsupported, match="weights"):
        backend.weight_basis([x], (2**31, 0))


@pytest.mark.parametrize(
    "names", [("h", "s", "t"), ("o", "d", "deg"), ("pi", "x1", "h"), ("quit", "lambda", "p1")]
)
def test_reserved_names(backend, names):
    algebra = WeylAlgebra(names[:2], names[2:])
    u, v, Du, Dv, c = (algebra[name] for name in algebra.names)
    found = backend.native_integral([Du + 2 * u - v, Dv - u], names[:1])
    assert [g.primitive() for g in found] == [(2 * Dv - v).primitive()]
    annihilator = backend.power_annihilator([u], [c.numerator])
    assert groebner_basis(annihilator, backend) == [Dv, u * Du - c]


def test_an_odd_number_of_names_does_not_homogenise(backend):
    # In Asir's list [x, dx, a], dx*x would be x*dx + a^2.
    (division,) = backend.divide([(x * Dx,)], [(x - a,)])
    assert division.remainder == (a * Dx - 1,)


def test_composite_or_large_characteristics_are_refused(backend):
    # Singular turns 32004 into 32003, and Macaulay2 prints residues cut to 32 bits.
    for characteristic in (32004, 4294967311):
        with pytest.raises(ValueError, match="not a prime"):
            backend.basis([(x,)], characteristic=characteristic)
    with pytest.raises(ValueError, match="no parameters"):
        backend.basis([(a * x,)], characteristic=2**31 - 1)
    # An algebra's unused parameters are no obstacle.
    assert backend.basis([(2 * x - 1,)], characteristic=2**31 - 1).rows == [(x + 2**30 - 1,)]


def test_the_unit_ideal(backend):
    # The systems disagree on whether it is holonomic, and Asir's b-function for it is s.
    assert is_holonomic([x, Dx], backend)
    assert backend.b_function([t, Dt], (1, 0)) == [1]


def test_the_ring_of_a_failed_call_is_not_reused(backend):
    with pytest.raises(Unsupported):
        backend.weyl_closure([Dx])
    assert backend.basis([(Dx * x,)], characteristic=5).rows == [(x * Dx + 1,)]
    assert groebner_basis([7 * Dx * x + 5], backend) == [7 * x * Dx + 12]


def test_irrational_exponents_in_the_weyl_closure(backend):
    line = WeylAlgebra(("x",))
    operator = line["x"] ** 2 * line["Dx"] ** 2 - 2 * line["x"] * line["Dx"] + 1
    try:
        closure = backend.weyl_closure([line["x"] * operator])
    except Unsupported:
        assert backend.name != "singular"
    else:
        assert groebner_basis(closure, backend) == [operator]


@pytest.mark.parametrize("ideal", [[2 * t * Dt - 1, Dx], [Dt - 1, Dx - 1]])
def test_singulars_routine_answers_0_for_the_unit_ideal(backend, ideal):
    found = groebner_basis(backend.native_integral(ideal, ["t"]), backend)
    assert found == ([] if backend.name == "singular" else [one])


def test_routines_that_start_from_the_least_integer_root(backend):
    # t*exp(-t^2 - x^2) is a derivative, so the answer is 1. The b-function is s - 1.
    ideal = [t * Dt + 2 * t**2 - 1, Dt**2 + 2 * t * Dt + 4, Dx + 2 * x]
    found = groebner_basis(backend.native_integral(ideal, ["t"]), backend)
    assert found == ([one] if backend.name == "asir" else [Dx + 2 * x])


def test_a_routine_given_a_non_holonomic_ideal_fails_or_is_stopped(backend):
    if backend.name == "asir":
        assert runtime.attempt(0.5, lambda: backend.native_integral([Dx], ["t"])) is None
    else:
        with pytest.raises(Unsupported, match="holonomic"):
            backend.native_integral([Dx], ["t"])
