"""A table of subjects to a stage × subject × feature tensor."""
