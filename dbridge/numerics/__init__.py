"""From equations to numbers: Pfaffian systems, values, closed forms and plots."""
