"""Operators and differential modules on python-flint. Knows no CAS and no SymPy."""

from dbridge.algebra.module import DifferentialModule, Vector
from dbridge.algebra.rational import RationalFunction
from dbridge.algebra.telescoper import Telescoper
from dbridge.algebra.weyl import Operator, WeylAlgebra

__all__ = [
    "DifferentialModule",
    "Operator",
    "RationalFunction",
    "Telescoper",
    "Vector",
    "WeylAlgebra",
]
