"""Computer algebra systems behind one narrow protocol."""
