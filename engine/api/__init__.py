"""What a Python user calls: fits of labelled data, and a scikit-learn transformer."""
