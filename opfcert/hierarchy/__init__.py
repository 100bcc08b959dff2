"""A polynomial problem as a block semidefinite program, and that program's solution as an identity."""
