"""What holds in a second cohort, scored on the first one's frozen loadings."""
