"""A study's covariates and outcome, from its table and from a second one matched by ID."""
