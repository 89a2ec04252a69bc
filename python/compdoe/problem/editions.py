"""Which rules turn a request into a problem.

A stored design holds the numbers of its candidates and duals in its model's coordinates, so it
must be rebuilt by the rules that it was made with. Any new question is put by the current ones.
"""

#: The rules of release 0.1.0, whose files have format version 1.
FIRST = 1
CURRENT = 2
