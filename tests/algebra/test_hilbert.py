import itertools

from hypothesis import given
from hypothesis import strategies as st

from dbridge.algebra.hilbert import dimension_and_multiplicity
from dbridge.algebra.module import divides


def test_known_quotients():
    assert dimension_and_multiplicity([], 2) == (2, 1)
    assert dimension_and_multiplicity([(0, 0)], 2) == (-1, 0)
    assert dimension_and_multiplicity([(3, 2), (2, 4)], 2) == (1, 4)


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3).filter(any), max_size=6))
def test_a_finite_quotient_counts_its_standard_monomials(monomials):
    monomials = [*monomials, (4, 0, 0), (0, 4, 0), (0, 0, 4)]
    standard = [
        m
        for m in itertools.product(range(4), repeat=3)
        if not any(divides(lead, m) for lead in monomials)
    ]
    assert dimension_and_multiplicity(monomials, 3) == (0, len(standard))
