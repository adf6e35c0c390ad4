"""The λ grid, the walk along it and the choice of a solution."""
