"""How the components relate to what happened to the subjects."""
