"""From a problem to a certified record: strategies around the solvers, and the certifier."""
