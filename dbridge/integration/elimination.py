"""The annihilator of the element 1 of a presented module, with certificates."""

from collections.abc import Sequence

from dbridge.algebra import Operator, Telescoper
from dbridge.algebra.linear import Span
from dbridge.algebra.weyl import degrevlex_key
from dbridge.cas.protocol import Backend, Order
from dbridge.errors import CheckFailed
from dbridge.integration.presentation import Presentation
from dbridge.runtime import checkpoint, stage


def eliminate(module: Presentation, backend: Backend) -> list[Telescoper]:
    """Step 3 of Algorithm 1, and Algorithm 2."""
    if not module.rows:
        return []
    if not module.base.variables:
        return _eliminate_linearly(module)
    with stage("module basis"):
        rows = backend.basis(module.rows, Order(position_first=True)).rows
        operators = [row[-1].primitive() for row in rows if not any(row[:-1])]
        operators.sort(key=lambda operator: degrevlex_key(operator.leading_monomial()))
    if not operators:
        return []
    with stage("certificates"):
        basis = backend.basis(module.rows, cofactors=True)
        assert basis.cofactors is not None
        certificates = [_combined(module, row, module.certificates) for row in basis.cofactors]
        divisions = backend.divide([module.embedded(p) for p in operators], basis.rows)
        if any(any(division.remainder) for division in divisions):
            raise CheckFailed(f"the bases that {backend.name} gave for one module disagree")
        return [
            Telescoper(p.to(module.grading.algebra), _combined(module, d.quotients, certificates))
            for p, d in zip(operators, divisions, strict=True)
        ]


def _eliminate_linearly(module: Presentation) -> list[Telescoper]:
    """With no variable left, the module is a vector space and the ideal is 0 or 1."""
    base = module.base
    span: Span[int, int] = Span()
    for label, row in enumerate(module.rows):
        span.add(label, {place: entry.symbol for place, entry in enumerate(row)})
    combination = span.express({module.rank - 1: base.fraction(1)})
    if combination is None:
        return []
    factors = [base.operator(combination.get(label, 0)) for label in range(len(module.rows))]
    one = module.grading.algebra.operator(1)
    return [Telescoper(one, _combined(module, factors, module.certificates))]


def _combined(
    module: Presentation, factors: Sequence[Operator], certificates: Sequence[dict[str, Operator]]
) -> dict[str, Operator]:
    algebra = module.grading.algebra
    total = {t: algebra.operator(0) for t in module.grading.over}
    for factor, certificate in zip(factors, certificates, strict=True):
        if factor and any(certificate.values()):
            checkpoint()
            left = factor.to(algebra)
            total = {t: part + left * certificate[t] for t, part in total.items()}
    return total
