"""Solvers for one penalty level. They know only arrays."""
