"""Creative telescoping by reduction modulo derivatives. Needs no CAS."""

from dbridge.integration.telescoping.iterated import telescope

__all__ = ["telescope"]
