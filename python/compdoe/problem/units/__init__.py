"""Sets of units, and the values of their factors."""
