"""Which units exist, and the support of a design among them."""
