"""A map of the samples, and the clusters among them."""
