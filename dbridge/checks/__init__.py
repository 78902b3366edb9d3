"""Evidence for an equation: exact identities, quadrature and comparison."""
