"""Whether a solution is sound."""
