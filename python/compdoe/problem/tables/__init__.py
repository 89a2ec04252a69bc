"""How a table of runs is read, and where it may be misread."""
