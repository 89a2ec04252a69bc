"""The fast engine for weights: a working set, its inner solvers, pricing and pruning."""
