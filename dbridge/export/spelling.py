"""Expressions in the syntax of Mathematica, Maple and Sage."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from dbridge.errors import Unsupported
from dbridge.model.writing import decimal

_COLUMNS = ("mathematica", "maple", "sage")
_CIRCULAR = [name + h for name in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]

# A name takes SymPy's arguments as they are. None marks a function that the system lacks.
_FUNCTIONS: dict[str, tuple[str | None, str | None, str | None]] = {
    **{name: (name.title(), name, name) for name in _CIRCULAR},
    **{f"a{name}": (f"Arc{name.title()}", f"arc{name}", f"arc{name}") for name in _CIRCULAR},
    "acot": ("ArcCot", "arctan(1/({0}))", "arctan(1/({0}))"),
    "atan2": ("ArcTan[{1}, {0}]", "arctan", "arctan2"),
    "exp": ("Exp", "exp", "exp"),
    "log": ("Log", "ln", "log"),
    "erf": ("Erf", "erf", "erf"),
    "erfc": ("Erfc", "erfc", "erfc"),
    "erfi": ("Erfi", "erfi", "erfi"),
    "fresnels": ("FresnelS", "FresnelS", "fresnel_sin"),
    "fresnelc": ("FresnelC", "FresnelC", "fresnel_cos"),
    "Ei": ("ExpIntegralEi", "Ei", "Ei"),
    "expint": ("ExpIntegralE", "Ei", "exp_integral_e"),
    "li": ("LogIntegral", "Li", "log_integral"),
    "Si": ("SinIntegral", "Si", "sin_integral"),
    "Ci": ("CosIntegral", "Ci", "cos_integral"),
    "Shi": ("SinhIntegral", "Shi", "sinh_integral"),
    "Chi": ("CoshIntegral", "Chi", "cosh_integral"),
    "gamma": ("Gamma", "GAMMA", "gamma"),
    "uppergamma": ("Gamma", "GAMMA", "gamma_inc"),
    "lowergamma": ("Gamma[{0}, 0, {1}]", "(GAMMA({0}) - GAMMA({0}, {1}))", "gamma_inc_lower"),
    "loggamma": ("LogGamma", "lnGAMMA", "log_gamma"),
    "polygamma": ("PolyGamma", "Psi", "psi"),
    "beta": ("Beta", "Beta", "beta"),
    "factorial": ("Factorial", "factorial", "factorial"),
    "binomial": ("Binomial", "binomial", "binomial"),
    "RisingFactorial": ("Pochhammer", "pochhammer", "rising_factorial"),
    "zeta": ("Zeta", "Zeta", "zeta"),
    "zeta/2": ("HurwitzZeta", "Zeta(0, {0}, {1})", "hurwitz_zeta"),
    "polylog": ("PolyLog", "polylog", "polylog"),
    "LambertW/1": ("ProductLog", "LambertW", "lambert_w"),
    **{f"bessel{k}": (f"Bessel{k.upper()}",) * 2 + (f"bessel_{k.upper()}",) for k in "jyik"},
    **{f"hankel{k}": (f"HankelH{k}", f"HankelH{k}", f"hankel{k}") for k in "12"},
    "jn": ("SphericalBesselJ", "(sqrt(Pi/2/({1}))*BesselJ({0} + 1/2, {1}))", "spherical_bessel_J"),
    "yn": ("SphericalBesselY", "(sqrt(Pi/2/({1}))*BesselY({0} + 1/2, {1}))", "spherical_bessel_Y"),
    "airyai": ("AiryAi", "AiryAi", "airy_ai"),
    "airybi": ("AiryBi", "AiryBi", "airy_bi"),
    "airyaiprime": ("AiryAiPrime", "AiryAi(1, {0})", "airy_ai_prime"),
    "airybiprime": ("AiryBiPrime", "AiryBi(1, {0})", "airy_bi_prime"),
    # Maple's elliptic integrals take the modulus, and the others the parameter.
    "elliptic_k": ("EllipticK", "EllipticK(sqrt({0}))", "elliptic_kc"),
    "elliptic_e/1": ("EllipticE", "EllipticE(sqrt({0}))", "elliptic_ec"),
    "elliptic_e/2": ("EllipticE", None, "elliptic_e"),
    "elliptic_f": ("EllipticF", None, "elliptic_f"),
    "hyper": ("HypergeometricPFQ", "hypergeom", "hypergeometric"),
    "legendre": ("LegendreP", "LegendreP", "legendre_P"),
    "assoc_legendre": ("LegendreP", None, "gen_legendre_P"),
    "chebyshevt": ("ChebyshevT", "ChebyshevT", "chebyshev_T"),
    "chebyshevu": ("ChebyshevU", "ChebyshevU", "chebyshev_U"),
    "hermite": ("HermiteH", "HermiteH", "hermite"),
    "laguerre": ("LaguerreL", "LaguerreL", "laguerre"),
    "assoc_laguerre": ("LaguerreL", "LaguerreL", "gen_laguerre"),
    "gegenbauer": ("GegenbauerC", "GegenbauerC", "gegenbauer"),
    "jacobi": ("JacobiP", "JacobiP", "jacobi_P"),
    "Abs": ("Abs", "abs", "abs"),
    "sign": ("Sign", "signum", "sgn"),
    "Heaviside": ("HeavisideTheta[{0}]", "Heaviside({0})", "heaviside({0})"),
    "Max": ("Max", "max", "max_symbolic"),
    "Min": ("Min", "min", "min_symbolic"),
    "floor": ("Floor", "floor", "floor"),
    "ceiling": ("Ceiling", "ceil", "ceil"),
    "re": ("Re", "Re", "real_part"),
    "im": ("Im", "Im", "imag_part"),
    "And": ("And", "And", None),
    "Or": ("Or", "Or", None),
    "Not": ("Not", "Not", None),
}
_CONSTANTS = {
    sympy.pi: ("Pi", "Pi", "pi"),
    sympy.I: ("I", "I", "I"),
    sympy.E: ("E", "exp(1)", "exp(1)"),
    sympy.EulerGamma: ("EulerGamma", "gamma", "euler_gamma"),
    sympy.Catalan: ("Catalan", "Catalan", "catalan"),
    sympy.GoldenRatio: ("GoldenRatio", "((1 + sqrt(5))/2)", "golden_ratio"),
    sympy.oo: ("Infinity", "infinity", "oo"),
    -sympy.oo: ("-Infinity", "-infinity", "-oo"),
    sympy.true: ("True", "true", "True"),
    sympy.false: ("False", "false", "False"),
}


class Speller(StrPrinter):  # type: ignore[misc]
    """`names` maps the name of each symbol and undetermined function to its safe spelling."""

    printmethod = "_spelt"

    def __init__(self, system: str, names: Mapping[str, str]) -> None:
        super().__init__()
        self._system, self._column, self._names = system, _COLUMNS.index(system), names
        self._is_mathematica = system == "mathematica"

    def listed(self, items: Any) -> str:
        text = ", ".join(item if isinstance(item, str) else self._print(item) for item in items)
        return f"{{{text}}}" if self._is_mathematica else f"[{text}]"

    def call(self, name: str, *arguments: str) -> str:
        text = ", ".join(arguments)
        return f"{name}[{text}]" if self._is_mathematica else f"{name}({text})"

    def _print(self, e: Any, **settings: Any) -> str:
        if isinstance(e, sympy.Basic) and e in _CONSTANTS:
            return _CONSTANTS[e][self._column]
        if isinstance(e, sympy.Tuple):
            return self.listed(e)
        if isinstance(e, sympy.Symbol):
            return self._names[e.name]
        if isinstance(e, sympy.Rational):
            return decimal(e.p) + (f"/{decimal(e.q)}" if e.q != 1 else "")
        if isinstance(e, sympy.Rel):
            signs = {"==": "=", "!=": "<>"} if self._system == "maple" else {}
            return f"{self._print(e.lhs)} {signs.get(e.rel_op, e.rel_op)} {self._print(e.rhs)}"
        if isinstance(e, sympy.Add | sympy.Mul | sympy.Pow | sympy.Integral | sympy.Derivative):
            return str(super()._print(e, **settings))
        return self._piecewise(e) if isinstance(e, sympy.Piecewise) else self._function(e)

    def _function(self, e: sympy.Basic) -> str:
        name = type(e).__name__
        if isinstance(e, sympy.core.function.AppliedUndef):
            spelling: str | None = self._names[name]
        else:
            row = _FUNCTIONS.get(f"{name}/{len(e.args)}") or _FUNCTIONS.get(name)
            spelling = row[self._column] if row else None
        if spelling is None:
            raise Unsupported(f"{name} has no spelling in {self._system}; try the format sympy")
        arguments = [self._print(argument) for argument in e.args]
        return spelling.format(*arguments) if "{" in spelling else self.call(spelling, *arguments)

    def _piecewise(self, e: sympy.Piecewise) -> str:
        if self._is_mathematica:
            return self.call("Piecewise", self.listed(map(self.listed, e.args)))
        if self._system == "maple":
            return self.call("piecewise", *(self._print(x) for pair in e.args for x in pair[::-1]))
        return self.call(
            "cases", self.listed(f"({self._print(c)}, {self._print(v)})" for v, c in e.args)
        )

    def _print_Pow(self, e: sympy.Pow, rational: bool = False) -> str:
        if e.exp == sympy.S.Half:
            return self.call("Sqrt" if self._is_mathematica else "sqrt", self._print(e.base))
        base, exponent = (self.parenthesize(x, PRECEDENCE["Pow"], strict=False) for x in e.args)
        return f"{base}^{exponent}"

    def _print_Derivative(self, e: sympy.Derivative) -> str:
        if self._is_mathematica:
            return self.call("D", self._print(e.expr), *map(self.listed, e.variable_count))
        return self.call("diff", self._print(e.expr), *map(self._print, e.variables))

    def _print_Integral(self, e: sympy.Integral) -> str:
        """Held back, so that loading the text starts no integration."""
        text = self._print(e.function)
        for limits in e.limits:
            t, low, high = map(self._print, limits)
            text = {
                "mathematica": f"Inactive[Integrate][{text}, {{{t}, {low}, {high}}}]",
                "maple": f"Int({text}, {t} = {low} .. {high})",
                "sage": f"integrate({text}, {t}, {low}, {high}, hold=True)",
            }[self._system]
        return text
