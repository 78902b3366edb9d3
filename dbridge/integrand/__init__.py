"""From an expression to a differential module and a holonomic ideal."""
