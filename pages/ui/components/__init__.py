"""The parts of the Components page."""
