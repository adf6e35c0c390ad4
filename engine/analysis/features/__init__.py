"""Which features go with the stage: by a univariate test, and by the decomposition."""
