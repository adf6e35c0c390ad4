"""Which features go with the stage: by a plain test, and by the decomposition."""
