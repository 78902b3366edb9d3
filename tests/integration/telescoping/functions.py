"""Integrands as modules, built from small systems by sums and tensor products."""

from dataclasses import dataclass

from dbridge.algebra import DifferentialModule, WeylAlgebra
from dbridge.algebra.linear import Span, add_multiple
from dbridge.algebra.module import Orbit
from dbridge.integration.telescoping import telescope


@dataclass(frozen=True)
class Function:
    module: DifferentialModule
    element: dict

    def __add__(self, other):
        offset = self.module.rank

        def moved(vector):
            return {i + offset: value for i, value in vector.items()}

        images = {
            name: [*rows, *map(moved, other.module.images[name])]
            for name, rows in self.module.images.items()
        }
        module = DifferentialModule(self.module.algebra, images)
        return Function(module, self.element | moved(other.element))

    def __mul__(self, other):
        algebra = self.module.algebra
        if not isinstance(other, Function):
            return Function(self.module, {i: v * other for i, v in self.element.items() if other})
        size, one = other.module.rank, algebra.fraction(1)

        def tensor(left, right):
            return {i * size + j: a * b for i, a in left.items() for j, b in right.items()}

        def image(name, i, j):
            left, right = self.module.images[name][i], other.module.images[name][j]
            if name in algebra.indices:
                return tensor(left, right)
            total = tensor(left, {j: one})
            add_multiple(total, one, tensor({i: one}, right))
            return total

        images = {
            name: [image(name, i, j) for i in range(self.module.rank) for j in range(size)]
            for name in algebra.coordinates
        }
        return Function(DifferentialModule(algebra, images), tensor(self.element, other.element))

    def applied(self, operator):
        return Function(self.module, dict(Orbit(self.module, self.element).apply(operator)))

    def in_basis(self, change):
        """The same function, after b_i is replaced by the combination change[i]."""
        span = Span()
        for i, row in enumerate(change):
            assert span.add(i, row) is None
        images = {
            name: [span.express(self.module.act(name, row)) for row in change]
            for name in self.module.images
        }
        return Function(DifferentialModule(self.module.algebra, images), span.express(self.element))

    def telescopers(self, over):
        """The telescopers, after an exact check of each certificate."""
        found = telescope(self.module, self.element, over)
        orbit = Orbit(self.module, self.element)
        for telescoper in found:
            assert telescoper.operator
            assert list(telescoper.certificate) == list(over)
            assert not any(telescoper.operator.involves(p + t) for t in over for p in ("", "D"))
            assert not orbit.apply(telescoper.annihilator())
        return found


class Functions:
    """Makes functions of the named variables, parameters and indices."""

    def __init__(self, variables, parameters="", indices=""):
        self.algebra = algebra = WeylAlgebra(tuple(variables), tuple(parameters), tuple(indices))
        self.one = algebra.fraction(1)
        self.symbols = [
            algebra.fraction(algebra.polynomial(name))
            for name in (*variables, *parameters, *indices)
        ]

    def system(self, argument, matrix, shifts=None):
        """y[0] at the argument, where y' = matrix * y and y(n + 1) = shifts[n] * y."""

        def sparse(rows, factor):
            return [{j: factor * v for j, v in enumerate(row) if factor * v} for row in rows]

        images = {x: sparse(matrix, argument.derivative(x)) for x in self.algebra.variables}
        identity = [[int(i == j) for j in range(len(matrix))] for i in range(len(matrix))]
        for n in self.algebra.indices:
            images[n] = sparse((shifts or {}).get(n, identity), self.one)
        return Function(DifferentialModule(self.algebra, images), {0: self.one})

    def rational(self, value):
        return self.system(self.one, [[0]]) * value

    def exp(self, z):
        return self.system(z, [[1]])

    def power(self, z, exponent):
        exponent = self.one * exponent
        shifts = {n: [[z ** int(str(exponent.derivative(n)))]] for n in self.algebra.indices}
        return self.system(z, [[exponent / z]], shifts)

    def sqrt(self, z, sign=1):
        return self.power(z, self.one * sign / 2)

    def log(self, z):
        return self.system(z, [[0, z**-1], [0, 0]])

    def erf(self, z):
        return self.system(z, [[0, 1], [0, -2 * z]])

    def sin(self, z):
        return self.system(z, [[0, 1], [-1, 0]])

    def airy(self, z):
        return self.system(z, [[0, 1], [z, 0]])

    def bessel(self, order, z, sign=1):
        """J or Y; I for the sign -1."""
        order = self.one * order
        step = [
            [order / z * sign, -sign],
            [1 - order * (order + 1) / z**2 * sign, (order + 1) / z * sign],
        ]
        shifts = {n: step for n in self.algebra.indices if order.involves(n)}
        return self.system(z, [[0, 1], [order**2 / z**2 - sign, -(z**-1)]], shifts)

    def gegenbauer(self, n, weight, z):
        """The solution with C(n + 1) = ((n + 2*weight)*z*C + (z^2 - 1)*C') / (n + 1)."""
        level = n + 2 * weight
        matrix = [[0, 1], [n * level / (z**2 - 1), -z * (2 * weight + 1) / (z**2 - 1)]]
        step = [[level * z / (n + 1), (z**2 - 1) / (n + 1)], [level, z]]
        return self.system(z, matrix, {str(n): step})

    def hypergeometric(self, a, b, c, z):
        lead = z * (1 - z)
        return self.system(z, [[0, 1], [self.one * a * b / lead, (z * (a + b + 1) - c) / lead]])
