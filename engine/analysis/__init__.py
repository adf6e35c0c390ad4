"""What a solution says about the data: features, clusters, diagnostics and scores."""
