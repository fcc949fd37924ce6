"""A chance-constrained model as arrays, and its subproblems."""
