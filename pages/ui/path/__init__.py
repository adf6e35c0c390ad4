"""The parts of the Fit and Path pages."""
