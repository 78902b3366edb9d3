"""Results as text for people, and in the syntax of other systems."""
