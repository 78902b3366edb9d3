"""The functions and constants that a text may name, in SymPy's, Maple's and Mathematica's words."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, Protocol

import sympy

from dbridge.errors import InputError
from dbridge.model.tokens import printable, suggestion


class Call(Protocol):
    """Apply the SymPy function of this name, under the reader's limits."""

    def __call__(self, name: str, /, *arguments: Any) -> Any: ...


CONSTANTS: dict[str, Any] = {
    **dict.fromkeys(["pi", "Pi", "PI"], sympy.pi),
    **dict.fromkeys(["oo", "inf", "Inf", "infinity", "Infinity", "infty"], sympy.oo),
    **dict.fromkeys(["E", "e"], sympy.E),
    **dict.fromkeys(["True", "true"], sympy.true),
    **dict.fromkeys(["False", "false"], sympy.false),
    "I": sympy.I,
    "EulerGamma": sympy.EulerGamma,
    "Catalan": sympy.Catalan,
    "GoldenRatio": sympy.GoldenRatio,
}

_CIRCULAR = [name + h for name in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]
_SYMPY_NAMES = """
    exp log sqrt cbrt root atan2 erf erfc erfi fresnels fresnelc Ei expint E1 Si Ci Shi Chi li
    gamma lowergamma uppergamma loggamma polygamma digamma trigamma beta factorial binomial
    RisingFactorial FallingFactorial harmonic zeta dirichlet_eta polylog LambertW
    besselj bessely besseli besselk hankel1 hankel2 jn yn airyai airybi airyaiprime airybiprime
    elliptic_k elliptic_e elliptic_f elliptic_pi hyper legendre assoc_legendre chebyshevt chebyshevu
    hermite hermite_prob laguerre assoc_laguerre gegenbauer jacobi Abs sign Heaviside DiracDelta
    Max Min floor ceiling frac re im arg conjugate Piecewise And Or Not ITE Eq Ne Lt Le Gt Ge
    Integral Derivative Subs Limit CRootOf exp_polar
"""
FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(sympy, name)
    for name in [*_CIRCULAR, *(f"a{name}" for name in _CIRCULAR), *_SYMPY_NAMES.split()]
}
ONLY_IN_RESULTS = frozenset({"Derivative", "Subs", "Limit", "CRootOf", "exp_polar"})

_OTHER_SPELLINGS = {
    "log": "ln",
    "Abs": "abs RealAbs",
    "sign": "sgn signum RealSign",
    "Heaviside": "heaviside",
    "Max": "max",
    "Min": "min",
    "ceiling": "ceil",
    "fresnels": "FresnelS",
    "fresnelc": "FresnelC",
    "Ei": "ExpIntegralEi",
    "expint": "ExpIntegralE",
    "Si": "SinIntegral",
    "Ci": "CosIntegral",
    "Shi": "SinhIntegral",
    "Chi": "CoshIntegral",
    "li": "LogIntegral",
    "gamma": "GAMMA",
    "loggamma": "LogGamma lnGAMMA",
    "polygamma": "PolyGamma Psi",
    "RisingFactorial": "rf Pochhammer pochhammer",
    "polylog": "PolyLog",
    "LambertW": "ProductLog",
    "besselj": "BesselJ bessel_J",
    "bessely": "BesselY bessel_Y",
    "besseli": "BesselI bessel_I",
    "besselk": "BesselK bessel_K",
    "hankel1": "HankelH1",
    "hankel2": "HankelH2",
    "jn": "SphericalBesselJ",
    "yn": "SphericalBesselY",
    "airyai": "AiryAi",
    "airybi": "AiryBi",
    "airyaiprime": "AiryAiPrime",
    "airybiprime": "AiryBiPrime",
    "elliptic_k": "EllipticK ellipk",
    "elliptic_e": "EllipticE ellipe",
    "hyper": "hypergeom hypergeometric HypergeometricPFQ",
    "legendre": "LegendreP",
    "chebyshevt": "ChebyshevT",
    "chebyshevu": "ChebyshevU",
    "hermite": "HermiteH",
    "laguerre": "LaguerreL",
    "gegenbauer": "GegenbauerC",
    "jacobi": "JacobiP",
    "Integral": "integrate int Int",
}
ALIASES = {name.capitalize(): name for name in FUNCTIONS if name.islower() and len(name) > 2}
ALIASES |= {"Re": "re", "Im": "im"}
ALIASES |= {
    spelling: f"a{name}"
    for name in _CIRCULAR
    for spelling in (f"arc{name}", f"Arc{name.capitalize()}", f"ar{name}")
}
ALIASES |= {other: name for name, others in _OTHER_SPELLINGS.items() for other in others.split()}


def _integrate(call: Call, integrand: Any, *ranges: Any) -> Any:
    """Mathematica lists the outermost range first."""
    return call("Integral", integrand, *reversed(ranges))


def _maple_piecewise(call: Call, *items: Any) -> Any:
    otherwise = items[-1] if len(items) % 2 else sympy.S.Zero
    return call("Piecewise", *zip(items[1::2], items[::2], strict=False), (otherwise, sympy.true))


def _gamma_between(call: Call, a: Any, low: Any, high: Any) -> Any:
    if low == 0:
        return call("lowergamma", a, high)
    return call("uppergamma", a, low) - call("uppergamma", a, high)


def _steps(call: Call, first: Any, *others: Any) -> Any:
    """In Mathematica further arguments are further steps; in SymPy, the value at 0."""
    return sympy.Mul(*(call("Heaviside", z) for z in (first, *others)))


def _airy(name: str) -> Callable[..., Any]:
    """Maple's AiryAi(1, z), the first derivative."""

    def derivative(call: Call, order: Any, z: Any) -> Any:
        if order not in (0, 1):
            raise ValueError("only the first derivative is read")
        return call(f"{name}prime" if order == 1 else name, z)

    return derivative


# Spellings that mean something else than SymPy's function of the like name, or that it lacks.
# The key holds the number of arguments (None for any); "[]" marks Mathematica's brackets.
REWRITES: dict[tuple[str, int | None], Callable[..., Any]] = {
    ("Log[]", 2): lambda call, base, z: call("log", z, base),
    ("ArcTan[]", 2): lambda call, x, y: call("atan2", y, x),
    ("arctan", 2): lambda call, y, x: call("atan2", y, x),
    ("Erf", 2): lambda call, a, b: call("erf", b) - call("erf", a),
    ("Gamma", 2): lambda call, a, z: call("uppergamma", a, z),
    ("GAMMA", 2): lambda call, a, z: call("uppergamma", a, z),
    ("Gamma", 3): _gamma_between,
    ("UnitStep", None): _steps,
    ("HeavisideTheta", None): _steps,
    ("ProductLog", 2): lambda call, k, z: call("LambertW", z, k),
    ("Ei", 2): lambda call, n, z: call("expint", n, z),
    ("PolyGamma", 1): lambda call, z: call("digamma", z),
    ("Psi", 1): lambda call, z: call("digamma", z),
    ("AiryAi", 2): _airy("airyai"),
    ("AiryBi", 2): _airy("airybi"),
    ("LaguerreL", 3): lambda call, n, a, z: call("assoc_laguerre", n, a, z),
    ("LegendreP[]", 3): lambda call, n, m, z: call("assoc_legendre", n, m, z),
    ("Hypergeometric0F1", 2): lambda call, b, z: call("hyper", (), (b,), z),
    ("hyp0f1", 2): lambda call, b, z: call("hyper", (), (b,), z),
    ("Hypergeometric1F1", 3): lambda call, a, b, z: call("hyper", (a,), (b,), z),
    ("KummerM", 3): lambda call, a, b, z: call("hyper", (a,), (b,), z),
    ("hyp1f1", 3): lambda call, a, b, z: call("hyper", (a,), (b,), z),
    ("Hypergeometric2F1", 4): lambda call, a, b, c, z: call("hyper", (a, b), (c,), z),
    ("hyp2f1", 4): lambda call, a, b, c, z: call("hyper", (a, b), (c,), z),
    ("sinc", 1): lambda call, z: call("sin", z) / z,
    ("Sinc", 1): lambda call, z: call("sin", z) / z,
    ("log10", 1): lambda call, z: call("log", z, sympy.Integer(10)),
    ("Log10", 1): lambda call, z: call("log", z, sympy.Integer(10)),
    ("log2", 1): lambda call, z: call("log", z, sympy.Integer(2)),
    ("Log2", 1): lambda call, z: call("log", z, sympy.Integer(2)),
    ("Power", 2): lambda call, base, exponent: call("Pow", base, exponent),
    ("pow", 2): lambda call, base, exponent: call("Pow", base, exponent),
    ("Rational", 2): lambda call, p, q: p / q,
    ("Integer", 1): lambda call, n: n,
    ("S", 1): lambda call, n: sympy.Rational(n),
    ("Boole", 1): lambda call, holds: _maple_piecewise(call, holds, sympy.S.One),
    ("piecewise", None): _maple_piecewise,
    ("Piecewise[]", None): lambda call, cases, otherwise=sympy.S.Zero: call(
        "Piecewise", *cases, (otherwise, sympy.true)
    ),
    ("Integrate", None): _integrate,
}
_REWRITTEN = {name.removesuffix("[]") for name, _ in REWRITES}

_ELLIPTIC = (
    "Maple's takes the modulus k and Mathematica's the parameter m = k^2; write {0}(k^2) or {0}(m)"
)
# In round brackets these could come from systems that disagree.
AMBIGUOUS = {
    ("EllipticK", 1): _ELLIPTIC.format("elliptic_k"),
    ("EllipticE", 1): _ELLIPTIC.format("elliptic_e"),
    ("EllipticE", 2): "Maple's and Mathematica's differ; write elliptic_e(phi, m)",
    ("dilog", 1): "write polylog(2, z), or polylog(2, 1 - z) for Maple's",
    ("arccot", 1): "write acot(z) for atan(1/z), or pi/2 - atan(z) for Maple's",
    ("gamma", 2): "write lowergamma(a, z) or uppergamma(a, z)",
    ("beta", 1): "write beta*(...) for a product, or beta(a, b)",
    ("Log", 2): "write log(z)/log(base)",
    ("Zeta", 2): "write zeta(s, a) for Hurwitz's function",
}
# Functions whose names are also everyday names for a quantity.
_ALSO_SYMBOLS = re.compile("[Gg]amma|[Bb]eta|[Zz]eta|Psi|Chi|S|E1|[Rr]e|[Ii]m|li|[jy]n|rf|arg|root")
_ON_PAPER = {
    "Ai": "airyai",
    "Bi": "airybi",
    "K": "elliptic_k(m) or besselk(n, z)",
    "E": "elliptic_e(m)",
    "J": "besselj(n, z)",
    "Li2": "polylog(2, z)",
    **dict.fromkeys(["H", "theta", "Theta"], "Heaviside, or a product with *"),
}
UNDETERMINED = re.compile("[fgh][_0-9]*")  # the name of a result's undetermined integrand
_registered: set[str] = set()


def is_function(name: str, always: bool = False) -> bool:
    """With `always`, leave out names such as gamma that are symbols unless a bracket follows."""
    if always and (name in _registered or _ALSO_SYMBOLS.fullmatch(name)):
        return False
    return name in FUNCTIONS or name in ALIASES or name in _REWRITTEN


def unknown_function(name: str) -> str:
    """The message for a call of an unknown name, with what was probably meant."""
    if bessel := re.fullmatch("([JYIK])_?([0-9]+|[a-z]+)", name):
        hint = f"; did you mean bessel{bessel[1].lower()}({printable(bessel[2])}, ...)?"
    elif name in _ON_PAPER:
        hint = f"; did you mean {_ON_PAPER[name]}?"
    else:
        hint = suggestion(name, [*FUNCTIONS, *sorted(_REWRITTEN), *ALIASES]) * (len(name) > 2)
    shown = printable(name)
    return f"unknown function '{shown}'" + (hint or f"; for a product write {shown}*(...)")


def register_function(name: str, sympy_function: Callable[..., Any]) -> None:
    """Let texts call `name`. All its arguments but the last count as orders."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"{name!r} cannot name a function: use letters, digits and underscores")
    if name not in _registered and (is_function(name) or name in CONSTANTS):
        if FUNCTIONS.get(name) is sympy_function:
            return
        raise InputError(f"'{name}' already has a meaning; give the function another name")
    _registered.add(name)
    FUNCTIONS[name] = sympy_function
