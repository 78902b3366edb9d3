"""From a certificate to a true equation: limits, singularities and conditions."""
