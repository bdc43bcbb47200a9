"""Optimal control, which knows the waves in advance: an upper bound on power."""
