"""A result as the report that `dbridge derive` prints by default."""

from __future__ import annotations

from collections.abc import Iterable

from dbridge.model.integral import Integral
from dbridge.model.phrasing import Phrasing, is_huge, plain, summary
from dbridge.model.result import Equation, Evidence, Result

_BOUNDARY = {
    "formal": "boundary terms formal: they hold for a smooth f whose limits exist",
    "substitution": "boundary terms by substitution",
    "local expansion": "boundary terms from local expansions",
    "numerical": "boundary terms checked only numerically",
}
_QUADRATURE = {"confirmed": "confirmed by quadrature", "undecided": "quadrature undecided"}
_STEPS = {
    "first": "first step",
    "faces": "composed for the faces",
    "annihilator": "composed to annihilate the right side",
}
_ABRIDGED = "Formulas in <...> are too long to show; --format json -o result.json saves them whole."


def render_text(result: Result, encoding: str = "utf-8") -> str:
    """The report, in ASCII if `encoding` lacks one of its characters."""
    integral = result.problem.read()
    text = _report(result, integral, unicode=True)
    try:
        text.encode(encoding)
    except (UnicodeError, LookupError):
        text = _report(result, integral, unicode=False).encode("ascii", "replace").decode()
    return text


def _report(result: Result, integral: Integral, unicode: bool) -> str:
    words, equations = Phrasing(integral, unicode), result.equations
    tags = [f"({k}) " * (len(equations) > 1) for k in range(1, len(equations) + 1)]
    numbered = list(zip(tags, equations, strict=True))
    lines = [f"  {tag}{words.equation(e.operator, e.rhs)}" for tag, e in numbered]
    backend = result.backend
    rows: dict[str, list[str]] = {
        "Valid for": [plain(condition) for condition in result.conditions],
        "Variables": _joined(x.name for x in integral.variables),
        "Parameters": _joined(a.name for a in integral.parameters),
        "Indices": _joined(n.name for n in integral.indices),
        "Annihilator": [_shown(operator) for operator in result.problem.annihilator],
        "Certificate": [tag + line for tag, e in numbered for line in _certificate(e)],
        "Complete if": [plain(condition) for condition in result.completeness],
        "Substitutions": [plain(text) for text in result.substitutions],
        "Split at": _joined(map(plain, result.cuts)),
        "b-function": [_shown(result.b_function)] if result.b_function else [],
        "Evidence": _evidence(result.evidence),
        "Notes": [plain(note) for note in result.notes],
        "Method": [result.method],
        "Back end": [
            "none needed" if backend.name == "none" else plain(f"{backend.name} {backend.version}")
        ],
    }
    width = max(len(label) for label, entries in rows.items() if entries) + 3
    table = [
        f"{'' if k else label + ':':<{width}}{entry}"
        for label, entries in rows.items()
        for k, entry in enumerate(entries)
    ]
    parts = [words.definition(), "\n".join(lines or ["  no equation"]), "\n".join(table)]
    if any(is_huge(e.operator, e.rhs, *_certificate_formulas(e)) for e in equations):
        parts.append(_ABRIDGED)
    return "\n\n".join(parts)


def _joined(items: Iterable[str]) -> list[str]:
    text = ", ".join(items)
    return [text] if text else []


def _shown(formula: str) -> str:
    return f"<{summary(formula)}>" if is_huge(formula) else plain(formula)


def _certificate_formulas(equation: Equation) -> list[str]:
    return [*equation.certificate.values(), *(step.operator for step in equation.steps)]


def _certificate(equation: Equation) -> list[str]:
    lines = [f"{plain(t)}: {_shown(part)}" for t, part in equation.certificate.items()]
    return lines + [f"{_STEPS[step.kind]}: {_shown(step.operator)}" for step in equation.steps]


def _evidence(evidence: Evidence) -> list[str]:
    lines = [
        f"certificates checked exactly ({evidence.certificates})",
        _BOUNDARY.get(evidence.boundary),
        _QUADRATURE.get(evidence.quadrature),
        plain(evidence.detail),
    ]
    return [line for line in lines if line]
