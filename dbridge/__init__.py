"""Differential equations and recurrences for integrals with parameters."""
