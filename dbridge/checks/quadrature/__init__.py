"""Numerical integration that shares nothing with the symbolic machinery it checks."""

from dbridge.checks.quadrature.integrate import evaluate
from dbridge.checks.quadrature.verdict import Verdict, spot_check

__all__ = ["Verdict", "evaluate", "spot_check"]
