"""Arrays, images and lists of cells to a labelled tensor."""
