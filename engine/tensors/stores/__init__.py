"""Tensors that are never in memory as a whole, and the passes made over them."""
