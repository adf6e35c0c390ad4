"""The path of a whole cohort, a `NestedTensor`, and the choice among its steps."""
