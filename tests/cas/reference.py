"""Gröbner bases by the definition, in dbridge's own arithmetic, to judge the systems by."""

from itertools import combinations

from dbridge.algebra import RationalFunction
from dbridge.algebra.rational import collect
from dbridge.algebra.weyl import degrevlex_key


def terms(row):
    """Map (component, monomial) to its coefficient."""
    return {
        (place, monomial): RationalFunction(part, entry.denominator)
        for place, entry in enumerate(row)
        for monomial, part in collect(
            entry.numerator, entry.algebra.variables + entry.algebra.actions
        ).items()
    }


def leading(row, order):
    def key(term):
        place, monomial = term
        weight = sum(w * e for w, e in zip(order.weights or (), monomial, strict=False))
        size = (weight, degrevlex_key(monomial))
        return (-place, size) if order.position_first else (size, -place)

    return max(terms(row), key=key)


def divides(small, large):
    return small[0] == large[0] and all(a <= b for a, b in zip(small[1], large[1], strict=True))


def combination(cofactors, rows):
    pairs = list(zip(cofactors, rows, strict=True))
    return tuple(sum(c * row[k] for c, row in pairs) for k in range(len(rows[0])))


def modulo(row, prime):
    if not prime:
        return row
    algebra = row[0].algebra
    residues = (
        {m: int(c.p) * pow(int(c.q), -1, prime) % prime for m, c in entry.numerator.terms()}
        for entry in row
    )
    return tuple(algebra.operator(algebra.ring.from_dict(part)) for part in residues)


def _raised(row, monomial, order):
    """The left multiple with this leading monomial and leading coefficient 1."""
    algebra, lead = row[0].algebra, leading(row, order)
    gap = tuple(a - b for a, b in zip(monomial, lead[1], strict=True))
    factor = algebra.operator(algebra.ring.from_dict({gap + (0,) * len(algebra.parameters): 1}))
    return tuple((factor * entry).scaled(terms(row)[lead].inverse()) for entry in row)


def reduces_to_zero(row, basis, order, prime=0):
    leads = [leading(divisor, order) for divisor in basis]
    while any(row := modulo(row, prime)):
        lead = leading(row, order)
        divisor = next((g for g, m in zip(basis, leads, strict=True) if divides(m, lead)), None)
        if divisor is None:
            return False
        scale, multiple = terms(row)[lead], _raised(divisor, lead[1], order)
        row = tuple(a - b.scaled(scale) for a, b in zip(row, multiple, strict=True))
    return True


def is_groebner(basis, order, prime=0):
    """Buchberger's criterion."""
    for f, g in combinations(basis, 2):
        (i, m), (j, n) = leading(f, order), leading(g, order)
        if i == j:
            top = tuple(map(max, m, n))
            pair = zip(_raised(f, top, order), _raised(g, top, order), strict=True)
            if not reduces_to_zero(tuple(a - b for a, b in pair), basis, order, prime):
                return False
    return True
