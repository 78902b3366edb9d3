"""Telescopers with certificates: by the integration ideal, or by reduction."""
