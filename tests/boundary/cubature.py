"""Numerical values of both sides of an equation, for a concrete integrand."""

import itertools

import mpmath
import sympy
from mpmath.calculus.quadrature import GaussLegendre

from dbridge.model.problem import as_problem
from dbridge.model.symbolic import fraction_to_sympy

with mpmath.workdps(30):
    NODES = GaussLegendre(mpmath.mp).get_nodes(0, 1, 3, 100)


def integral_of(annihilator, over, variables=("x",), **fields):
    return as_problem(annihilator=annihilator, over=over, variables=variables, **fields).read()


def on_unit_cube(expression, limits):
    """The integrand that has the same integral with every variable running from 0 to 1."""
    for t, low, high in limits:
        expression = (high - low) * expression.subs(t, low + (high - low) * t)
    return expression


def cubature(expression, variables):
    function = sympy.lambdify(variables, expression, "mpmath", cse=True)
    with mpmath.workdps(30):
        return mpmath.fsum(
            function(*(node for node, _ in nodes)) * mpmath.fprod(weight for _, weight in nodes)
            for nodes in itertools.product(NODES, repeat=len(variables))
        )


def left_side(operator, function, integral, point):
    """The operator applied to the integral over a bounded region, by differentiating inside."""
    limits = [(r.variable, r.low, r.high) for r in integral.ranges]
    integrand, total = on_unit_cube(function, limits), 0
    symbols = [sympy.Symbol(x) for x in operator.algebra.variables]
    for exponents, coefficient in operator.coefficients().items():
        derivative = integrand
        for x, times in zip(symbols, exponents, strict=True):
            for _ in range(times):
                derivative = derivative.diff(x)
        total += fraction_to_sympy(coefficient) * derivative
    return cubature(total.subs(point), [t for t, _, _ in limits])


def right_side(rhs, undetermined, function, point):
    """The value of a formal right side once the undetermined function is the given one."""
    concrete = rhs.replace(undetermined.func, sympy.Lambda(undetermined.args, function))
    concrete = concrete.replace(lambda e: isinstance(e, sympy.Derivative), lambda e: e.doit())
    concrete = concrete.replace(
        sympy.Subs, lambda e, names, values: e.xreplace(dict(zip(names, values, strict=True)))
    )

    def integrated(face):
        integrand = on_unit_cube(face.function, face.limits).subs(point)
        return sympy.Float(cubature(integrand, face.variables), 30)

    values = {face: integrated(face) for face in concrete.atoms(sympy.Integral)}
    return concrete.xreplace(values).subs(point).doit().evalf(30)
