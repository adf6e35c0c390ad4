"""What each component is made of, whom it describes, and whether it repeats."""
