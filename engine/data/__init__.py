"""Files to a labelled tensor, with a record of what was done to it."""
