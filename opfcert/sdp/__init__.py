"""Block Hermitian semidefinite programs and their solvers."""
