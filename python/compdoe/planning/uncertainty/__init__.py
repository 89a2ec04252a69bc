"""A prior as a strategy: choose its scenarios, until they stand for its distribution."""
