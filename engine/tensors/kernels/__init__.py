"""Compiled loops over a tensor's cells, and the threads that run them."""
